"""Measure each cluster: centroid, nearest distance, upright box and footprint."""

import math

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.scene.clusters import Clusters
from lin_dbscan_ros.scene.footprints import (
    MAX_SLICES,
    SLICES_PER_POINT,
    fill_slices,
    fit_rectangle,
    wrap,
)
from lin_dbscan_ros.scene.runs import find_runs


def measure(xyz: np.ndarray, labels: np.ndarray, up: np.ndarray) -> Clusters:
    """The figures of the clusters of planar `xyz`. Their ids are their labels plus one."""
    runs, axes = find_runs(labels), level_axes(up)
    count = len(runs.points)
    sums, rectangles = np.empty((count, 6)), np.empty((count, 6))
    corners = np.empty((4 * np.minimum(runs.points, MAX_SLICES).sum(), 2))
    starts = np.zeros(count + 1, np.int64)
    slices = np.empty((MAX_SLICES, 4))
    measure_each(xyz, *runs, axes, slices, sums, rectangles, corners, starts)

    nearest, bottom, top = sums[:, 3:].T
    cos, sin = rectangles[:, 4:5], rectangles[:, 5:6]
    rotation = np.empty((count, 3, 3))
    rotation[:, :, 0] = cos * axes[0] + sin * axes[1]
    rotation[:, :, 1] = cos * axes[1] - sin * axes[0]
    rotation[:, :, 2] = axes[2]
    corner_heights = np.repeat(bottom, starts[1:] - starts[:-1])
    return Clusters(
        id=np.arange(1, count + 1, dtype=np.uint32),
        points=runs.points,
        centroid=sums[:, :3] / runs.points[:, None],
        nearest=np.sqrt(nearest),
        center=np.column_stack([rectangles[:, :2], (bottom + top) / 2]) @ axes,
        size=np.column_stack([rectangles[:, 2:4], top - bottom]),
        rotation=rotation,
        velocity=np.zeros((count, 3)),
        footprint_corners=np.column_stack([corners[: starts[-1]], corner_heights]) @ axes,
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
def measure_each(
    xyz: np.ndarray,
    spans: np.ndarray,
    firsts: np.ndarray,
    points: np.ndarray,
    axes: np.ndarray,
    slices: np.ndarray,
    sums: np.ndarray,
    rectangles: np.ndarray,
    corners: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Fill each cluster's row of `sums` and `rectangles`, and its stretch of `corners`."""
    for cluster in range(len(points)):
        own = spans[firsts[cluster] : firsts[cluster + 1]]
        used = slices[: SLICES_PER_POINT * points[cluster]]
        low, high = add_up(xyz, own, axes, sums[cluster])
        fill_slices(xyz, own, axes, low, high, used)
        starts[cluster + 1] = starts[cluster] + wrap(used, corners[starts[cluster] :])
        fit_rectangle(corners[starts[cluster] : starts[cluster + 1]], rectangles[cluster])


@kernel
def add_up(
    xyz: np.ndarray, spans: np.ndarray, axes: np.ndarray, sums: np.ndarray
) -> tuple[float, float]:
    """Write the sums of x, y and z, the least squared range, bottom and top. Return u's bounds."""
    ux, uy, uz, hx, hy, hz = axes[0, 0], axes[0, 1], axes[0, 2], axes[2, 0], axes[2, 1], axes[2, 2]
    sum_x = sum_y = sum_z = 0.0
    nearest = bottom = low = math.inf
    top = high = -math.inf
    for run in range(len(spans)):
        for point in range(np.uint64(spans[run, 0]), np.uint64(spans[run, 1])):
            x, y, z = (
                np.float64(xyz[0, point]),
                np.float64(xyz[1, point]),
                np.float64(xyz[2, point]),
            )
            u, height = ux * x + uy * y + uz * z, hx * x + hy * y + hz * z
            sum_x, sum_y, sum_z = sum_x + x, sum_y + y, sum_z + z
            nearest = min(nearest, x * x + y * y + z * z)
            bottom, top, low, high = (
                min(bottom, height),
                max(top, height),
                min(low, u),
                max(high, u),
            )
    sums[0], sums[1], sums[2], sums[3], sums[4], sums[5] = sum_x, sum_y, sum_z, nearest, bottom, top
    return low, high
