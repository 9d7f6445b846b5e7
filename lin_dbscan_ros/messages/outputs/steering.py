"""The outputs for costmaps that hold no labels: clearing rays, the ground and the scan."""

import math
import struct

from lin_dbscan_ros.messages.cdr import PREAMBLE, header
from lin_dbscan_ros.messages.outputs.labels import sensor_header
from lin_dbscan_ros.messages.sensor import xyz_cloud
from lin_dbscan_ros.scene.navigation.scan import BEARINGS, INCREMENT
from lin_dbscan_ros.scene.segmentation import Segmentation

SCAN = struct.Struct("<3f12xfI")  # Angles; no times and no least range; the greatest; the count.
NO_INTENSITIES = bytes(4)


def clearing(result: Segmentation) -> memoryview:
    """A PointCloud2 of ray ends in the sensor's own frame: Nav2 casts rays from its origin."""
    return xyz_cloud(sensor_header(result), result.navigation.local.ray_ends)


def ground(result: Segmentation) -> memoryview:
    """A PointCloud2 with one point for each cell of ground that was seen."""
    start = header(result.cloud.stamp_ns, result.cloud.frame_id)
    return xyz_cloud(start, result.ground.cells)


def scan(result: Segmentation) -> bytes:
    """A LaserScan of the whole circle, taken at one instant."""
    ranges, range_max, frame_id, _ = result.scan()
    if not result.navigation.local.frame.cloud.frame_id:  # A file's cloud, which a bag has named.
        frame_id = result.cloud.frame_id + frame_id
    limits = SCAN.pack(-math.pi, math.pi - INCREMENT, INCREMENT, range_max, BEARINGS)
    start = PREAMBLE + header(result.cloud.stamp_ns, frame_id)
    return start + limits + ranges.astype("<f4", copy=False).tobytes() + NO_INTENSITIES
