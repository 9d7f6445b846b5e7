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
HEADINGS = np.array([(math.cos(a), math.sin(a)) for a in np.arange(TURNS) * math.pi / TURNS])


class Extents(NamedTuple):
    """Of each cluster, in metres along the level axes."""

    lows: np.ndarray  # (k, TURNS) where it starts along each of the `HEADINGS`,
    highs: np.ndarray  # and where it ends.
    sizes: np.ndarray  # (k, 3) its longest and shortest extent, and the height of its top.
    bottom: np.ndarray  # (k,) the height of that. Heights are above the nearest ground.
    ground: np.ndarray  # (k,) that ground's height above the sensor.


def extents_of(xyz: np.ndarray, runs: Runs, ground: Ground) -> Extents:
    """Measure clusters. The ground's height must be known."""
    count, axes = len(runs.points), np.array(ground.axes)
    cells = ground.cells[:: len(ground.cells) // MAX_CELLS + 1]
    level = np.einsum("ij,nj->in", axes, cells) if len(cells) else [[0], [0], [-ground.height]]
    (lows, highs), (bottom, floor) = np.empty((2, count, TURNS)), np.empty((2, count))
    extents = Extents(lows, highs, np.empty((count, 3)), bottom, floor)
    sample = np.empty((SAMPLE, 3))
    measure_extents(xyz, runs, (axes, np.array(level, np.float32, order="C")), sample, extents)
    return extents


@bare_kernel
def take_sample(
    xyz: np.ndarray, runs: Runs, cluster: int, axes: np.ndarray, out: np.ndarray
) -> int:
    """Write an even sample of a cluster's points, along the level `axes`. Return its size."""
    stride, count, skip = runs.points[cluster] // len(out) + 1, 0, 0
    for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
        point = runs.spans[run, 0] + skip
        while point < runs.spans[run, 1]:
            for axis in range(3):
                out[count, axis] = along(axes, axis, xyz, point)
            point, count = point + stride, count + 1
        skip = point - runs.spans[run, 1]
    return count


@inline
def along(axes: np.ndarray, axis: int, xyz: np.ndarray, point: int) -> float:
    """A point's coordinate along one of the `axes`."""
    x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
    return axes[axis, 0] * x + axes[axis, 1] * y + axes[axis, 2] * z


@bare_kernel
def measure_extents(
    xyz: np.ndarray, runs: Runs, ground: tuple, sample: np.ndarray, out: Extents
) -> None:
    """Fill `out`. `ground` is the level axes, and (3, m) ground points along them."""
    axes, cells = ground
    for cluster in range(len(runs.points)):
        size = take_sample(xyz, runs, cluster, axes, sample)
        lows, highs = out.lows[cluster], out.highs[cluster]
        lows[:], highs[:], length, width = np.inf, -np.inf, 0.0, np.inf
        for point in range(size):
            widen(sample[point, 0], sample[point, 1], lows, highs)
        for turn in range(TURNS):
            length, width = (
                max(length, highs[turn] - lows[turn]),
                min(width, highs[turn] - lows[turn]),
            )
        bottom, top = np.inf, -np.inf
        for point in range(size):
            bottom, top = min(bottom, sample[point, 2]), max(top, sample[point, 2])
        u = (out.lows[cluster, 0] + out.highs[cluster, 0]) / 2
        v = (out.lows[cluster, TURNS // 2] + out.highs[cluster, TURNS // 2]) / 2
        floor = cells[2, nearest_cell(cells[0], cells[1], np.float32(u), np.float32(v))]
        out.sizes[cluster, 0], out.sizes[cluster, 1], out.sizes[cluster, 2] = (
            length,
            width,
            top - floor,
        )
        out.bottom[cluster], out.ground[cluster] = bottom - floor, floor


@inline
def widen(u: float, v: float, lows: np.ndarray, highs: np.ndarray) -> None:
    """Make an outline hold a point."""
    for turn in range(TURNS):
        place = HEADINGS[turn, 0] * u + HEADINGS[turn, 1] * v
        lows[turn], highs[turn] = min(lows[turn], place), max(highs[turn], place)


@inline
def nearest_cell(us: np.ndarray, vs: np.ndarray, u: np.float32, v: np.float32) -> int:
    """Which cell is nearest. The distance in dm² and the index share one integer, to vectorise."""
    best = np.int32(0x7FFFFFFF)
    for cell in range(len(us)):
        across, ahead = us[cell] - u, vs[cell] - v
        square = min(np.float32(1e6), np.float32(100) * (across * across + ahead * ahead))
        best = min(best, np.int32(np.int32(square) * MAX_CELLS + cell))
    return int(best % MAX_CELLS)
