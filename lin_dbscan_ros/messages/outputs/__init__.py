"""Every output of a frame as serialised bytes, which the node publishes and bags store."""

from collections.abc import Callable
from typing import NamedTuple

from lin_dbscan_ros.messages.outputs.labels import label_image, labelled_points, obstacles
from lin_dbscan_ros.messages.outputs.markers import markers
from lin_dbscan_ros.messages.outputs.objects import detections, people
from lin_dbscan_ros.scene.segmentation import Segmentation


class Output(NamedTuple):
    """One of the node's topics."""

    name: str  # Under the node's own name.
    type: str
    build: Callable[[Segmentation], bytes | None]  # None: this frame has no such output.
    steers: bool = False  # Empty, it says that the way is clear: a blinded frame has none.


# The most urgent first: a robot steers by the obstacles.
OUTPUTS = (
    Output("obstacles", "sensor_msgs/msg/PointCloud2", obstacles, steers=True),
    Output("labelled_points", "sensor_msgs/msg/PointCloud2", labelled_points),
    Output("people", "geometry_msgs/msg/PoseArray", people, steers=True),
    Output("detections", "vision_msgs/msg/Detection3DArray", detections, steers=True),
    Output("label_image", "sensor_msgs/msg/Image", label_image),
    Output("markers", "visualization_msgs/msg/MarkerArray", markers),
)
