"""Measure each cluster: centroid, nearest distance, upright box and footprint."""

import math

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.scene.clusters import Clusters
from lin_dbscan_ros.scene.footprints import find_footprints
from lin_dbscan_ros.scene.runs import Runs
from lin_dbscan_ros.scene.scratch import Scratch


def measure(xyz: np.ndarray, runs: Runs, up: np.ndarray, scratch: Scratch) -> Clusters:
    """The figures of the clusters of planar `xyz`. Their ids are their labels plus one."""
    axes, count = level_axes(up), len(runs.points)
    level = scratch.lend((4, runs.points.sum()), xyz.dtype)
    line_up(xyz, runs.spans, axes.astype(xyz.dtype), level)
    firsts = np.cumsum(runs.points) - runs.points
    # NumPy's minima use SIMD. LLVM will not vectorise a kernel's, for fear of NaN.
    low, high = (
        bound.reduceat(level, firsts, axis=1).astype(np.float64)
        for bound in (np.minimum, np.maximum)
    )
    if xyz.dtype == np.float32 and np.isinf(high[3]).any():  # A stray's square has overflowed.
        with np.errstate(invalid="ignore"):  # Junk bytes can be a signalling NaN.
            return measure(xyz.astype(np.float64), runs, up, scratch)
    sums = np.add.reduceat(level[:3], firsts, axis=1)
    corners, starts, rectangles = find_footprints(level, runs.points, low[0], high[0])

    bottom, top = low[2], high[2]
    cos, sin = rectangles[:, 4:5], rectangles[:, 5:6]
    rotation = np.empty((count, 3, 3))
    rotation[:, :, 0] = cos * axes[0] + sin * axes[1]
    rotation[:, :, 1] = cos * axes[1] - sin * axes[0]
    rotation[:, :, 2] = axes[2]
    return Clusters(
        id=np.arange(1, count + 1, dtype=np.uint32),
        points=runs.points,
        centroid=(sums / runs.points).T @ axes,
        nearest=np.sqrt(low[3]),
        center=np.column_stack([rectangles[:, :2], (bottom + top) / 2]) @ axes,
        size=np.column_stack([rectangles[:, 2:4], top - bottom]),
        rotation=rotation,
        velocity=np.zeros((count, 3)),
        footprint_corners=np.column_stack([corners, np.repeat(bottom, np.diff(starts))]) @ axes,
        footprint_starts=starts,
    )


def level_axes(up: np.ndarray) -> np.ndarray:
    """Rows u, v and up of a right-handed frame. u is the cloud's x made level, or else its y."""
    first = 0 if abs(up[0]) < 0.9 else 1
    u = np.eye(3)[first] - up[first] * up
    u /= math.sqrt(u @ u)
    v = [up[1] * u[2] - up[2] * u[1], up[2] * u[0] - up[0] * u[2], up[0] * u[1] - up[1] * u[0]]
    return np.array([u, v, up])


@kernel
def line_up(xyz: np.ndarray, spans: np.ndarray, axes: np.ndarray, level: np.ndarray) -> None:
    """Write the u, v, height and squared range of the clusters' points, cluster by cluster."""
    ux, uy, uz = axes[0, 0], axes[0, 1], axes[0, 2]
    vx, vy, vz = axes[1, 0], axes[1, 1], axes[1, 2]
    hx, hy, hz = axes[2, 0], axes[2, 1], axes[2, 2]
    place = np.uint64(0)  # Unsigned: a check for negative indices stops SIMD.
    for run in range(len(spans)):
        first, length = np.uint64(spans[run, 0]), np.uint64(spans[run, 1] - spans[run, 0])
        for step in range(length):
            x, y, z = xyz[0, first + step], xyz[1, first + step], xyz[2, first + step]
            level[0, place + step] = ux * x + uy * y + uz * z
            level[1, place + step] = vx * x + vy * y + vz * z
            level[2, place + step] = hx * x + hy * y + hz * z
            level[3, place + step] = x * x + y * y + z * z
        place += length
