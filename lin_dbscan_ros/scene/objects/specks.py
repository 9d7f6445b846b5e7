"""Tell clusters from specks, by their size in metres."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.objects.runs import Runs
from lin_dbscan_ros.scene.prepare.sensor_model import (
    CAMERA_ANGLE,
    FEWEST_POINTS,
    Spacing,
    nominal_angle,
    range_of,
    size_range,
)

# Nearer things get more pixels, but so does their speckle: count no finer than a Kinect at 1 m.
FINEST_SPACING = CAMERA_ANGLE * 1.0
THIN_LENGTH = 4.0  # Times `sensor.speckle`. An unbroken line this long is a wire or an edge.
UNBROKEN = 0.7  # Points for each spacing of its length. A diagonal line of pixels has 0.71.


class SizeLimit(NamedTuple):
    """The least that a cluster must show."""

    points: int  # These are always enough. Fewer are, where points are over `spacing` apart.
    spacing: float  # Metres. The limit is a square of side √points · spacing.
    length: float  # Metres. An unbroken line this long is enough too.


def large_enough(xyz: np.ndarray, runs: Runs, spacing: Spacing, params: Params) -> np.ndarray:
    """(k,) whether each cluster reaches `min_cluster_size`, scaled to the cloud's spacing."""
    limit = SizeLimit(params.min_cluster_size, nominal_angle(params) * size_range(params), math.inf)
    return reaching(xyz, runs, spacing, limit)


def no_speckle(xyz: np.ndarray, runs: Runs, spacing: Spacing, params: Params) -> np.ndarray:
    """(k,) whether each cluster is too large or too long to be the sensor's noise."""
    side = float(params.sensor.speckle)
    limit = SizeLimit(math.ceil((side / FINEST_SPACING) ** 2), FINEST_SPACING, THIN_LENGTH * side)
    return reaching(xyz, runs, spacing, limit)


def reaching(xyz: np.ndarray, runs: Runs, spacing: Spacing, limit: SizeLimit) -> np.ndarray:
    """(k,) whether each cluster reaches the `limit`."""
    reached = np.empty(len(runs.points), np.bool_)
    mark_reaching(xyz, runs, spacing, limit, reached)
    return reached


@bare_kernel
def mark_reaching(
    xyz: np.ndarray, runs: Runs, spacing: Spacing, limit: SizeLimit, reached: np.ndarray
) -> None:
    """Fill `reached`. Only small clusters are in doubt, so any point tells their range."""
    side = math.sqrt(limit.points) * limit.spacing
    for cluster, points in enumerate(runs.points):
        reached[cluster] = points >= limit.points
        if not reached[cluster] and (points >= FEWEST_POINTS or spacing.zones):
            spans = runs.spans[runs.firsts[cluster] : runs.firsts[cluster + 1]]
            pixel = spacing.angle * range_of(xyz, spans[0, 0])
            gap, width = max(pixel, spacing.voxel), width_of(xyz, spans)
            # One speck can straddle several voxels, but then their points lie close together.
            width += pixel if spacing.zones or not spacing.voxel else 0.0
            is_line = width >= limit.length and points * gap >= UNBROKEN * width
            reached[cluster] = is_line or min(math.sqrt(points) * gap, width) >= side


@inline
def width_of(xyz: np.ndarray, spans: np.ndarray) -> float:
    """About how wide a cluster is across the line of sight. Noise spreads along it."""
    end, widest = spans[0, 0], 0.0
    for _ in range(2):  # The point furthest from any point is one end of the widest pair.
        start, distance = end, range_of(xyz, end)
        x, y, z = xyz[0, start] / distance, xyz[1, start] / distance, xyz[2, start] / distance
        for run in range(len(spans)):
            for point in range(spans[run, 0], spans[run, 1]):
                a, b, c = xyz[0, point], xyz[1, point], xyz[2, point]
                square = (y * c - z * b) ** 2 + (z * a - x * c) ** 2 + (x * b - y * a) ** 2
                if square > widest:
                    widest, end = square, point
    return math.sqrt(widest)
