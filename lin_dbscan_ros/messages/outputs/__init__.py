"""The one table of outputs. The node publishes these messages, and bags store them."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from lin_dbscan_ros.messages.cdr import Message
from lin_dbscan_ros.messages.outputs import arm, labels, markers, objects, steering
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
    per_point: bool = False  # It holds the input's points, which take time to move.
    shared: bool = False  # With several sensors there is one for all, built with no points.


# The most urgent first.
OUTPUTS = (
    Output(
        "obstacles",
        CLOUD,
        "All that a robot must not hit, as `x y z rgb label`: one point for each occupied cell, "
        "drop-off edges, and remembered obstacles.",
        labels.obstacles,
        steers=True,
        blocks=True,
    ),
    Output(
        "clearing",
        CLOUD,
        "The ends of at most 6,000 rays that are known to be free, for a costmap's clearing. "
        "Always in the sensor's own frame.",
        steering.clearing,
        steers=True,
    ),
    Output(
        "scan",
        "sensor_msgs/msg/LaserScan",
        "The nearest obstacle or edge on each bearing, in a level frame. `+Inf` is free, and "
        "`NaN` unknown.",
        steering.scan,
        steers=True,
        blocks=True,
    ),
    Output(
        "ground",
        CLOUD,
        "One point for each cell of ground that is seen, for terrain layers.",
        steering.ground,
        steers=True,
    ),
    Output(
        "tracks",
        CLOUD,
        "One point for each cluster, at the middle of its box: `x y z id kind vx vy vz length "
        "width height yaw age`, in metres, seconds and radians.",
        objects.tracks,
        steers=True,
        shared=True,
    ),
    Output(
        "labelled_points",
        CLOUD,
        "The input's points, in its order, width and height, as `x y z rgb label kind`. `label` is "
        "the cluster's id (UINT32, 0 for none), and `rgb` its colour. `kind` (UINT8) is 0 no "
        "reading, 1 cropped, 2 noise, 3 ground, 4 below ground, 5 object, 6 wall, 7 ceiling or "
        "8 person.",
        labels.labelled_points,
        per_point=True,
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
        "Each cluster's id, kind as the class, box and centroid, where `vision_msgs` is installed.",
        objects.detections,
        steers=True,
        shared=True,
    ),
    Output(
        "object_points",
        CLOUD,
        "The points of objects and people alone, as `x y z rgb label`. `rgb` is the camera's own "
        "colour, or else the id's.",
        labels.object_points,
        per_point=True,
    ),
    Output(
        "support",
        "geometry_msgs/msg/PolygonStamped",
        "The table's outline, when `ground.surface` is `table`. Empty while none is found.",
        arm.support,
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
    """Build the `wanted` messages in `output_frame`, one by one, so that each can go at once."""
    moved: dict[bool, Segmentation] = {}  # With its points, and without.
    for output in wanted:
        withheld = result.doubt and not (output.blocks and len(result.navigation.local.blocked))
        if withheld and output.steers:
            continue
        if output.per_point not in moved:
            moved[output.per_point] = result.for_output(output.per_point)
        if message := output.build(moved[output.per_point]):
            yield output, message
