"""What a set of parameters can and cannot tell apart, in a user's terms."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.prepare.sensor_model import (
    FEWEST_POINTS,
    cell_size,
    nominal_angle,
    size_range,
)

RANGES = (1.0, 2.0, 4.0)
NEIGHBOURS = 64  # Enough to reach the next beams of a lidar, whose points are far from even.
QUERIES = 300
MIN_SPACING = 1e-4  # Metres. A cloud that seems finer is a map, with no sensor at its origin.


def limits(inputs: Sequence[Cloud | np.ndarray], params: Params) -> list[str]:
    """What the parameters resolve and keep, for the sensor of some frames or for a table."""
    if clouds := [each for each in inputs if isinstance(each, Cloud)]:
        fullest = max(clouds, key=lambda cloud: int(np.isfinite(cloud.z).sum()))
        return list(frame_limits(params, point_angle(fullest)))
    return [
        f"narrowest gap resolved: {2 * params.gamma:.3g} along an axis; none under half of it",
        f"smallest cluster kept: {_points(max(params.min_pts, params.min_cluster_size))}",
    ]


def point_angle(cloud: Cloud) -> float:
    """The side, in radians, of the square that each point covers as the sensor sees it."""
    xyz = cloud.xyz().astype(float)
    xyz = xyz[(np.abs(xyz) < 1e30).all(axis=1) & xyz.any(axis=1)]
    if len(xyz) <= NEIGHBOURS:
        return math.nan
    directions = xyz / np.linalg.norm(xyz, axis=1, keepdims=True)
    tree = require("scipy.spatial", "Tuning").cKDTree(directions, balanced_tree=False)
    queries = directions[np.random.default_rng(0).integers(len(xyz), size=QUERIES)]
    radius = np.median(tree.query(queries, [NEIGHBOURS + 1])[0])
    return float(radius) * math.sqrt(math.pi / NEIGHBOURS)


def frame_limits(params: Params, angle: float) -> Iterator[str]:
    """A table by range, for a sensor whose points are `angle` radians apart."""
    yield "range  narrowest gap resolved         smallest object kept"
    for range_m in RANGES:
        across, along = cell_size(params, range_m)
        gap = f"{_cm(2 * across)} across, {_cm(2 * along)} deep"
        yield f"{range_m:g} m    {gap:<30} {_smallest(params, range_m, across, angle * range_m)}"
    yield "A gap under half of that is never resolved. One askew to the grid may need 1.7 times it."


def _smallest(params: Params, range_m: float, cell: float, spacing: float) -> str:
    if params.crop.enabled and not params.crop.min_range <= range_m <= params.crop.max_range:
        return "none: the crop leaves this range out"
    if (cell / spacing if spacing else math.inf) ** 2 < params.min_pts:
        return f"unsure: points are {_cm(spacing)} apart, too far to fill the cells"
    # `min_cluster_size` holds up to a spacing. Where points are further apart, fewer will do.
    size, finest = params.min_cluster_size, nominal_angle(params) * size_range(params)
    coarser = spacing / finest if spacing > finest else 1.0
    points = max(math.ceil(size / coarser**2), min(size, FEWEST_POINTS), params.min_pts)
    if not spacing > MIN_SPACING:
        return _points(points)
    return f"{_cm(math.sqrt(points) * spacing)} square ({_points(points)})"


def _points(count: int) -> str:
    return f"{count:,} point{'s' * (count != 1)}"


def _cm(metres: float) -> str:
    return f"{100 * metres:.{0 if metres >= 0.1 else 1}f} cm"
