"""Measure each cluster: centroid, nearest distance, upright box and footprint."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.jit.vectors import WIDTH
from lin_dbscan_ros.scene.boxes import extents as ex
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.boxes.footprints import (
    MAX_SLICES,
    SLICES_PER_POINT,
    convex_hull,
    fill_slices,
    fit_rectangle,
)
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.objects.runs import Runs

OBJECT = int(Kind.OBJECT)  # NumPy is slow to convert an enum.


class Level(NamedTuple):
    """The clusters, measured in level axes."""

    extents: np.ndarray  # (k, EXTENTS)
    rectangles: np.ndarray  # (k, 6) as `fit_rectangle` writes them.
    corners: np.ndarray  # (m, 2) of all hulls.
    starts: np.ndarray  # (k + 1,) where each hull begins.


class Boxes(NamedTuple):
    """The fields of `Clusters` that are in the cloud's frame."""

    centroid: np.ndarray
    center: np.ndarray
    size: np.ndarray
    rotation: np.ndarray
    footprint_corners: np.ndarray


def measure(xyz: np.ndarray, runs: Runs, axes: np.ndarray, scratch: Scratch) -> Clusters:
    """Measure the clusters of (3, n) `xyz`. Their ids are their labels plus one.

    `axes` are rows, of which the last is each box's last: (3, 3) for all clusters, or (k, 3, 3).
    """
    count, axes = len(runs.points), np.ascontiguousarray(axes).reshape(-1, 3, 3)
    xyz = np.ascontiguousarray(xyz)
    if xyz.shape[1] < WIDTH:
        xyz = np.pad(xyz, ((0, 0), (0, WIDTH)))
    work = ex.Work(
        np.empty(ex.OCTAGON, xyz.dtype),
        np.empty((2, ex.BATCH * WIDTH), xyz.dtype),
        scratch.lend((2, xyz.shape[1]), xyz.dtype),
        np.empty(4 * MAX_SLICES, xyz.dtype),
    )
    corners = np.empty((4 * min(xyz.shape[1], count * MAX_SLICES), 2))
    starts = np.zeros(count + 1, np.int64)
    level = Level(np.empty((count, ex.EXTENTS)), np.empty((count, 6)), corners, starts)
    if not measure_each(xyz, runs, axes.astype(xyz.dtype), work, level):
        with np.errstate(invalid="ignore"):  # Junk bytes can be a signalling NaN.
            return measure(xyz.astype(np.float64), runs, axes, scratch)

    centroid, center, size, velocity = np.zeros((4, count, 3))
    boxes = Boxes(centroid, center, size, np.empty((count, 3, 3)), np.empty((starts[-1], 3)))
    to_cloud_frame(runs.points, axes, level, boxes)
    return Clusters(
        id=np.arange(1, count + 1, dtype=np.uint32),
        points=runs.points,
        nearest=np.sqrt(level.extents[:, ex.NEAREST]),
        velocity=velocity,
        footprint_starts=starts,
        kind=np.full(count, OBJECT, np.uint8),
        age=np.zeros(count),
        **boxes._asdict(),
    )


def measure_rows(points: np.ndarray, axes: np.ndarray) -> Clusters:
    """`measure` for (k, m, 3) points: k clusters of m points each."""
    count, size, _ = points.shape
    firsts = np.arange(count + 1)
    runs = Runs(np.column_stack([firsts[:-1], firsts[1:]]) * size, firsts, np.full(count, size))
    return measure(np.ascontiguousarray(points.reshape(-1, 3).T, np.float32), runs, axes, Scratch())


@bare_kernel
def measure_each(xyz: np.ndarray, runs: Runs, axes: np.ndarray, work: ex.Work, out: Level) -> bool:
    """Measure each cluster while its points are in cache. Return False if float32 overflows."""
    for k in range(len(runs.points)):
        count, extents, start = runs.points[k], out.extents[k], out.starts[k]
        spans = runs.spans[runs.firsts[k] : runs.firsts[k + 1]]
        rows = axes[min(k, len(axes) - 1)]
        ex.find_octagon(work.rim, ex.sample_level(xyz, spans, count, rows, work.rim), work.octagon)
        on_rim = ex.sweep(xyz, spans, rows, work, extents)
        if xyz.itemsize == 4 and math.isinf(extents[ex.FARTHEST]):
            return False
        slices = work.slices[: 4 * SLICES_PER_POINT * count]
        fill_slices(work.rim, on_rim, slices)
        out.starts[k + 1] = start + convex_hull(slices, out.corners[start:])
        fit_rectangle(out.corners[start : out.starts[k + 1]], out.rectangles[k])
    return True


@bare_kernel
def to_cloud_frame(points: np.ndarray, axes: np.ndarray, level: Level, out: Boxes) -> None:
    """Rotate the measurements from the level `axes` into the cloud's own frame."""
    corners = level.corners
    for k in range(len(points)):
        own, box, rows = level.extents[k], level.rectangles[k], axes[min(k, len(axes) - 1)]
        bottom, top, cos, sin = own[ex.BOTTOM], own[ex.TOP], box[4], box[5]
        out.size[k, 0], out.size[k, 1], out.size[k, 2] = box[2], box[3], top - bottom
        for axis in range(3):
            u, v, up = rows[0, axis], rows[1, axis], rows[2, axis]
            total = own[ex.SUM_U] * u + own[ex.SUM_V] * v + own[ex.SUM_HEIGHT] * up
            out.centroid[k, axis] = total / points[k]
            out.center[k, axis] = box[0] * u + box[1] * v + (bottom + top) / 2 * up
            out.rotation[k, axis, 0] = cos * u + sin * v
            out.rotation[k, axis, 1] = cos * v - sin * u
            out.rotation[k, axis, 2] = up
            for at in range(level.starts[k], level.starts[k + 1]):
                out.footprint_corners[at, axis] = (
                    corners[at, 0] * u + corners[at, 1] * v + bottom * up
                )
