"""Work out from the ROS graph why nothing comes, and what would cure it."""

from collections.abc import Sequence

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy

from lin_dbscan_ros.middleware import PROFILE_VARIABLES, profile_path
from lin_dbscan_ros.ros.feed import Feed
from lin_dbscan_ros.ros.topics import CAMERA_INFO, INPUTS

MAX_LISTED = 8


def explain_no_frames(node: Node, feeds: Sequence[Feed]) -> str:
    """Why none of `feeds` brings a frame."""
    for feed in feeds:
        if publishers := feed.publishers():
            ours = [each for each in publishers if each.topic_type == feed.type]
            if not ours:
                return _wrong_type(feed, publishers[0].topic_type)
            if feed.incompatible:
                return (
                    f"the publisher of {feed.topic} has an incompatible QoS ({feed.incompatible}): "
                    "take that policy out of its settings or its DDS profile"
                )
            return explain_lost(feed, ours[0].qos_profile.reliability)
    text = f"no publisher on {' or '.join(feed.topic for feed in feeds[:2])}"
    if remaps := [f"{name}:={topic}" for name, topic in frame_topics(node)]:
        return f"{text}. Remap an input to a topic that exists: {', '.join(remaps[:MAX_LISTED])}"
    return (
        f"{text}, and no other cloud or depth topic exists. Start the camera's driver, with "
        f"ROS_DOMAIN_ID={node.context.get_domain_id()}"
    )


def explain_lost(feed: Feed, reliability: ReliabilityPolicy) -> str:
    """What to do about a publisher whose frames do not arrive."""
    kind = "reliable" if reliability == ReliabilityPolicy.RELIABLE else "best-effort"
    return (
        f"{feed.topic} has a {kind} publisher, but its frames do not arrive. If it is sending, "
        "they are too large for the middleware's defaults: start it with "
        f"{PROFILE_VARIABLES[0]}={profile_path()}. From another computer, send depth images"
    )


def explain_no_info(node: Node, topic: str) -> str:
    """What to do about depth images that have no calibration."""
    text = f"depth images arrive, but no camera_info on {topic}"
    others = [name for name in published(node, INPUTS[CAMERA_INFO]) if name != topic]
    if not others:
        return f"{text}. Have the driver publish the depth camera's CameraInfo there"
    remaps = ", ".join(f"{CAMERA_INFO}:={name}" for name in others[:MAX_LISTED])
    return f"{text}. Remap it to the depth camera's: {remaps}"


def published(node: Node, kind: str) -> list[str]:
    """The topics on which someone publishes messages of this type, but for the node's own."""
    own = f"{node.get_fully_qualified_name()}/"
    return sorted(
        name
        for name, kinds in node.get_topic_names_and_types()
        if kind in kinds and not name.startswith(own) and node.count_publishers(name)
    )


def frame_topics(node: Node) -> list[tuple[str, str]]:
    """Each cloud topic, and each image topic that is named for depth, with the input for it."""
    return [
        (name, topic)
        for name, kind in INPUTS.items()
        if name != CAMERA_INFO
        for topic in published(node, kind)
        if kind.endswith("PointCloud2") or "depth" in topic.lower()
    ]


def _wrong_type(feed: Feed, found: str) -> str:
    text = f"{feed.topic} has the wrong type: {found}, not {feed.type}"
    if suitable := next((name for name, kind in INPUTS.items() if kind == found), None):
        return f"{text}. Remap {suitable} to it instead"
    return f"{text}. Remap {feed.name} to a topic of that type"
