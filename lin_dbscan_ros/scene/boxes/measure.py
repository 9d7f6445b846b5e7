"""Measure each cluster: centroid, nearest distance, upright box and footprint."""

import math

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.boxes.extents import (
    BOTTOM,
    EXTENTS,
    FARTHEST,
    HIGH_U,
    LANES,
    LOW_U,
    NEAREST,
    SUM_HEIGHT,
    SUM_U,
    SUM_V,
    TOP,
    add_up,
    line_up,
)
from lin_dbscan_ros.scene.boxes.footprints import (
    BLOCK,
    MAX_SLICES,
    SLICES_PER_POINT,
    fill_slices,
    fit_rectangle,
    wrap,
)
from lin_dbscan_ros.scene.objects.runs import Runs

# In level axes: each cluster's extents and rectangle, all hulls' corners, and where each begins.
Found = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def measure(xyz: np.ndarray, runs: Runs, axes: np.ndarray, scratch: Scratch) -> Clusters:
    """The figures of the clusters of planar `xyz`. Their ids are their labels plus one."""
    count = len(runs.points)
    level = scratch.lend(xyz.shape, xyz.dtype)
    extents, rectangles = np.empty((count, EXTENTS)), np.empty((count, 6))
    corners = np.empty((4 * min(xyz.shape[1], count * MAX_SLICES), 2))
    starts = np.zeros(count + 1, np.int64)
    work = np.empty(EXTENTS * LANES + 4 * MAX_SLICES, xyz.dtype), np.empty(BLOCK, np.uint32)
    found = extents, rectangles, corners, starts
    if not measure_each(xyz, *runs, axes.astype(xyz.dtype), level, work, found):
        with np.errstate(invalid="ignore"):  # Junk bytes can be a signalling NaN.
            return measure(xyz.astype(np.float64), runs, axes, scratch)

    centroid, center, size, velocity = np.zeros((4, count, 3))
    rotation, footprints = np.empty((count, 3, 3)), np.empty((starts[-1], 3))
    turn_back(runs.points, axes, found, centroid, center, size, rotation, footprints)
    ids, nearest = np.arange(1, count + 1, dtype=np.uint32), np.sqrt(extents[:, NEAREST])
    return Clusters(
        ids, runs.points, centroid, nearest, center, size, rotation, velocity, footprints, starts
    )


@bare_kernel
def measure_each(
    xyz: np.ndarray,
    spans: np.ndarray,
    firsts: np.ndarray,
    points: np.ndarray,
    axes: np.ndarray,
    level: np.ndarray,
    work: tuple[np.ndarray, np.ndarray],
    found: Found,
) -> bool:
    """Fill `found` for each cluster while its points are in cache. False: float32 overflows."""
    extents, rectangles, corners, starts = found
    lanes, slices, places = work[0][: EXTENTS * LANES], work[0][EXTENTS * LANES :], work[1]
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


@bare_kernel
def turn_back(
    points: np.ndarray,
    axes: np.ndarray,
    found: Found,
    centroid: np.ndarray,
    center: np.ndarray,
    size: np.ndarray,
    rotation: np.ndarray,
    footprints: np.ndarray,
) -> None:
    """Write what was `found` along the level `axes` in the cloud's own frame."""
    extents, rectangles, corners, starts = found
    for k in range(len(points)):
        own, box = extents[k], rectangles[k]
        bottom, top, cos, sin = own[BOTTOM], own[TOP], box[4], box[5]
        size[k, 0], size[k, 1], size[k, 2] = box[2], box[3], top - bottom
        for axis in range(3):
            u, v, up = axes[0, axis], axes[1, axis], axes[2, axis]
            centroid[k, axis] = (own[SUM_U] * u + own[SUM_V] * v + own[SUM_HEIGHT] * up) / points[k]
            center[k, axis] = box[0] * u + box[1] * v + (bottom + top) / 2 * up
            rotation[k, axis, 0], rotation[k, axis, 1] = cos * u + sin * v, cos * v - sin * u
            rotation[k, axis, 2] = up
            for at in range(starts[k], starts[k + 1]):
                footprints[at, axis] = corners[at, 0] * u + corners[at, 1] * v + bottom * up
