"""An even, repeatable sample of a frame."""

import math

import numpy as np

from lin_dbscan_ros.jit import kernel

BLOCK = 32
EACH_BYTE = np.uint64(0x0101_0101_0101_0101)
FAR = 1000.0  # Metres. Further points are strays, and their squares can overflow.
GOLDEN = 0.6180339887498949


def sample(xyz: np.ndarray, kept: np.ndarray, size: int) -> np.ndarray:
    """Up to `size` kept points, planar.

    They are chosen by rank among the kept, so it makes no difference whether a driver leaves its
    missing readings in or out.
    """
    counts = np.empty(len(kept) // BLOCK + 1, np.uint8)
    total = count_kept(kept, kept[: len(kept) // BLOCK * BLOCK].view(np.uint64), counts)
    picks = np.empty(min(size, total), np.int64)
    pick(kept, counts, total, picks)
    points = np.empty((3, len(picks)), np.float32)
    count = gather(xyz, picks, points)
    return points if count == len(picks) else points[:, :count].copy()


def median(values: np.ndarray) -> float:
    """Of a 1-D array, which is left partly sorted. NumPy's own takes several times as long."""
    if not len(values):
        return math.nan
    low, high = (len(values) - 1) // 2, len(values) // 2
    values.partition((low, high))
    return (float(values[low]) + float(values[high])) / 2


@kernel
def count_kept(kept: np.ndarray, words: np.ndarray, counts: np.ndarray) -> int:
    """Count the kept points of each block, and of all. `words` is the whole blocks of `kept`."""
    total = rest = 0
    for block in range(len(words) // 4):
        sums = words[4 * block] + words[4 * block + 1] + words[4 * block + 2] + words[4 * block + 3]
        counts[block] = (sums * EACH_BYTE) >> np.uint64(56)  # The top byte gets the sum of all.
        total += int(np.int64(counts[block]))
    for point in range(8 * len(words), len(kept)):
        rest += kept[point]
    counts[-1] = rest
    return total + rest


@kernel
def pick(kept: np.ndarray, counts: np.ndarray, total: int, picks: np.ndarray) -> None:
    """Choose one point from each equal run of the kept ones."""
    block = before = 0
    length = total / len(picks)
    for run in range(len(picks)):
        # A fixed offset would fall in step with the image's columns or a lidar's rings.
        rank = min(int((run + run * GOLDEN - int(run * GOLDEN)) * length), total - 1)
        while before + counts[block] <= rank:
            before += counts[block]
            block += 1
        point, passed = block * BLOCK, before
        if counts[block] == BLOCK:
            point += rank - before
        else:
            while passed + kept[point] <= rank:
                passed += kept[point]
                point += 1
        picks[run] = point


@kernel
def gather(xyz: np.ndarray, picks: np.ndarray, points: np.ndarray) -> int:
    """Copy the picks that are no strays, and count them."""
    count = 0
    for point in picks:
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        if max(abs(x), abs(y), abs(z)) < FAR:
            points[0, count], points[1, count], points[2, count] = x, y, z
            count += 1
    return count
