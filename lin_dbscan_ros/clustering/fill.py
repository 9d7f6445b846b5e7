"""Put the points into the grid."""

import numpy as np

from lin_dbscan_ros.clustering.runs import BLOCK, Block, Points, Runs, find_runs
from lin_dbscan_ros.clustering.table import Table, finalise_hash, insert
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE
from lin_dbscan_ros.jit.intrinsics import prefetch_element

MAX_EXACT = 2.0**53  # From here on, no two floats differ by 1.
MAX_EXACT_BITS = int(np.float64(MAX_EXACT).view(np.int64))
NO_CELL = 64  # In place of a bit, for a point that is not finite.
CACHED_BRICKS = 10_000  # About as many as stay in a second-level cache.


@inline
def _to_index(cell: float) -> int:
    """Turn a cell into an int64, so that exactly the same cells are equal or adjacent."""
    size = np.float64(abs(cell))
    # Beyond MAX_EXACT, each float is 2 more than the float before it, so even 1e308 fits.
    beyond = int(np.float64(max(size, MAX_EXACT)).view(np.int64)) - MAX_EXACT_BITS
    index = int(min(size, MAX_EXACT)) + 2 * beyond
    return -index if cell < 0 else index


@inline
def _locate(table: Table, count: int, block: Block, bits: np.ndarray) -> None:
    """Write the key and hash of each cell's brick, and its bit there. The loop vectorises."""
    for run in range(count):
        total, bit = np.uint64(0), 0
        for axis in range(len(table.multipliers)):
            cell = block.cells[axis * BLOCK + run]
            index = _to_index(cell)
            if axis < 3:
                bit |= (index & 3) << 2 * axis
                index >>= 2
            bit |= 0 if abs(cell) < np.inf else NO_CELL
            block.keys[axis * BLOCK + run] = index
            total += np.uint64(index) * table.multipliers[axis]
        block.hashes[run], bits[run] = finalise_hash(total), bit


@inline
def _prefetch_bricks(table: Table, hashes: np.ndarray) -> None:
    """Bring a block's bricks into the cache all at once. The probes would wait for each in turn."""
    slots, bricks, _ = table
    last, width = np.uint64(len(slots) - 1), bricks.shape[1]
    for hashed in hashes:
        prefetch_element(slots, hashed & last)
    for hashed in hashes:
        row = slots[hashed & last] * width
        prefetch_element(bricks, row)
        prefetch_element(bricks, row + width - 1)  # A row can lie across two cache lines.


@bare_kernel
def fill(
    points: Points, progress: tuple[int, int, int], block: Block, table: Table, out: Runs
) -> tuple[int, int, int]:
    """Add the points to the `table`, and list their runs. `out` has room for one to each point.

    Return `progress`, the points, runs and bricks so far: at the end, or when the table is full.
    """
    done, runs, count = progress
    while done < len(out.cell):
        size = min(BLOCK, len(out.cell) - done)
        if count + size > len(table.bricks):
            break
        found = find_runs(points, (done, size), table, block, out.start[runs:])
        bits = out.cell[runs:]
        _locate(table, found, block, bits)
        if count > CACHED_BRICKS:
            _prefetch_bricks(table, block.hashes[:found])
        for run in range(found):
            if bits[run] < NO_CELL:
                brick, count = insert(block.keys[run::BLOCK], block.hashes[run], count, table)
                table.bricks[brick, 0] |= ONE << bits[run]
                bits[run] += 64 * brick
            else:
                bits[run] = 0
        done, runs = done + size, runs + found
    out.start[runs] = done
    return done, runs, count
