"""Put the points into the grid."""

import numpy as np

from lin_dbscan_ros.clustering.intrinsics import count_bits
from lin_dbscan_ros.clustering.kernel import inline, kernel
from lin_dbscan_ros.clustering.masks import ONE, rank
from lin_dbscan_ros.clustering.runs import (
    BLOCK,
    Layout,
    floor_block,
    list_runs,
    mark_changes,
    whole_index,
)
from lin_dbscan_ros.clustering.table import Mixers, occupy

FLAT = 1.0  # The cell on an axis that the points lack: inside a brick, so no probe goes that way.


@inline
def _locate(cells: np.ndarray, point: np.uint64, mixers: Mixers, key: np.ndarray) -> int:
    """Write the key of a point's brick, and return its cell's bit there: -1 if it has no cell."""
    bit = 0
    for axis in range(len(mixers)):
        cell = cells[axis, point]
        if not abs(cell) < np.inf:
            return -1
        index = whole_index(cell)
        if axis < 3:
            bit |= (index & 3) << 2 * axis
            index >>= 2
        key[axis] = index
    return bit


@kernel
def fill(
    layout: Layout,
    gamma: np.floating,
    mixers: Mixers,
    slots: np.ndarray,
    bricks: np.ndarray,
    starts: np.ndarray,
    homes: np.ndarray,
    run_of: np.ndarray,
    progress: tuple[int, int, int],
) -> tuple[int, int, int]:
    """Note each point's run, and each run's home: 64 times its brick, plus its cell's bit.

    `progress` counts the points, runs and bricks so far. It is returned at the end, or earlier if
    the table needs to grow.
    """
    done, runs, count = progress
    cells = np.full((len(mixers), BLOCK), FLAT, type(gamma))
    changed = np.empty(BLOCK, np.uint32)
    key = np.empty(len(mixers), np.uint64)
    while done < len(run_of):
        size = min(BLOCK, len(run_of) - done)
        if count + size > len(bricks):
            break
        floor_block(layout, done, size, gamma, cells)
        mark_changes(cells, mixers, changed)
        earlier, runs = runs, list_runs(changed, done, size, runs, starts, run_of)
        for run in range(np.uint64(earlier), np.uint64(runs)):
            bit = _locate(cells, np.uint64(starts[run] - done), mixers, key)
            if bit < 0:
                homes[run] = 0
            else:
                brick, count = occupy(slots, bricks, count, key, ONE << np.uint64(bit), mixers)
                homes[run] = 64 * brick + bit
        done += size
    starts[runs] = done
    return done, runs, count


@kernel
def number_cells(bricks: np.ndarray, bases: np.ndarray) -> int:
    """Number the cells brick by brick: write where each brick's begin, and return their count."""
    count = np.uint64(0)
    for brick in range(len(bricks)):
        bases[brick] = count
        count += count_bits(bricks[brick, 0])
    return int(np.int64(count))


@kernel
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
    for run in range(len(homes)):
        brick, bit = homes[run] >> 6, np.uint64(homes[run] & 63)
        cell = bases[brick] + rank(bricks[brick, 0], ONE << bit)
        homes[run] = cell
        met[listed] = cell
        listed += np.uint64(counts[cell] == 0)
        counts[cell] += starts[run + 1] - starts[run]
    return int(np.int64(listed))


@kernel
def find_leaders(starts: np.ndarray, homes: np.ndarray, leaders: np.ndarray) -> None:
    """Write the first point of each cell, given each run's cell."""
    for run in range(len(homes) - 1, -1, -1):
        leaders[homes[run]] = starts[run]
