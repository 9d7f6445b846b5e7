"""Every topic of the node, declared once: the node and the reference page both read this.

So does launch, and so it imports neither ROS nor numba.
"""

from typing import Any, NamedTuple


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

    def with_qos(self, **policies: Any) -> "Topic":
        """The same topic, with these members of its `Qos` changed."""
        return self._replace(qos=self.qos._replace(**policies))


# A frame takes its place in a queue with its first fragment. With one place, it would push out
# the whole frame that waits there.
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
    Qos(depth=100),
    "Heard only when `target_frame` or `fixed_frame` is set. A frame never waits for it.",
)
TF_STATIC = TF._replace(name="/tf_static", qos=Qos(100, latched=True), description="As `/tf`.")
DIAGNOSTICS = Topic(
    "/diagnostics",
    "out",
    "diagnostic_msgs/msg/DiagnosticArray",
    Qos(depth=10),
    "Once a second: rates, dropped frames, latency by stage, the floor, and what is amiss.",
)


def _output(name: str, kind: str, description: str) -> tuple[str, Topic]:
    return name, Topic(f"~/{name}", "out", kind, RESULTS, description)


OUTPUTS = dict(
    [
        _output(
            "labelled_points",
            "sensor_msgs/msg/PointCloud2",
            "The input's points, in its order, width and height, as `x y z rgb label`. `label` is "
            "the cluster's id (UINT32, 0 for none) and `rgb` its colour.",
        ),
        _output(
            "markers",
            "visualization_msgs/msg/MarkerArray",
            "For RViz: boxes, and the hulls, ids and arrows that `markers.*` switch on.",
        ),
        _output(
            "obstacles",
            "sensor_msgs/msg/PointCloud2",
            "One point for each occupied cell of each cluster, for Nav2.",
        ),
        _output(
            "label_image",
            "sensor_msgs/msg/Image",
            "The id of each pixel, as `32SC1`, for organised input.",
        ),
        _output(
            "detections",
            "vision_msgs/msg/Detection3DArray",
            "Each cluster's id, box and centroid, where `vision_msgs` is installed.",
        ),
        _output(
            "people",
            "geometry_msgs/msg/PoseArray",
            "Where each person stands, when `legs.enabled` is true.",
        ),
    ]
)

FRAME_INPUTS = (POINTS, DEPTH, COMPRESSED)
TOPICS = (*FRAME_INPUTS, CAMERA_INFO, TF, TF_STATIC, *OUTPUTS.values(), DIAGNOSTICS)
