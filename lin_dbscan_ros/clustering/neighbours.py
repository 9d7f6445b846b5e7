"""Which of a piece's 3^d - 1 neighbouring bricks are worth a look in the table.

Shifts of its mask rule out most directions in x, y and z. A Bloom filter rules out most of the
rest. It holds each dense brick's first three indices, its first four, and so on. It fits a cache
that the table does not, and in 8-D it ends a search at the axis where the data thins out.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.masks import Mask, dilate_axis
from lin_dbscan_ros.clustering.table import Table, finalise_hash
from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.jit.blocks import ONE

HERE = 13  # Of the 27 directions, counted as base-3 numbers, the one that stays in the brick.
STEP, REACHED, SUM = range(3)


class Search(NamedTuple):
    steps: np.ndarray  # The 3^d offsets to neighbouring keys. The second half mirrors the first.
    bloom: np.ndarray
    found: np.ndarray  # Rows of a STEP's number, the cells REACHED there, and its hash SUM so far.
    key: np.ndarray


@cache
def _steps(axes: int) -> np.ndarray:
    steps = np.indices((3,) * axes).reshape(axes, -1).T - 1
    return np.ascontiguousarray(steps, np.int64).view(np.uint64)


def new_search(bricks: int, axes: int) -> Search:
    # With 8 to 16 bits an entry, about a tenth of the absent keys pass.
    bloom = np.zeros(1 << (bricks * (axes - 2) // 8).bit_length(), np.uint64)
    return Search(_steps(axes), bloom, np.empty((3**axes, 3), np.uint64), np.empty(axes, np.uint64))


@inline
def _bloom_bit(bloom: np.ndarray, hashed: np.uint64) -> tuple[np.uint64, np.uint64]:
    return hashed >> 6 & np.uint64(len(bloom) - 1), ONE << (hashed & np.uint64(63))


@inline
def may_hold(bloom: np.ndarray, hashed: np.uint64) -> bool:
    """Tell whether a dense brick may have the key, or the start of a key, with this hash."""
    word, bit = _bloom_bit(bloom, hashed)
    return bloom[word] & bit != 0


@inline
def add_to_bloom(table: Table, key: np.ndarray, bloom: np.ndarray) -> None:
    total = key[0] * table.multipliers[0] + key[1] * table.multipliers[1]
    for axis in range(2, len(table.multipliers)):
        total += key[axis] * table.multipliers[axis]
        word, bit = _bloom_bit(bloom, finalise_hash(total))
        bloom[word] |= bit


@inline
def list_directions(table: Table, piece: Mask, found: np.ndarray) -> np.uint64:
    """List each direction in which a piece borders a brick, and the cells that it reaches there."""
    end = np.uint64(0)
    for x in range(1, 3):
        along_y = dilate_axis(dilate_axis(piece, 0)[x], 1)
        for y in range(3):
            along_z = dilate_axis(along_y[y], 2)
            for z in range(3):
                direction = 9 * x + 3 * y + z
                if direction > HERE or (direction == HERE and len(table.multipliers) > 3):
                    # Always written and only sometimes kept: a branch could not be predicted.
                    found[end, STEP], found[end, REACHED] = direction, along_z[z]
                    end += np.uint64(along_z[z] != 0)
    return end


@inline
def extend_directions(
    table: Table, key: np.ndarray, end: np.uint64, search: Search
) -> tuple[np.uint64, np.uint64]:
    """Extend the directions into steps on all axes. Return where their rows begin and end."""
    first, found, multipliers = np.uint64(0), search.found, table.multipliers
    for row in range(end if len(multipliers) > 3 else first):
        direction, found[row, SUM] = int(np.int64(found[row, STEP])), 0
        for axis, digit in enumerate((direction // 9, direction // 3 % 3, direction % 3)):
            found[row, SUM] += (key[axis] + np.uint64(digit - 1)) * multipliers[axis]
    for axis in range(3, len(multipliers)):
        earlier, first, multiplier = first, end, multipliers[axis]
        for row in range(earlier, first):
            step, reached = 3 * np.int64(found[row, STEP]), found[row, REACHED]
            level = found[row, SUM] + key[axis] * multiplier
            for digit, total in enumerate((level - multiplier, level, level + multiplier)):
                found[end, STEP], found[end, REACHED] = step + digit, reached
                found[end, SUM] = total
                end += np.uint64(may_hold(search.bloom, finalise_hash(total)))
    return first, end
