"""A quick measure of clusters: their outline from above, and their heights over the ground."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.runs import Runs

SAMPLE = 128  # Points of one cluster.
MAX_CELLS = 512  # Of the ground, to search for the nearest.
TURNS = 8  # Directions in half a turn. An extent along the best is at most 2% off.
HEADINGS = np.array(
    [(math.cos(a), math.sin(a)) for a in np.arange(TURNS) * math.pi / TURNS], np.float32
)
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

    outlines: np.ndarray  # (k, TURNS, 2) where it starts and ends along each of the `HEADINGS`.
    sizes: np.ndarray  # (k,) of SIZE.


class Ruler(NamedTuple):
    """All that is needed to measure the clusters of a frame."""

    xyz: np.ndarray
    axes: np.ndarray  # (3, 3) float32, level.
    cells: np.ndarray  # (3, m) points of the ground, along the axes.
    sample: np.ndarray  # (3, size) room for points of one cluster, along the axes.


def make_ruler(xyz: np.ndarray, ground: Ground, size: int = SAMPLE) -> Ruler:
    """With room for a sample of `size` points. The ground's height must be known."""
    axes = ground.axes.astype(np.float32)
    cells = ground.cells[:: len(ground.cells) // MAX_CELLS + 1]
    level = axes @ cells.T if len(cells) else [[0], [0], [-ground.height]]
    return Ruler(
        xyz, axes, np.ascontiguousarray(level, np.float32), np.empty((3, size), np.float32)
    )


def extents_of(ruler: Ruler, runs: Runs, min_points: int = 0) -> Extents:
    """Measure clusters. Those with fewer than `min_points` get a size of 0, and no outline."""
    count = len(runs.points)
    extents = Extents(np.empty((count, TURNS, 2), np.float32), np.zeros(count, SIZE))
    measure_extents(ruler, runs, min_points, extents)
    return extents


@inline
def take_sample(ruler: Ruler, runs: Runs, cluster: int, size: int) -> int:
    """Write an even sample of at most `size` of a cluster's points. Count them."""
    (xyz, axes, _, out), spans = ruler, runs.spans
    stride, count, skip = runs.points[cluster] // size + 1, 0, 0
    for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
        point = spans[run, 0] + skip
        while point < spans[run, 1]:
            x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
            for axis in range(3):
                out[axis, count] = axes[axis, 0] * x + axes[axis, 1] * y + axes[axis, 2] * z
            point, count = point + stride, count + 1
        skip = point - spans[run, 1]
    return count


@bare_kernel
def measure_extents(ruler: Ruler, runs: Runs, min_points: int, out: Extents) -> None:
    """Fill `out`, whose sizes come as zeros."""
    sample, cells, outlines = ruler.sample, ruler.cells, out.outlines
    for cluster in range(len(runs.points)):
        if runs.points[cluster] < min_points:
            continue
        count, size = take_sample(ruler, runs, cluster, SAMPLE), out.sizes[cluster]
        size.width = math.inf
        for turn in range(TURNS):
            low, high = np.float32(math.inf), np.float32(-math.inf)
            for point in range(count):
                place = HEADINGS[turn, 0] * sample[0, point] + HEADINGS[turn, 1] * sample[1, point]
                low, high = (low if low < place else place), (high if high > place else place)
            outlines[cluster, turn, 0], outlines[cluster, turn, 1] = low, high
            size.length, size.width = max(size.length, high - low), min(size.width, high - low)
        bottom, top = np.float32(math.inf), np.float32(-math.inf)
        for point in range(count):
            bottom, top = min(bottom, sample[2, point]), max(top, sample[2, point])
        u = (outlines[cluster, 0, 0] + outlines[cluster, 0, 1]) / 2
        v = (outlines[cluster, TURNS // 2, 0] + outlines[cluster, TURNS // 2, 1]) / 2
        floor = cells[2, nearest_cell(cells, np.float32(u), np.float32(v))]
        size.top, size.bottom, size.ground = top - floor, bottom - floor, floor


@inline
def nearest_cell(cells: np.ndarray, u: np.float32, v: np.float32) -> int:
    """Which cell is nearest. The distance in dm² and the index share one integer, to vectorise."""
    best = np.int32(0x7FFFFFFF)
    for cell in range(cells.shape[1]):
        across, ahead = cells[0, cell] - u, cells[1, cell] - v
        square = min(np.float32(1e6), np.float32(100) * (across * across + ahead * ahead))
        best = min(best, np.int32(np.int32(square) * MAX_CELLS + cell))
    return int(best % MAX_CELLS)
