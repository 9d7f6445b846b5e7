"""Receive the newest frame of a topic, or work out from the ROS graph why none comes."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.subscription import Subscription

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble.
    from rclpy.qos_event import SubscriptionEventCallbacks

from lin_dbscan_ros.ros.endpoints import FrameGroup, is_reliable, subscribe, waiting
from lin_dbscan_ros.ros.middleware import implementation, profile_assignment
from lin_dbscan_ros.ros.topics import CAMERA_INFO, FRAME_INPUTS, POINTS, Topic

RELIABLE, BEST_EFFORT = True, False
MAX_LISTED = 8
HEADER_BYTES = 64  # Of a serialised frame: its stamp and its TF frame tell it from the others.


class Feed:
    """Subscribes as the topic's publishers publish.

    A reliable subscription hears nothing from a best-effort camera, and a best-effort one loses
    large frames that a reliable camera would have sent again. Until it is known which suits,
    there is one of each, so that not even the first frame is lost.
    """

    def __init__(self, node: Node, topic: Topic, on_frame: Callable[[bytes, int], None]) -> None:
        """`on_frame` gets a serialised message, and how many were dropped since the one before."""
        self.node, self.topic = node, topic
        self.full_name: str = node.resolve_topic_name(topic.name)
        self.frames = 0
        self.paused = False
        self.incompatible = ""  # The policy, if even the best-effort subscription was refused.
        self._on_frame = on_frame
        self._subscriptions: dict[bool, Subscription] = {}
        self._served: deque[bytes] = deque(maxlen=2 * topic.qos.depth)  # Headers that may recur.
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

    def close(self) -> None:
        """Unsubscribe for good."""
        self.paused = True
        self._keep()

    def _keep(self, *wanted: bool) -> None:
        for reliability in wanted:
            if reliability not in self._subscriptions:
                self._subscriptions[reliability] = self._subscribe(reliability)
        for reliability in set(self._subscriptions) - set(wanted):
            self.node.destroy_subscription(self._subscriptions.pop(reliability))

    def _subscribe(self, reliability: bool) -> Subscription:
        def receive(message: bytes, info: dict[str, Any]) -> None:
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
        return subscribe(
            self.node,
            topic,
            callback,
            raw=True,
            event_callbacks=events,
            callback_group=FrameGroup(),
        )

    def _receive(self, reliability: bool, message: bytes, info: dict[str, Any]) -> None:
        skipped = 0
        for newer in waiting(self._subscriptions[reliability]):
            (message, info), skipped = newer, skipped + 1
        header = message[:HEADER_BYTES]
        if reliability == RELIABLE and header in self._served:
            self._served.remove(header)
        else:
            self.frames += 1
            self._on_frame(message, self._dropped(info, skipped))
        if len(self._subscriptions) == 2:
            if reliability == BEST_EFFORT:
                self._served.append(header)
            else:
                self._keep(RELIABLE)

    def _dropped(self, info: dict[str, Any], skipped: int) -> int:
        """Gaps in sequence numbers also count lost frames. Humble's rclpy gives none."""
        last, self._sequence = self._sequence, info.get("publication_sequence_number")
        if last is None or self._sequence is None or len(self._writers) > 1:
            return skipped
        return max(self._sequence - last - 1, skipped)


def explain_no_frames(node: Node, feeds: Sequence[Feed], sensor: str = "") -> str:
    """Why none of `feeds` brings a frame."""
    for feed in feeds:
        if publishers := feed.publishers():
            ours = [each for each in publishers if each.topic_type == feed.topic.type]
            if not ours:
                return _wrong_type(feed, publishers[0].topic_type, sensor)
            if feed.incompatible:
                return (
                    f"the publisher of {feed.full_name} has an incompatible QoS "
                    f"({feed.incompatible}): take that policy out of its settings or profile"
                )
            return _lost(feed, is_reliable(ours[0]))
    text = f"no publisher on {' or '.join(feed.full_name for feed in feeds[:2])}"
    found = frame_topics(node).items()
    if choices := [f"{_setting(topic, sensor)}:={name}" for name, topic in found][:MAX_LISTED]:
        return f"{text}. {_verb(sensor)} an input to a topic that exists: {', '.join(choices)}"
    return (
        f"{text}, and no other cloud or depth topic exists. Start the camera's driver, with "
        f"ROS_DOMAIN_ID={node.context.get_domain_id()}"
    )


def cure_for_lost_frames() -> str:
    """What to do about frames that are lost between the camera and us."""
    if "cyclonedds" in implementation():
        return "raise the socket's buffer, as `lin-dbscan doctor` shows, or send depth images"
    return f"start the driver with {profile_assignment()}. From another computer, send depth images"


def explain_no_info(node: Node, topic: str, sensor: str) -> str:
    """What to do about depth images that have no calibration."""
    text = f"depth images arrive, but no camera_info on {topic}"
    others = [name for name in published(node, CAMERA_INFO.type) if name != topic]
    if not others:
        return f"{text}. Have the driver publish the depth camera's CameraInfo there"
    remaps = ", ".join(f"{_setting(CAMERA_INFO, sensor)}:={name}" for name in others[:MAX_LISTED])
    return f"{text}. {_verb(sensor)} it to the depth camera's: {remaps}"


def published(node: Node, kind: str) -> list[str]:
    """The topics on which someone publishes messages of this type, but for the node's own."""
    own = f"{node.get_fully_qualified_name()}/"
    return sorted(
        name
        for name, kinds in node.get_topic_names_and_types()
        if kind in kinds and not name.startswith(own) and node.count_publishers(name)
    )


def frame_topics(node: Node) -> dict[str, Topic]:
    """Each cloud topic, and each image topic that is named for depth, with the input for it."""
    return {
        name: topic
        for topic in FRAME_INPUTS
        for name in published(node, topic.type)
        if topic is POINTS or "depth" in name.lower()
    }


def _lost(feed: Feed, reliable: bool) -> str:
    kind = "reliable" if reliable else "best-effort"
    return (
        f"{feed.full_name} has a {kind} publisher, but its frames do not arrive. If it is sending, "
        f"they are too large for the middleware's defaults: {cure_for_lost_frames()}"
    )


def _wrong_type(feed: Feed, found: str, sensor: str) -> str:
    text = f"{feed.full_name} has the wrong type: {found}, not {feed.topic.type}. {_verb(sensor)}"
    inputs = {each.type: _setting(each, sensor) for each in FRAME_INPUTS}
    if found in inputs:
        return f"{text} {inputs[found]} to it instead"
    return f"{text} {inputs[feed.topic.type]} to a topic of that type"


def _setting(topic: Topic, sensor: str) -> str:
    """What chooses an input's topic: a remapping, or a named sensor's parameter."""
    parameter = {POINTS: "points", CAMERA_INFO: "camera_info"}.get(topic, "depth")
    return f"{sensor}.{parameter}" if sensor else topic.name


def _verb(sensor: str) -> str:
    return "Set" if sensor else "Remap"
