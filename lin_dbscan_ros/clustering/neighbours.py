"""Which of a piece's 3^d - 1 neighbouring bricks are worth a look in the table.

Shifts of its mask rule out most directions in x, y and z. A sieve rules out most of the rest: a bit
set of the hashes of each dense brick's first three indices, its first four, and so on. It fits a
cache that the table does not, and in 8-D it ends a search at the axis where the data thins out.
"""

from functools import cache

import numpy as np

from lin_dbscan_ros.clustering.masks import ONE, Mask, reach
from lin_dbscan_ros.clustering.table import Mixers, stir
from lin_dbscan_ros.jit import inline

HERE = 13  # Of the 27 directions, counted as base-3 numbers, the one that leads nowhere.
# A row of `found`: the number of a step, the cells reached there, and its key's sum so far.
STEP, REACHED, SUM = range(3)


@cache
def _steps(width: int) -> np.ndarray:
    """List the 3^width steps to neighbouring keys. The second half mirrors the first."""
    steps = np.indices((3,) * width).reshape(width, -1).T - 1
    return np.ascontiguousarray(steps, np.int64).view(np.uint64)


def search_scratch(bricks: int, width: int) -> tuple[np.ndarray, ...]:
    """Return the steps, an empty sieve, and room for the neighbours found and for one key."""
    # With 8 to 16 bits an entry, about a tenth of the absent keys pass.
    sieve = np.zeros(1 << (bricks * (width - 2) // 8).bit_length(), np.uint64)
    return _steps(width), sieve, np.empty((3**width, 3), np.uint64), np.empty(width, np.uint64)


@inline
def _sieve_bit(sieve: np.ndarray, hashed: np.uint64) -> tuple[np.uint64, np.uint64]:
    return hashed >> 6 & np.uint64(len(sieve) - 1), ONE << (hashed & np.uint64(63))


@inline
def passes(sieve: np.ndarray, hashed: np.uint64) -> bool:
    """Tell whether a dense brick may have the key, or the start of a key, with this hash."""
    word, bit = _sieve_bit(sieve, hashed)
    return sieve[word] & bit != 0


@inline
def add_to_sieve(sieve: np.ndarray, key: np.ndarray, mixers: Mixers) -> None:
    mixed = key[0] * mixers[0] + key[1] * mixers[1]
    for axis in range(2, len(mixers)):
        mixed += key[axis] * mixers[axis]
        word, bit = _sieve_bit(sieve, stir(mixed))
        sieve[word] |= bit


@inline
def list_directions(piece: Mask, mixers: Mixers, found: np.ndarray) -> np.uint64:
    """List in `found` each direction in which a piece borders a brick, and the cells it reaches.

    A row is always written and only sometimes kept: a branch could not be predicted.
    """
    end = np.uint64(0)
    for x in range(1, 3):
        along_y = reach(reach(piece, 0)[x], 1)
        for y in range(3):
            along_z = reach(along_y[y], 2)
            for z in range(3):
                direction = 9 * x + 3 * y + z
                if direction > HERE or (direction == HERE and len(mixers) > 3):
                    found[end, STEP], found[end, REACHED] = direction, along_z[z]
                    end += np.uint64(along_z[z] != 0)
    return end


@inline
def branch_out(
    key: np.ndarray, mixers: Mixers, sieve: np.ndarray, found: np.ndarray, end: np.uint64
) -> tuple[np.uint64, np.uint64]:
    """Extend the directions into steps on all axes. Return where their rows begin and end."""
    first = np.uint64(0)
    for row in range(end if len(mixers) > 3 else first):
        direction, found[row, SUM] = int(np.int64(found[row, STEP])), 0
        for axis, digit in enumerate((direction // 9, direction // 3 % 3, direction % 3)):
            found[row, SUM] += (key[axis] + np.uint64(digit - 1)) * mixers[axis]
    for axis in range(3, len(mixers)):
        earlier, first, mixer = first, end, mixers[axis]
        for row in range(earlier, first):
            step, reached = 3 * np.int64(found[row, STEP]), found[row, REACHED]
            level = found[row, SUM] + key[axis] * mixer
            for digit, mixed in enumerate((level - mixer, level, level + mixer)):
                found[end, STEP], found[end, REACHED] = step + digit, reached
                found[end, SUM] = mixed
                end += np.uint64(passes(sieve, stir(mixed)))
    return first, end
