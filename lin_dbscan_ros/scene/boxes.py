"""Measure each cluster: centroid, nearest distance, upright box and footprint."""

import math

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.scene.clusters import Clusters
from lin_dbscan_ros.scene.extents import (
    BOTTOM,
    EXTENTS,
    FARTHEST,
    HIGH_U,
    LANES,
    LOW_U,
    NEAREST,
    TOP,
    add_up,
    line_up,
)
from lin_dbscan_ros.scene.footprints import (
    BLOCK,
    MAX_SLICES,
    SLICES_PER_POINT,
    fill_slices,
    fit_rectangle,
    wrap,
)
from lin_dbscan_ros.scene.runs import Runs
from lin_dbscan_ros.scene.scratch import Scratch


def measure(xyz: np.ndarray, runs: Runs, up: np.ndarray, scratch: Scratch) -> Clusters:
    """The figures of the clusters of planar `xyz`. Their ids are their labels plus one."""
    axes, count = level_axes(up), len(runs.points)
    level = scratch.lend((3, runs.points.max(initial=0)), xyz.dtype)
    extents, rectangles = np.empty((count, EXTENTS)), np.empty((count, 6))
    corners = np.empty((4 * np.minimum(runs.points, MAX_SLICES).sum(), 2))
    starts = np.zeros(count + 1, np.int64)
    if not measure_each(
        xyz, *runs, axes.astype(xyz.dtype), level, extents, rectangles, corners, starts
    ):
        with np.errstate(invalid="ignore"):  # Junk bytes can be a signalling NaN.
            return measure(xyz.astype(np.float64), runs, up, scratch)

    bottom, top = extents[:, BOTTOM], extents[:, TOP]
    cos, sin = rectangles[:, 4:5], rectangles[:, 5:6]
    rotation = np.empty((count, 3, 3))
    rotation[:, :, 0] = cos * axes[0] + sin * axes[1]
    rotation[:, :, 1] = cos * axes[1] - sin * axes[0]
    rotation[:, :, 2] = axes[2]
    center, size = rectangles[:, :3].copy(), rectangles[:, 2:5].copy()
    center[:, 2], size[:, 2] = (bottom + top) / 2, top - bottom
    heights = bottom.repeat(starts[1:] - starts[:-1])[:, None]
    return Clusters(
        id=np.arange(1, count + 1, dtype=np.uint32),
        points=runs.points,
        centroid=extents[:, :3] / runs.points[:, None] @ axes,
        nearest=np.sqrt(extents[:, NEAREST]),
        center=center @ axes,
        size=size,
        rotation=rotation,
        velocity=np.zeros((count, 3)),
        footprint_corners=corners[: starts[-1]] @ axes[:2] + heights * axes[2],
        footprint_starts=starts,
    )


def level_axes(up: np.ndarray) -> np.ndarray:
    """Rows u, v and up of a right-handed frame. u is the cloud's x made level, or else its y."""
    x, y, z = up.tolist()
    u = (1 - x * x, -x * y, -x * z) if abs(x) < 0.9 else (-y * x, 1 - y * y, -y * z)
    ux, uy, uz = (each / math.hypot(*u) for each in u)
    return np.array([(ux, uy, uz), (y * uz - z * uy, z * ux - x * uz, x * uy - y * ux), (x, y, z)])


@kernel
def measure_each(
    xyz: np.ndarray,
    spans: np.ndarray,
    firsts: np.ndarray,
    points: np.ndarray,
    axes: np.ndarray,
    level: np.ndarray,
    extents: np.ndarray,
    rectangles: np.ndarray,
    corners: np.ndarray,
    starts: np.ndarray,
) -> bool:
    """Fill each cluster's rows and its stretch of `corners`. False: float32 is too small."""
    lanes, slices = np.empty(EXTENTS * LANES, xyz.dtype), np.empty(4 * MAX_SLICES, xyz.dtype)
    places = np.empty(BLOCK, np.uint32)
    for cluster in range(len(points)):
        count, own = points[cluster], extents[cluster]
        line_up(xyz, spans[firsts[cluster] : firsts[cluster + 1]], axes, level)
        add_up(level, count, lanes, own)
        if xyz.itemsize == 4 and math.isinf(own[FARTHEST]):
            return False
        used = slices[: 4 * SLICES_PER_POINT * count]
        fill_slices(level, count, own[LOW_U], own[HIGH_U], places, used)
        starts[cluster + 1] = starts[cluster] + wrap(used, corners[starts[cluster] :])
        fit_rectangle(corners[starts[cluster] : starts[cluster + 1]], rectangles[cluster])
    return True
