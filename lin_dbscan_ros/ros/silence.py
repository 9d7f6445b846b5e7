"""Work out from the ROS graph why nothing comes, and what would cure it."""

from collections.abc import Sequence

from rclpy.node import Node

from lin_dbscan_ros.ros.endpoints import is_reliable
from lin_dbscan_ros.ros.feed import Feed
from lin_dbscan_ros.ros.middleware import profile_assignment
from lin_dbscan_ros.ros.topics import CAMERA_INFO, FRAME_INPUTS, POINTS, Topic

MAX_LISTED = 8


def explain_no_frames(node: Node, feeds: Sequence[Feed]) -> str:
    """Why none of `feeds` brings a frame."""
    for feed in feeds:
        if publishers := feed.publishers():
            ours = [each for each in publishers if each.topic_type == feed.topic.type]
            if not ours:
                return _wrong_type(feed, publishers[0].topic_type)
            if feed.incompatible:
                return (
                    f"the publisher of {feed.full_name} has an incompatible QoS "
                    f"({feed.incompatible}): take that policy out of its settings or profile"
                )
            return _lost(feed, is_reliable(ours[0]))
    text = f"no publisher on {' or '.join(feed.full_name for feed in feeds[:2])}"
    if remaps := [f"{topic.name}:={name}" for name, topic in frame_topics(node).items()]:
        return f"{text}. Remap an input to a topic that exists: {', '.join(remaps[:MAX_LISTED])}"
    return (
        f"{text}, and no other cloud or depth topic exists. Start the camera's driver, with "
        f"ROS_DOMAIN_ID={node.context.get_domain_id()}"
    )


def cure_for_lost_frames() -> str:
    """What to do about frames that are lost between the camera and us."""
    return f"start the driver with {profile_assignment()}. From another computer, send depth images"


def explain_no_info(node: Node, topic: str) -> str:
    """What to do about depth images that have no calibration."""
    text = f"depth images arrive, but no camera_info on {topic}"
    others = [name for name in published(node, CAMERA_INFO.type) if name != topic]
    if not others:
        return f"{text}. Have the driver publish the depth camera's CameraInfo there"
    remaps = ", ".join(f"{CAMERA_INFO.name}:={name}" for name in others[:MAX_LISTED])
    return f"{text}. Remap it to the depth camera's: {remaps}"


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


def _wrong_type(feed: Feed, found: str) -> str:
    text = f"{feed.full_name} has the wrong type: {found}, not {feed.topic.type}"
    if suitable := next((each.name for each in FRAME_INPUTS if each.type == found), None):
        return f"{text}. Remap {suitable} to it instead"
    return f"{text}. Remap {feed.topic.name} to a topic of that type"
