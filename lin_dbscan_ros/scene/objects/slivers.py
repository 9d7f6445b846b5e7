"""Join slivers to their objects.

A face that is seen nearly edge-on, such as the top of a box, gets a row of pixels only every few
cells. Each row would be a cluster of its own, just behind the object's outline.
"""

import math

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.runs import Runs
from lin_dbscan_ros.scene.prepare.sensor_model import ON_FLOOR, Spacing, range_of

SLIVER_POINTS = 200  # A cluster with more is not one row of pixels.
REACH = 3  # Pixels. The rows between may have been dropped as flying pixels.
MAX_SLOPE = 20  # Depth for each unit of width, on a face that is 3° from edge-on.
MAX_STEP = 0.3  # Metres. Further back is another thing.
LONGEST_ROW = 1280  # Pixels.
WIDEST_ROW = 2.0  # Focal lengths: a view of 90°.


def join_slivers(frame: Frame, ground: Ground, spacing: Spacing, runs: Runs) -> Runs:
    """The clusters, each with its slivers, if the cloud is a camera's and in scan order."""
    height, width = frame.cloud.shape
    if (
        frame.params.sensor.model != "camera"
        or min(runs.points.tolist(), default=0) >= SLIVER_POINTS
    ):
        return runs
    angle = spacing.angle
    if abs(ground.height) < ON_FLOOR:  # The lines of sight are unknown.
        around, angle = np.arange(-LONGEST_ROW, LONGEST_ROW), math.inf
    elif min(height, width) > 1:
        around = np.array(
            [k * step for k in range(1, REACH + 1) for step in (-1, 1, -width, width)]
        )
    elif spacing.in_scan_order:
        reach = int(min(REACH * WIDEST_ROW / spacing.angle, width))
        around = np.arange(-reach, reach)
    else:
        return runs
    owners = np.arange(len(runs.points))
    find_owners((frame.xyz, runs.labels(height * width), around, angle), runs, owners)
    return runs.merged(owners)


@bare_kernel
def find_owners(image: tuple, runs: Runs, owners: np.ndarray) -> None:
    """A sliver has one and the same cluster just in front of both its ends and its middle."""
    for cluster, points in enumerate(runs.points):
        spans = runs.spans[runs.firsts[cluster] : runs.firsts[cluster + 1]]
        # With no pixel `angle` to tell its shape, only a single row counts.
        if points < SLIVER_POINTS and (image[3] < math.inf or len(spans) == 1):
            middle = spans[len(spans) // 2]
            owner = cluster_in_front(image, (middle[0] + middle[1]) // 2)
            for end in (spans[0, 0], spans[-1, 1] - 1):
                owner = owner if owner >= 0 and cluster_in_front(image, end) == owner else -1
            if owner >= 0:
                for other in range(len(owners)):  # Its own slivers go with it.
                    if owners[other] == cluster:
                        owners[other] = owners[owner]


@bare_kernel
def cluster_in_front(image: tuple, point: int) -> int:
    """Another cluster that is a little nearer in a neighbouring pixel, or -1."""
    xyz, labels, around, angle = image
    distance = range_of(xyz, point)
    x, y, z = xyz[0, point] / distance, xyz[1, point] / distance, xyz[2, point] / distance
    widest = (REACH + 0.5) * angle * distance
    for step in around:
        other = point + step
        if 0 <= other < len(labels):
            a, b, c = xyz[0, other], xyz[1, other], xyz[2, other]
            if (
                abs(z * a - x * c) < widest
                and labels[other] >= 0
                and labels[other] != labels[point]
            ):
                aside = math.sqrt(
                    (y * c - z * b) ** 2 + (z * a - x * c) ** 2 + (x * b - y * a) ** 2
                )
                nearer = distance - (x * a + y * b + z * c)
                is_grazing = aside < widest and aside < nearer < MAX_SLOPE * aside
                if (is_grazing or angle == math.inf) and math.hypot(aside, nearer) < MAX_STEP:
                    return labels[other]
    return -1
