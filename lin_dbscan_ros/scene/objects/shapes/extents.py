"""A quick measure of clusters: their outline from above, and their heights over the ground."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.vectors import WIDTH, filled, put_vector, vector_at
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.runs import Runs

SAMPLE = 128  # Points of one cluster.
SPARE = 4  # Places after a sample, which `take_sample` may overwrite.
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


def make_ruler(xyz: np.ndarray, ground: Ground) -> Ruler:
    """The ground's height must be known."""
    axes, stride = ground.axes.astype(np.float32), len(ground.cells) // MAX_CELLS + 1
    seen = ground.cells if len(ground.cells) else [-ground.height * ground.up]
    cells = np.empty((3, -(-len(seen) // stride)), np.float32)
    level_cells(np.ascontiguousarray(seen, np.float32), stride, axes, cells)
    return Ruler(xyz, axes, cells)


def extents_of(ruler: Ruler, runs: Runs, min_points: int = 0) -> Extents:
    """Measure clusters. Those with fewer than `min_points` get a size of 0, and no outline."""
    shape = len(runs.points), TURNS
    lows, highs = np.empty(shape, np.float32), np.empty(shape, np.float32)
    extents = Extents(lows, highs, np.zeros(len(lows), SIZE))
    measure_extents(ruler, runs, min_points, np.empty(SAMPLE + SPARE, np.uint32), extents)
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
def take_sample(runs: Runs, cluster: int, out: np.ndarray) -> int:
    """List an even sample of a cluster's points, and count them. The end of `out` is SPARE."""
    stride = runs.points[cluster] // (len(out) - SPARE) + 1
    count = before = 0
    for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
        start, end = runs.spans[run, 0], runs.spans[run, 1]
        after = before + end - start
        last = int((after + stride - 1) / stride)
        while True:  # Most runs need one round, so it is seldom mispredicted.
            for place in range(count, count + SPARE):
                out[np.uint64(place)] = start - before + place * stride
            count += SPARE
            if count >= last:
                break
        count, before = last, after
    return count


@bare_kernel
def measure_extents(
    ruler: Ruler, runs: Runs, min_points: int, picks: np.ndarray, out: Extents
) -> None:
    """Fill `out`, whose sizes come as zeros. `picks` is room for a sample."""
    xyz, axes, cosines, sines = ruler.xyz, ruler.axes, vector_at(COSINES, 0), vector_at(SINES, 0)
    per_x = cosines * axes[0, 0] + sines * axes[1, 0]
    per_y = cosines * axes[0, 1] + sines * axes[1, 1]
    per_z = cosines * axes[0, 2] + sines * axes[1, 2]
    for cluster in range(len(runs.points)):
        if runs.points[cluster] < min_points:
            continue
        lows, highs = filled(math.inf, axes), filled(-math.inf, axes)
        bottom, top = np.float32(math.inf), np.float32(-math.inf)
        for index in range(take_sample(runs, cluster, picks)):
            x, y, z = xyz[0, picks[index]], xyz[1, picks[index]], xyz[2, picks[index]]
            places, height = per_x * x + per_y * y + per_z * z, along(axes, 2, x, y, z)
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
