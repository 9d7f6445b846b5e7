"""Hear the newest frame of a topic, whichever quality of service its publisher offers."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble.
    from rclpy.qos_event import SubscriptionEventCallbacks

RELIABLE, BEST_EFFORT = ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT
# A frame takes its place in the queue with its first fragment. With one place, it would push out
# the whole frame that waits there.
DEPTH = 2


class Feed:
    """Subscribes as the topic's publishers publish.

    A reliable subscription hears nothing from a best-effort camera, and a best-effort one loses
    large frames that a reliable camera would have sent again. Until it is known which suits,
    there is one of each, so that not even the first frame is lost.
    """

    def __init__(
        self, node: Node, kind: Any, name: str, on_frame: Callable[[Any, int], None]
    ) -> None:
        """`on_frame` gets a message, and how many were dropped since the one before."""
        self.node, self.kind, self.name = node, kind, name
        self.topic = node.resolve_topic_name(name)
        self.type = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        self.frames = 0
        self.paused = False
        self.incompatible = ""  # The policy, if even the best-effort subscription was refused.
        self._on_frame = on_frame
        self._subscriptions: dict[ReliabilityPolicy, Subscription] = {}
        self._served: deque[Any] = deque(maxlen=2 * DEPTH)  # Headers that may come a second time.
        self._writers: list[Any] = []
        self._sequence: int | None = None
        self.follow()

    def publishers(self) -> list[Any]:
        """The topic's publishers, of whatever type."""
        return list(self.node.get_publishers_info_by_topic(self.name))

    def follow(self) -> None:
        """Match the subscriptions to the publishers that there are now."""
        publishers = [each for each in self.publishers() if each.topic_type == self.type]
        writers = [each.endpoint_gid for each in publishers]
        if writers != self._writers:
            self._writers, self._sequence = writers, None
        if not publishers:
            self.incompatible = ""
        if self.paused:
            self._keep()
        elif any(each.qos_profile.reliability != RELIABLE for each in publishers):
            self._keep(BEST_EFFORT)
        elif publishers and BEST_EFFORT not in self._subscriptions:
            self._keep(RELIABLE)
            self._served.clear()
        else:  # The best-effort one stays until the reliable one has brought a frame.
            self._keep(RELIABLE, BEST_EFFORT)

    def _keep(self, *wanted: ReliabilityPolicy) -> None:
        for reliability in wanted:
            if reliability not in self._subscriptions:
                self._subscriptions[reliability] = self._subscribe(reliability)
        for reliability in set(self._subscriptions) - set(wanted):
            self.node.destroy_subscription(self._subscriptions.pop(reliability))

    def _subscribe(self, reliability: ReliabilityPolicy) -> Subscription:
        def receive(message: Any, info: dict[str, Any]) -> None:
            self._receive(reliability, message, info)

        def refused(event: Any) -> None:
            if reliability == BEST_EFFORT:
                self.incompatible = event.last_policy_kind.name
            else:
                self.follow()

        # Humble hands a callback the message alone.
        with_info = hasattr(Subscription, "CallbackType")
        callback: Any = receive if with_info else partial(receive, info={})
        return self.node.create_subscription(
            self.kind,
            self.name,
            callback,
            QoSProfile(depth=DEPTH, reliability=reliability),
            event_callbacks=SubscriptionEventCallbacks(incompatible_qos=refused),
        )

    def _receive(self, reliability: ReliabilityPolicy, message: Any, info: dict[str, Any]) -> None:
        passed_over = 0
        for newer in waiting(self._subscriptions[reliability]):
            (message, info), passed_over = newer, passed_over + 1
        if reliability == RELIABLE and message.header in self._served:
            self._served.remove(message.header)
        else:
            self.frames += 1
            self._on_frame(message, self._dropped(info, passed_over))
        if len(self._subscriptions) == 2:
            if reliability == BEST_EFFORT:
                self._served.append(message.header)
            else:
                self._keep(RELIABLE)

    def _dropped(self, info: dict[str, Any], passed_over: int) -> int:
        """Sequence numbers also tell of frames that never came, but Humble's rclpy has none."""
        last, self._sequence = self._sequence, info.get("publication_sequence_number")
        if last is None or self._sequence is None or len(self._writers) > 1:
            return passed_over
        return max(self._sequence - last - 1, passed_over)


def waiting(subscription: Subscription) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Take the messages in a subscription's queue, each with its info, without waiting for more."""
    for _ in range(subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return
        yield taken
