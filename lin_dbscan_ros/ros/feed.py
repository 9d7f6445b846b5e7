"""Hear the newest frame of a topic, whichever quality of service its publisher offers."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.subscription import Subscription

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble.
    from rclpy.qos_event import SubscriptionEventCallbacks

from lin_dbscan_ros.ros.endpoints import is_reliable, subscribe, waiting
from lin_dbscan_ros.ros.topics import Topic

RELIABLE, BEST_EFFORT = True, False


class Feed:
    """Subscribes as the topic's publishers publish.

    A reliable subscription hears nothing from a best-effort camera, and a best-effort one loses
    large frames that a reliable camera would have sent again. Until it is known which suits,
    there is one of each, so that not even the first frame is lost.
    """

    def __init__(self, node: Node, topic: Topic, on_frame: Callable[[Any, int], None]) -> None:
        """`on_frame` gets a message, and how many were dropped since the one before."""
        self.node, self.topic = node, topic
        self.full_name: str = node.resolve_topic_name(topic.name)
        self.frames = 0
        self.paused = False
        self.incompatible = ""  # The policy, if even the best-effort subscription was refused.
        self._on_frame = on_frame
        self._subscriptions: dict[bool, Subscription] = {}
        self._served: deque[Any] = deque(maxlen=2 * topic.qos.depth)  # Headers that may come again.
        self._writers: list[Any] = []
        self._sequence: int | None = None
        self.follow()

    def publishers(self) -> list[Any]:
        """The topic's publishers, of whatever type."""
        return list(self.node.get_publishers_info_by_topic(self.topic.name))

    def follow(self) -> None:
        """Match the subscriptions to the publishers that there are now."""
        publishers = [each for each in self.publishers() if each.topic_type == self.topic.type]
        writers = [each.endpoint_gid for each in publishers]
        if writers != self._writers:
            self._writers, self._sequence = writers, None
        if not publishers:
            self.incompatible = ""
        if self.paused:
            self._keep()
        elif not all(map(is_reliable, publishers)):
            self._keep(BEST_EFFORT)
        elif publishers and BEST_EFFORT not in self._subscriptions:
            self._keep(RELIABLE)
            self._served.clear()
        else:  # The best-effort one stays until the reliable one has brought a frame.
            self._keep(RELIABLE, BEST_EFFORT)

    def _keep(self, *wanted: bool) -> None:
        for reliability in wanted:
            if reliability not in self._subscriptions:
                self._subscriptions[reliability] = self._subscribe(reliability)
        for reliability in set(self._subscriptions) - set(wanted):
            self.node.destroy_subscription(self._subscriptions.pop(reliability))

    def _subscribe(self, reliability: bool) -> Subscription:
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
        events = SubscriptionEventCallbacks(incompatible_qos=refused)
        topic = self.topic.with_qos(reliable=reliability)
        return subscribe(self.node, topic, callback, event_callbacks=events)

    def _receive(self, reliability: bool, message: Any, info: dict[str, Any]) -> None:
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
