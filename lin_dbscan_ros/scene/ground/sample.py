"""An even, repeatable sample of a frame."""

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel

BLOCK = 32
FAR = 1000.0  # Metres. Further points are strays, and their squares can overflow.
GOLDEN = 0.6180339887498949


@kernel
def count_kept(kept: np.ndarray, counts: np.ndarray) -> int:
    """Count the kept points of each block, and of all."""
    whole = len(kept) // BLOCK
    total = 0
    for block in range(whole):
        count = np.uint8(0)
        for offset in range(BLOCK):
            count = np.uint8(count + kept[np.uint64(block * BLOCK + offset)])
        counts[block] = count
        total += int(count)
    counts[whole] = 0
    for point in range(whole * BLOCK, len(kept)):
        counts[whole] += kept[point]
    return total + int(counts[whole])


@kernel
def pick(kept: np.ndarray, counts: np.ndarray, total: int, picks: np.ndarray) -> None:
    """Choose one point from each equal run of the kept ones."""
    block = before = 0
    for run in range(len(picks)):
        start, end = run * total // len(picks), (run + 1) * total // len(picks)
        # A fixed offset would fall in step with the image's columns or a lidar's rings.
        rank = start + int((run * GOLDEN - int(run * GOLDEN)) * (end - start))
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


def sample(xyz: np.ndarray, kept: np.ndarray, size: int) -> np.ndarray:
    """Up to `size` kept points, planar.

    They are chosen by rank among the kept, so it makes no difference whether a driver leaves its
    missing readings in or out.
    """
    counts = np.empty(len(kept) // BLOCK + 1, np.int64)
    total = count_kept(kept, counts)
    picks = np.empty(min(size, total), np.int64)
    pick(kept, counts, total, picks)
    points = xyz.take(picks, axis=1)
    return points.compress(np.abs(points).max(axis=0) < FAR, axis=1)
