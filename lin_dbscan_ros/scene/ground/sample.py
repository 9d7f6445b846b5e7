"""An even, repeatable sample of a frame."""

import math

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE, pack_marks
from lin_dbscan_ros.jit.intrinsics import count_bits

BLOCK = 64  # Points whose flags share a word.
FAR = 1000.0  # Metres. Further points are strays, and their squares can overflow.
GOLDEN = 0.6180339887498949


def sample(xyz: np.ndarray, kept: np.ndarray, size: int) -> np.ndarray:
    """Up to `size` kept points, planar.

    They are chosen by rank among the kept, so it makes no difference whether a driver leaves its
    missing readings in or out.
    """
    bits = np.empty(len(kept) // BLOCK + 1, np.uint64)
    total = pack_kept(kept, kept[: len(kept) // BLOCK * BLOCK].view(np.uint64), bits)
    points = np.empty((3, min(size, total)), np.float32)
    count = pick(xyz, bits, total, points)
    return points if count == points.shape[1] else points[:, :count].copy()


def median(values: np.ndarray) -> float:
    """Of a 1-D array, which is left partly sorted. NumPy's own takes several times as long."""
    if not len(values):
        return math.nan
    low, high = (len(values) - 1) // 2, len(values) // 2
    values.partition((low, high))
    return (float(values[low]) + float(values[high])) / 2


@bare_kernel
def pack_kept(kept: np.ndarray, words: np.ndarray, out: np.ndarray) -> int:
    """Write each block's flags as bits, and count them. `words` is the whole blocks of `kept`."""
    total = rest = np.uint64(0)
    for block in range(len(out) - 1):
        out[block] = pack_marks(words, block)
        total += count_bits(out[block])
    for point in range(8 * len(words), len(kept)):
        rest |= np.uint64(kept[point]) << np.uint64(point % BLOCK)
    out[-1] = rest
    return int(np.int64(total + count_bits(rest)))


@bare_kernel
def pick(xyz: np.ndarray, bits: np.ndarray, total: int, out: np.ndarray) -> int:
    """Copy one point from each equal run of the kept ones, unless it is a stray. Count them."""
    block = before = count = np.uint64(0)
    length = total / out.shape[1]
    for run in range(out.shape[1]):
        # A fixed offset would fall in step with the image's columns or a lidar's rings.
        rank = np.uint64(min(int((run + run * GOLDEN - int(run * GOLDEN)) * length), total - 1))
        # The first step is taken with no branch, which would often be mispredicted.
        step = np.uint64(before + count_bits(bits[block]) <= rank)
        before, block = before + step * count_bits(bits[block]), block + step
        while before + count_bits(bits[block]) <= rank:
            before, block = before + count_bits(bits[block]), block + ONE
        point = block * np.uint64(BLOCK) + _select(bits[block], rank - before)
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        if max(abs(x), abs(y), abs(z)) < FAR:
            out[0, count], out[1, count], out[2, count] = x, y, z
            count += ONE
    return int(np.int64(count))


@inline
def _select(bits: np.uint64, rank: np.uint64) -> np.uint64:
    """The place of the set bit that has `rank` others below it, by binary search."""
    if not ~bits:
        return rank
    place = np.uint64(0)
    for power in range(5, -1, -1):
        half = np.uint64(1 << power)
        place += half * np.uint64(count_bits(bits & ((ONE << (place + half)) - ONE)) <= rank)
    return place
