"""The sparse grid: a hash table of the occupied bricks, with linear probing.

A brick is four cells wide on the first three axes, and one on any others. Its key is its index on
each axis: packed into one word where three axes of a usual size will do, and else a word for each.
"""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline

MULTIPLIERS = np.array(
    [
        *(0xD1B54A32D192ED03, 0xABC98388FB8FAC03, 0x8CB92BA72F3D8DD7, 0x9E3779B97F4A7C15),
        *(0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53),
    ],
    np.uint64,
)
PACKED_MULTIPLIERS = (MULTIPLIERS[0],)
PACKED_BITS = 21  # For each axis of a packed key.
FINAL_MULTIPLIER = np.uint64(0x2545F4914F6CDD1D)
HALF = np.uint64(32)


class Table(NamedTuple):
    slots: np.ndarray  # A row of `bricks`, or 0 if empty. The length is a power of two.
    # A row is a mask of occupied cells, then the key. Row 0 is in no slot. Its one cell holds the
    # points that are not finite.
    bricks: np.ndarray
    # Of the hash, one for each word of a key. A packed key's is in a tuple, so that loops unroll.
    multipliers: tuple[np.uint64, ...] | np.ndarray


@inline
def axes_of(table: Table) -> int:
    return 3 if len(table.multipliers) == 1 else len(table.multipliers)


@inline
def finalise_hash(total: np.uint64) -> np.uint64:
    """Scramble the sum of key times multiplier, which alone collides on regular lattices."""
    return (total ^ total >> HALF) * FINAL_MULTIPLIER >> HALF


@inline
def hash_key(table: Table, key: np.ndarray) -> np.uint64:
    total = np.uint64(0)
    for word in range(len(table.multipliers)):
        total += key[word] * table.multipliers[word]
    return finalise_hash(total)


@inline
def find_slot(table: Table, key: np.ndarray, slot: np.uint64) -> np.uint64:
    """Probe from `slot`, the hash of `key`, to the slot of its brick or to an empty one."""
    while True:
        slot &= np.uint64(len(table.slots) - 1)
        brick = table.slots[slot]
        if brick == 0:
            return slot
        difference = np.uint64(0)
        for word in range(len(table.multipliers)):
            difference |= table.bricks[brick, 1 + word] ^ key[word]
        if not difference:
            return slot
        slot += np.uint64(1)


@inline
def insert(key: np.ndarray, hashed: np.uint64, count: int, table: Table) -> tuple[np.uint32, int]:
    """Return the brick with `key`, added empty if it is new, and the new `count` of bricks."""
    slot = find_slot(table, key, hashed)
    brick = table.slots[slot]
    if brick:
        return brick, count
    brick = table.slots[slot] = np.uint32(count)
    table.bricks[brick, 0] = 0
    for word in range(len(table.multipliers)):
        table.bricks[brick, 1 + word] = key[word]
    return brick, count + 1


@bare_kernel
def add_bricks(bricks: np.ndarray, count: int, table: Table, out_rows: np.ndarray) -> int:
    """Add another table's `bricks`, and note the row of each in this one. Return the new count."""
    out_rows[0] = 0
    for brick in range(1, len(bricks)):
        mask, key = bricks[brick, 0], bricks[brick, 1:]
        out_rows[brick], count = insert(key, hash_key(table, key), count, table)
        table.bricks[out_rows[brick], 0] |= mask
    return count
