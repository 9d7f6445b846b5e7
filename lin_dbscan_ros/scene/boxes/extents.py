"""A cluster's points in level axes, with their sums and bounds."""

import math

import numpy as np

from lin_dbscan_ros.jit import inline

# LLVM does not vectorise a sum or a minimum of floats, because of rounding and NaN. It does
# vectorise many partial results, one in each lane.
LANES = 128
SUM_U, SUM_V, SUM_HEIGHT, LOW_U, BOTTOM, NEAREST, HIGH_U, TOP, FARTHEST = range(9)
EXTENTS = 9


@inline
def fast_min(a: float, b: float) -> float:
    """`min` as one instruction, with no check for NaN."""
    return a if a < b else b


@inline
def fast_max(a: float, b: float) -> float:
    """`max` as one instruction."""
    return a if a > b else b


@inline
def to_level_axes(xyz: np.ndarray, spans: np.ndarray, axes: np.ndarray, out: np.ndarray) -> None:
    """Write the u, v and height of the points in `spans` to the start of `out`'s rows."""
    ux, uy, uz = axes[0, 0], axes[0, 1], axes[0, 2]
    vx, vy, vz = axes[1, 0], axes[1, 1], axes[1, 2]
    hx, hy, hz = axes[2, 0], axes[2, 1], axes[2, 2]
    place = np.uint64(0)  # Unsigned: a check for negative indices stops SIMD.
    for run in range(len(spans)):
        first, length = np.uint64(spans[run, 0]), np.uint64(spans[run, 1] - spans[run, 0])
        for step in range(length):
            x, y, z = xyz[0, first + step], xyz[1, first + step], xyz[2, first + step]
            out[0, place + step] = ux * x + uy * y + uz * z
            out[1, place + step] = vx * x + vy * y + vz * z
            out[2, place + step] = hx * x + hy * y + hz * z
        place += length


@inline
def find_extents(level: np.ndarray, count: int, lanes: np.ndarray, extents: np.ndarray) -> None:
    """Fill the `extents` of the first `count` points of `level`. Ranges are squared."""
    used = min(count, LANES)
    for kind in range(EXTENTS):
        extents[kind] = 0.0 if kind < LOW_U else math.inf if kind < HIGH_U else -math.inf
        for lane in range(used):
            lanes[kind * LANES + lane] = extents[kind]
    for first in range(0, count, LANES):
        for lane in range(min(LANES, count - first)):
            point = np.uint64(first + lane)
            _accumulate(lanes, lane, level[0, point], level[1, point], level[2, point])
    for lane in range(used):
        for kind in range(EXTENTS):
            value, old = lanes[kind * LANES + lane], extents[kind]
            bound = fast_min(old, value) if kind < HIGH_U else fast_max(old, value)
            extents[kind] = old + value if kind < LOW_U else bound


@inline
def _accumulate(lanes: np.ndarray, lane: int, u: float, v: float, height: float) -> None:
    """`lanes` is flat so that LLVM sees that its rows do not overlap."""
    lanes[SUM_U * LANES + lane] += u
    lanes[SUM_V * LANES + lane] += v
    lanes[SUM_HEIGHT * LANES + lane] += height
    lanes[LOW_U * LANES + lane] = fast_min(lanes[LOW_U * LANES + lane], u)
    lanes[HIGH_U * LANES + lane] = fast_max(lanes[HIGH_U * LANES + lane], u)
    lanes[BOTTOM * LANES + lane] = fast_min(lanes[BOTTOM * LANES + lane], height)
    lanes[TOP * LANES + lane] = fast_max(lanes[TOP * LANES + lane], height)
    square = u * u + v * v + height * height
    lanes[NEAREST * LANES + lane] = fast_min(lanes[NEAREST * LANES + lane], square)
    lanes[FARTHEST * LANES + lane] = fast_max(lanes[FARTHEST * LANES + lane], square)
