"""A quick measure of clusters: their outline from above, and their heights over the ground."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.intrinsics import prefetch_element
from lin_dbscan_ros.jit.vectors import WIDTH, filled, put_vector, vector_at
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.runs import Runs

SAMPLE = 128  # Points of one cluster.
MAX_CELLS = 512  # Of the ground, to search for the nearest.
TURNS = WIDTH  # Directions in half a turn. An extent along the best is at most 2% off.
COSINES, SINES = (f(np.arange(TURNS) * math.pi / TURNS).astype("f4") for f in (np.cos, np.sin))
# In metres. Heights are above the nearest ground.
SIZE = np.dtype(
    (
        np.record,
        [
            ("length", "f4"),  # The longest extent, seen from above,
            ("width", "f4"),  # and the shortest.
            ("top", "f4"),
            ("bottom", "f4"),
            ("ground", "f4"),  # That ground's height above the sensor.
        ],
    )
)


class Extents(NamedTuple):
    """Of each cluster, along the level axes."""

    lows: np.ndarray  # (k, TURNS) where it starts in each direction,
    highs: np.ndarray  # and where it ends.
    sizes: np.ndarray  # (k,) of SIZE.


class Ruler(NamedTuple):
    """All that is needed to measure the clusters of a frame."""

    xyz: np.ndarray
    axes: np.ndarray  # (3, 3) float32, level.
    cells: np.ndarray  # (3, m) points of the ground, along the axes.
    picks: np.ndarray  # (size,) room for a sample of one cluster,
    sample: np.ndarray  # (3, size) and for its points along the axes.


def make_ruler(xyz: np.ndarray, ground: Ground, size: int = SAMPLE) -> Ruler:
    """With room for a sample of `size` points. The ground's height must be known."""
    axes, stride = ground.axes.astype(np.float32), len(ground.cells) // MAX_CELLS + 1
    seen = ground.cells if len(ground.cells) else [-ground.height * ground.up]
    cells = np.empty((3, -(-len(seen) // stride)), np.float32)
    level_cells(np.ascontiguousarray(seen, np.float32), stride, axes, cells)
    return Ruler(xyz, axes, cells, np.empty(size, np.uint32), np.empty((3, size), np.float32))


def extents_of(ruler: Ruler, runs: Runs, min_points: int = 0) -> Extents:
    """Measure clusters. Those with fewer than `min_points` get a size of 0, and no outline."""
    shape = len(runs.points), TURNS
    lows, highs = np.empty(shape, np.float32), np.empty(shape, np.float32)
    extents = Extents(lows, highs, np.zeros(len(lows), SIZE))
    measure_extents(ruler, runs, min_points, extents)
    return extents


@bare_kernel
def level_cells(cells: np.ndarray, stride: int, axes: np.ndarray, out: np.ndarray) -> None:
    """Write every `stride`th of (m, 3) points along the `axes`."""
    for cell in range(out.shape[1]):
        at = cell * stride
        for axis in range(3):
            out[axis, cell] = along(axes, axis, cells[at, 0], cells[at, 1], cells[at, 2])


@inline
def along(axes: np.ndarray, axis: int, x: np.float32, y: np.float32, z: np.float32) -> np.float32:
    """A point's coordinate along one of the `axes`."""
    return axes[axis, 0] * x + axes[axis, 1] * y + axes[axis, 2] * z


@inline
def take_sample(ruler: Ruler, runs: Runs, cluster: int, size: int) -> int:
    """Write an even sample of at most `size` of a cluster's points. Count them."""
    (xyz, axes, _, picks, out), spans = ruler, runs.spans
    stride, count, skip = runs.points[cluster] // size + 1, 0, 0
    for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
        point = spans[run, 0] + skip
        while point < spans[run, 1]:
            for axis in range(3):
                prefetch_element(xyz, axis * xyz.shape[1] + point)
            picks[count], point, count = point, point + stride, count + 1
        skip = point - spans[run, 1]
    for index in range(count):
        x, y, z = xyz[0, picks[index]], xyz[1, picks[index]], xyz[2, picks[index]]
        u, v, height = along(axes, 0, x, y, z), along(axes, 1, x, y, z), along(axes, 2, x, y, z)
        out[0, index], out[1, index], out[2, index] = u, v, height
    return count


@bare_kernel
def measure_extents(ruler: Ruler, runs: Runs, min_points: int, out: Extents) -> None:
    """Fill `out`, whose sizes come as zeros."""
    sample, cosines, sines = ruler.sample, vector_at(COSINES, 0), vector_at(SINES, 0)
    for cluster in range(len(runs.points)):
        if runs.points[cluster] < min_points:
            continue
        lows, highs = filled(math.inf, sample), filled(-math.inf, sample)
        bottom, top = np.float32(math.inf), np.float32(-math.inf)
        for point in range(take_sample(ruler, runs, cluster, SAMPLE)):
            places, height = cosines * sample[0, point] + sines * sample[1, point], sample[2, point]
            lows, highs = min(places, lows), max(places, highs)
            bottom, top = min(bottom, height), max(top, height)
        put_vector(out.lows, cluster * TURNS, lows)
        put_vector(out.highs, cluster * TURNS, highs)
        size, spans, middles = out.sizes[cluster], highs - lows, (lows + highs) / 2
        length = width = spans[0]
        for turn in range(TURNS):
            length, width = max(length, spans[turn]), min(width, spans[turn])
        floor = ruler.cells[2, nearest_cell(ruler.cells, middles[0], middles[TURNS // 2])]
        size.length, size.width, size.ground = length, width, floor
        size.top, size.bottom = top - floor, bottom - floor


@inline
def nearest_cell(cells: np.ndarray, u: np.float32, v: np.float32) -> int:
    """Which cell is nearest. The distance in dm² and the index share one integer, to vectorise."""
    best = np.int32(0x7FFFFFFF)
    for cell in range(cells.shape[1]):
        across, ahead = cells[0, cell] - u, cells[1, cell] - v
        square = min(np.float32(1e6), np.float32(100) * (across * across + ahead * ahead))
        best = min(best, np.int32(np.int32(square) * np.int32(MAX_CELLS) + np.int32(cell)))
    return int(best % MAX_CELLS)
