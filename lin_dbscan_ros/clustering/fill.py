"""Put the points into the grid."""

import numpy as np

from lin_dbscan_ros.clustering.runs import BLOCK, Block, Points, Runs, find_runs
from lin_dbscan_ros.clustering.table import PACKED_BITS, Table, finalise_hash, insert
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE
from lin_dbscan_ros.jit.intrinsics import prefetch_element

MAX_EXACT = 2.0**53  # From here on, no two floats differ by 1.
MAX_EXACT_BITS = int(np.float64(MAX_EXACT).view(np.int64))
TOO_WIDE = -1  # In place of the points done: they do not fit packed keys.
NO_CELL = 64  # In place of a bit, for a point that is not finite.
PACKED_BIAS = np.float32(2 << PACKED_BITS)  # Half the cells that a packed axis has.
PACKED_REACH = PACKED_BIAS - np.float32(8)  # Cells from the origin. Their neighbours fit too.
TWO = np.uint64(2)
CACHED_BRICKS = 10_000  # About as many as stay in a second-level cache.


@inline
def _to_index(cell: float) -> int:
    """Turn a cell into an int64, so that exactly the same cells are equal or adjacent."""
    size = np.float64(abs(cell) if abs(cell) < np.inf else 0)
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
def _locate_packed(count: int, block: Block, bits: np.ndarray) -> bool:
    """Write each cell's bit, and its index from 0 on each axis. Tell whether all cells fit.

    All is in 32 bits: without AVX-512, x86 has no vector instruction from a float to 64.
    """
    origin, fit = (block.origin[0], block.origin[1], block.origin[2]), True
    for run in range(count):
        bit, near, finite = 0, True, True
        for axis in range(3):
            cell = block.cells[axis * BLOCK + run]
            place = cell - origin[axis]
            finite &= abs(cell) < np.float32(np.inf)
            near &= abs(place) < PACKED_REACH
            place = place if place < PACKED_REACH else PACKED_REACH
            place = place if place > -PACKED_REACH else -PACKED_REACH
            index = int(np.int32(place + PACKED_BIAS))
            bit |= (index & 3) << 2 * axis
            block.indices[axis * BLOCK + run] = index >> 2
        fit &= near == finite
        bits[run] = bit if finite else NO_CELL
    return fit


@inline
def _pack_keys(table: Table, count: int, block: Block) -> None:
    for run in range(count):
        key = np.uint64(0)
        for axis in range(3):
            key |= np.uint64(block.indices[axis * BLOCK + run]) << np.uint64(PACKED_BITS * axis)
        block.keys[run], block.hashes[run] = key, finalise_hash(key * table.multipliers[0])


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


@inline
def _add_cells(block: Block, count: int, table: Table, bits: np.ndarray) -> int:
    """Set each run's bit in its brick, and make `bits` into `Runs.cell`. Count the bricks."""
    for run in range(np.uint64(len(bits))):
        bit = np.uint64(bits[run])
        if bit < NO_CELL:
            brick, count = insert(block.keys[run::BLOCK], block.hashes[run], count, table)
            table.bricks[brick, 0] |= ONE << bit
            bits[run] = 64 * brick + bit
        else:
            bits[run] = 0
    return count


@inline
def _add_packed(block: Block, count: int, table: Table, bits: np.ndarray) -> int:
    """`_add_cells` for keys of one word. Most runs find their brick in the first slot."""
    slots, words, last = table.slots, table.bricks.reshape(-1), np.uint64(len(table.slots) - 1)
    for run in range(np.uint64(len(bits))):
        bit, key, slot = np.uint64(bits[run]), block.keys[run], block.hashes[run] & last
        if bit >= NO_CELL:
            bits[run] = 0
            continue
        row = TWO * slots[slot]
        while words[row + ONE] != key:
            if row:
                slot = slot + ONE & last
            else:
                slots[slot], words[2 * count], words[2 * count + 1] = count, 0, key
                count += 1
            row = TWO * slots[slot]
        bits[run] = np.uint64(32) * row + bit
    for cell in bits:  # Apart, or each probe would wait to learn where the last store went.
        words[TWO * (cell >> 6)] |= ONE << np.uint64(cell & 63)
    return count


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
        if len(table.multipliers) > 1:
            _locate(table, found, block, bits)
        elif _locate_packed(found, block, bits):
            _pack_keys(table, found, block)
        else:
            return TOO_WIDE, 0, 0
        if count > CACHED_BRICKS:
            _prefetch_bricks(table, block.hashes[:found])
        if len(table.multipliers) > 1:
            count = _add_cells(block, count, table, bits[:found])
        else:
            count = _add_packed(block, count, table, bits[:found])
        done, runs = done + size, runs + found
    out.start[runs] = done
    return done, runs, count
