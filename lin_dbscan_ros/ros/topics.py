"""Every topic of the node, declared once: the node and the reference page both read this."""

import posixpath
from typing import Any, NamedTuple

from lin_dbscan_ros.messages import outputs
from lin_dbscan_ros.messages.outputs.arm import COLLISION_OBJECT
from lin_dbscan_ros.params.sensors import SensorTopics
from lin_dbscan_ros.ros.launching import remappings_for


class Qos(NamedTuple):
    """A quality of service. `str` gives it in words."""

    depth: int
    reliable: bool | None = True  # None: whichever suits the topic's publishers.
    latched: bool = False

    def __str__(self) -> str:
        reliability = {True: "reliable", False: "best effort", None: "as the publisher"}
        durability = ", transient local" if self.latched else ""
        return f"{reliability[self.reliable]}{durability}, depth {self.depth}"


class Topic(NamedTuple):
    """One of the node's topics."""

    name: str
    direction: str  # "in" or "out".
    type: str
    qos: Qos
    description: str

    def of_sensor(self, sensor: str) -> "Topic":
        """An output under a sensor's name, if it has one."""
        return self._replace(name=posixpath.join("~", sensor, self.name.removeprefix("~/")))

    def with_qos(self, **policies: Any) -> "Topic":
        """The same topic, with these members of its `Qos` changed."""
        return self._replace(qos=self.qos._replace(**policies))


# With depth 1, the first fragment of a frame would push out the complete frame before it.
FRAMES = Qos(depth=2, reliable=None)
RESULTS = Qos(depth=2)  # A reliable publisher suits every subscriber, and this one waits for none.

POINTS = Topic(
    "points",
    "in",
    "sensor_msgs/msg/PointCloud2",
    FRAMES,
    "The camera's or lidar's cloud, in metres from the sensor, in any layout that has x, y and z.",
)
DEPTH = Topic(
    "depth/image",
    "in",
    "sensor_msgs/msg/Image",
    FRAMES,
    "Instead of `points`: a rectified depth image, `16UC1` or `mono16` in millimetres, or `32FC1` "
    "in metres.",
)
COMPRESSED = Topic(
    "depth/image/compressedDepth",
    "in",
    "sensor_msgs/msg/CompressedImage",
    FRAMES,
    "Instead of `depth/image`: the same as PNG or RVL. It follows a remapping of `depth/image`.",
)
CAMERA_INFO = Topic(
    "depth/camera_info",
    "in",
    "sensor_msgs/msg/CameraInfo",
    Qos(depth=1, reliable=False),
    "The depth image's calibration. The latest one is used, and a latched one is heard too.",
)
TF = Topic(
    "/tf",
    "in",
    "tf2_msgs/msg/TFMessage",
    Qos(depth=1000),
    "Also `tf` in the node's namespace, and in those above it. A frame never waits for it.",
)
TF_STATIC = TF._replace(name="/tf_static", qos=Qos(100, latched=True), description="As `/tf`.")
DIAGNOSTICS = Topic(
    "/diagnostics",
    "out",
    "diagnostic_msgs/msg/DiagnosticArray",
    Qos(depth=10),
    "Once a second: rates, dropped frames, latency by stage, the floor, and what is wrong.",
)
COLLISION_OBJECTS = Topic(
    "~/collision_object",
    "out",
    COLLISION_OBJECT,
    Qos(depth=1024),  # One message for each object.
    "The objects and the table for MoveIt, where `moveit_msgs` is installed.",
)
BOND = Topic(
    "bond",
    "out",
    "bond/msg/Status",
    Qos(depth=10),
    "With `autostart` false: the heartbeat for Nav2's lifecycle manager.",
)

OUTPUTS = {
    each.name: Topic(f"~/{each.name}", "out", each.type, RESULTS, each.description)
    for each in outputs.OUTPUTS
}
FRAME_INPUTS = (POINTS, DEPTH, COMPRESSED)
TOPICS = (
    *FRAME_INPUTS,
    CAMERA_INFO,
    TF,
    TF_STATIC,
    *OUTPUTS.values(),
    COLLISION_OBJECTS,
    DIAGNOSTICS,
    BOND,
)


def input_topics(sensor: str, given: SensorTopics) -> dict[Topic, str]:
    """The name of each input of a sensor. If it was given topics for frames, it has no others."""
    named = remappings_for(*given)
    kinds = [each for each in FRAME_INPUTS if each.name in named] or FRAME_INPUTS
    return {
        each: named.get(each.name, posixpath.join(sensor, each.name))
        for each in (*kinds, CAMERA_INFO)
    }
