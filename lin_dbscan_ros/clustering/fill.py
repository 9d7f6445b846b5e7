"""Put the points into the grid."""

import numpy as np

from lin_dbscan_ros.clustering.masks import ONE
from lin_dbscan_ros.clustering.runs import BLOCK, Layout, floor_block, list_runs, mark_changes
from lin_dbscan_ros.clustering.table import Mixers, enter, stir
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.intrinsics import prefetch_element

FLAT = 1.0  # The cell on an axis that the points lack: inside a brick, so no probe goes that way.
WHOLE = 2.0**53  # From here on, no two floats differ by 1.
WHOLE_BITS = int(np.float64(WHOLE).view(np.int64))
NO_CELL = 64
CACHED_BRICKS = 10_000  # About as many as stay in a second-level cache.


def fill_scratch(width: int, precision: np.dtype) -> tuple[np.ndarray, ...]:
    """Make the arrays that `fill` needs for one block."""
    cells, changed = np.full(width * BLOCK, FLAT, precision), np.empty(BLOCK, np.uint8)
    return cells, changed, np.empty(width * BLOCK, np.uint64), np.empty(BLOCK, np.uint64)


@inline
def _whole_index(cell: float) -> int:
    """Turn a cell into an int64, so that exactly the same cells are equal or adjacent."""
    size = np.float64(abs(cell))
    # Beyond WHOLE the floats are counted off in twos, so that even 1e308 fits.
    beyond = int(np.float64(max(size, WHOLE)).view(np.int64)) - WHOLE_BITS
    index = int(min(size, WHOLE)) + 2 * beyond
    return -index if cell < 0 else index


@inline
def _locate(
    cells: np.ndarray,
    count: int,
    mixers: Mixers,
    keys: np.ndarray,
    hashes: np.ndarray,
    bits: np.ndarray,
) -> None:
    """Write the key and hash of each cell's brick, and its bit there. The loop vectorises."""
    for run in range(count):
        mixed, bit = np.uint64(0), 0
        for axis in range(len(mixers)):
            index = _whole_index(cells[axis * BLOCK + run])
            if axis < 3:
                bit |= (index & 3) << 2 * axis
                index >>= 2
            bit |= 0 if abs(cells[axis * BLOCK + run]) < np.inf else NO_CELL
            keys[axis * BLOCK + run] = index
            mixed += np.uint64(index) * mixers[axis]
        hashes[run], bits[run] = stir(mixed), bit


@inline
def _fetch_bricks(slots: np.ndarray, bricks: np.ndarray, hashes: np.ndarray) -> None:
    """Bring a block's bricks into the cache all at once. The probes would wait for each in turn."""
    last = np.uint64(len(slots) - 1)
    for hashed in hashes:
        prefetch_element(slots, hashed & last)
    for hashed in hashes:
        row = slots[hashed & last] * bricks.shape[1]
        prefetch_element(bricks, row)
        prefetch_element(
            bricks, row + bricks.shape[1] - 1
        )  # A row can straddle two lines of the cache.


@bare_kernel
def fill(
    layout: Layout,
    gamma: np.floating,
    mixers: Mixers,
    slots: np.ndarray,
    bricks: np.ndarray,
    starts: np.ndarray,
    homes: np.ndarray,
    scratch: tuple[np.ndarray, ...],
    progress: tuple[int, int, int],
) -> tuple[int, int, int]:
    """Note each run's start, and its home: 64 times its brick, plus its cell's bit.

    `homes` has room for a run to each point. `progress` counts the points, runs and bricks so far.
    It is returned at the end, or earlier if the table needs to grow.
    """
    done, runs, count = progress
    cells, changed, keys, hashes = scratch
    while done < len(homes):
        size = min(BLOCK, len(homes) - done)
        if count + size > len(bricks):
            break
        floor_block(layout, done, size, gamma, cells)
        mark_changes(cells, mixers, size, changed)
        found = list_runs(cells, mixers, changed.view(np.uint64), layout, done, starts[runs:])
        bits = homes[runs:]
        _locate(cells, found, mixers, keys, hashes, bits)
        if count > CACHED_BRICKS:
            _fetch_bricks(slots, bricks, hashes[:found])
        for run in range(found):
            if bits[run] < NO_CELL:
                brick, count = enter(slots, bricks, count, keys[run::BLOCK], hashes[run], mixers)
                bricks[brick, 0] |= ONE << bits[run]
                bits[run] += 64 * brick
            else:
                bits[run] = 0
        done, runs = done + size, runs + found
    starts[runs] = done
    return done, runs, count
