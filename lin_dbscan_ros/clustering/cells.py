"""Number the cells of a filled grid, and count their points."""

import numpy as np

from lin_dbscan_ros.clustering.masks import ONE, rank
from lin_dbscan_ros.clustering.runs import BLOCK
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.intrinsics import count_bits, prefetch_element


@bare_kernel
def number_cells(bricks: np.ndarray, bases: np.ndarray) -> int:
    """Number the cells brick by brick: write where each brick's begin, and return their count."""
    count = np.uint64(0)
    for brick in range(len(bricks)):
        bases[brick] = count
        count += count_bits(bricks[brick, 0])
    return int(np.int64(count))


@bare_kernel
def tally(
    bricks: np.ndarray,
    bases: np.ndarray,
    starts: np.ndarray,
    homes: np.ndarray,
    counts: np.ndarray,
    met: np.ndarray,
) -> int:
    """Turn each home into its cell's number, and count each cell's points.

    The cells are listed in `met` in the order of their first points, and their number returned.
    """
    listed = np.uint64(0)
    for first in range(0, len(homes), BLOCK):
        # Two loops, so that the counts of a large grid have arrived by the second.
        runs = range(np.uint64(first), np.uint64(min(first + BLOCK, len(homes))))
        for run in runs:
            brick, bit = homes[run] >> 6, homes[run] & 63
            homes[run] = bases[brick] + rank(bricks[brick, 0], ONE << bit)
            prefetch_element(counts, homes[run])
        for run in runs:
            cell = homes[run]
            met[listed] = cell
            listed += np.uint64(counts[cell] == 0)
            counts[cell] += starts[run + ONE] - starts[run]
    return int(np.int64(listed))


@bare_kernel
def find_leaders(starts: np.ndarray, homes: np.ndarray, leaders: np.ndarray) -> None:
    """Write the first point of each cell, given each run's cell."""
    for run in range(len(homes) - 1, -1, -1):
        leaders[homes[run]] = starts[run]
