"""The one table of outputs. The node publishes these messages, and bags store them."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from lin_dbscan_ros.messages.cdr import Message
from lin_dbscan_ros.messages.outputs import labels, markers, objects
from lin_dbscan_ros.scene.segmentation import Segmentation

CLOUD = "sensor_msgs/msg/PointCloud2"


class Output(NamedTuple):
    """One of the node's output topics."""

    name: str  # Under the node's own name.
    type: str
    description: str
    build: Callable[[Segmentation], Message | None]  # None: this frame has no such output.
    steers: bool = False  # Empty means "all clear", so a doubted frame sends none.
    blocks: bool = False  # But it does if it can show the unseen directions as blocked.
    shared: bool = False  # With several sensors there is one for all, built with no points.


# The most urgent first.
OUTPUTS = (
    Output(
        "obstacles",
        CLOUD,
        "All that a robot must not hit, as `x y z rgb label`: one point for each occupied cell, "
        "and drop-off edges.",
        labels.obstacles,
        steers=True,
        blocks=True,
    ),
    Output(
        "labelled_points",
        CLOUD,
        "The input's points, in its order, width and height, as `x y z rgb label`. `label` is "
        "the cluster's id (UINT32, 0 for none) and `rgb` its colour.",
        labels.labelled_points,
    ),
    Output(
        "people",
        "geometry_msgs/msg/PoseArray",
        "Where each person stands, when `legs.enabled` is true.",
        objects.people,
        steers=True,
        shared=True,
    ),
    Output(
        "detections",
        "vision_msgs/msg/Detection3DArray",
        "Each cluster's id, box and centroid, where `vision_msgs` is installed.",
        objects.detections,
        steers=True,
        shared=True,
    ),
    Output(
        "label_image",
        "sensor_msgs/msg/Image",
        "The id of each pixel, as `32SC1`, for organised input.",
        labels.label_image,
    ),
    Output(
        "markers",
        "visualization_msgs/msg/MarkerArray",
        "For RViz: boxes, drop-off edges, and the hulls, ids and arrows of `markers.*`.",
        markers.markers,
        shared=True,
    ),
)


def messages_of(
    result: Segmentation, wanted: Iterable[Output] = OUTPUTS
) -> Iterator[tuple[Output, Message]]:
    """Build the `wanted` messages one by one, so that the first can be sent at once."""
    for output in wanted:
        withheld = result.doubt and not (output.blocks and len(result.navigation.blocked))
        if not (withheld and output.steers) and (message := output.build(result)):
            yield output, message
