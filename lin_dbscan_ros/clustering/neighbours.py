"""Which of a piece's 3^d - 1 neighbouring bricks are worth a look in the table.

Shifts of its mask rule out most directions in x, y and z. A Bloom filter rules out most of the
rest. It holds each dense brick's first three indices, its first four, and so on. It fits a cache
that the table does not, and in 8-D it ends a search at the axis where the data thins out.

Each loop always writes a candidate and only sometimes keeps it: a branch could not be predicted.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.masks import Mask, dilate_axis
from lin_dbscan_ros.clustering.table import MULTIPLIERS, PACKED_BITS, Table, finalise_hash
from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.jit.blocks import ONE
from lin_dbscan_ros.jit.intrinsics import prefetch_element

HERE = 13  # Of the 27 directions, counted as base-3 numbers, the one that stays in the brick.
ROWS = 2048  # Of candidates, for a batch of pieces.
# A piece, a step from it, the cells reached there, and the total of its hash so far.
CANDIDATE = np.dtype(
    [(name, np.uint64) for name in ("piece", "step", "reached", "total")], align=True
)


class Pieces(NamedTuple):
    """The connected sets of dense cells within single bricks."""

    mask: np.ndarray
    brick: np.ndarray
    cell: np.ndarray  # The number of the first.


class Search(NamedTuple):
    steps: np.ndarray  # The 3^d offsets to neighbouring keys. The second half mirrors the first.
    sums: np.ndarray  # What each of the 27 directions adds to the sum of a hash.
    bloom: np.ndarray
    found: np.ndarray  # Candidates.
    key: np.ndarray


@cache
def _steps(words: int) -> tuple[np.ndarray, np.ndarray]:
    axes = max(words, 3)
    signed = np.indices((3,) * axes, np.int64).reshape(axes, -1).T - 1
    if words == 1:
        signed = (signed * 2 ** (PACKED_BITS * np.arange(3))).sum(axis=1, keepdims=True)
    steps = np.ascontiguousarray(signed).view(np.uint64)
    return steps, (steps * MULTIPLIERS[:words])[:: len(steps) // 27, :3].sum(axis=1)


def new_search(bricks: int, words: int) -> Search:
    # With 8 to 16 bits an entry, about a tenth of the absent keys pass.
    bloom = np.zeros(1 << (bricks * max(words - 2, 1) // 8).bit_length(), np.uint64)
    steps, sums = _steps(words)
    found = np.empty(max(len(steps), ROWS), CANDIDATE)
    return Search(steps, sums, bloom, found, np.empty(words, np.uint64))


@inline
def _bloom_bit(bloom: np.ndarray, total: np.uint64) -> tuple[np.uint64, np.uint64]:
    hashed = finalise_hash(total)
    return hashed >> 6 & np.uint64(len(bloom) - 1), ONE << (hashed & np.uint64(63))


@inline
def add_to_bloom(table: Table, brick: int, bloom: np.ndarray) -> None:
    total = np.uint64(0)
    for axis in range(len(table.multipliers)):
        total += table.bricks[brick, 1 + axis] * table.multipliers[axis]
        if axis >= 2 or len(table.multipliers) == 1:
            word, bit = _bloom_bit(bloom, total)
            bloom[word] |= bit


@inline
def _sift(row: int, step: np.uint64, total: np.uint64, end: np.uint64, search: Search) -> np.uint64:
    """Copy a candidate to the `end` with a new step and sum. Keep it if it may meet a brick."""
    found, (word, bit) = search.found, _bloom_bit(search.bloom, total)
    found[end].piece, found[end].reached = found[row].piece, found[row].reached
    found[end].step, found[end].total = step, total
    return end + np.uint64(search.bloom[word] & bit != 0)


@inline
def _list_directions(
    table: Table, piece: int, mask: Mask, end: np.uint64, found: np.ndarray
) -> np.uint64:
    """Add a candidate for each direction in which a piece borders a brick. Return the new `end`."""
    for x in range(1, 3):
        along_y = dilate_axis(dilate_axis(mask, 0)[x], 1)
        for y in range(3):
            along_z = dilate_axis(along_y[y], 2)
            for z in range(3):
                direction = 9 * x + 3 * y + z
                if direction > HERE or (direction == HERE and len(table.multipliers) > 3):
                    found[end].piece, found[end].step = piece, direction
                    found[end].reached = along_z[z]
                    end += np.uint64(along_z[z] != 0)
    return end


@inline
def find_candidates(
    table: Table, pieces: Pieces, batch: range, search: Search
) -> tuple[np.uint64, np.uint64]:
    """List the steps from a `batch` of pieces that may meet a brick. Return their rows' span."""
    found, multipliers = search.found, table.multipliers
    first = end = listed = np.uint64(0)
    for piece in batch:
        listed = _list_directions(table, piece, pieces.mask[piece], listed, found)
    for row in range(listed):
        brick, total = pieces.brick[found[row].piece], search.sums[found[row].step]
        for word in range(min(len(multipliers), 3)):
            total += table.bricks[brick, 1 + word] * multipliers[word]
        found[row].total = total
        prefetch_element(search.bloom, _bloom_bit(search.bloom, total)[0])
    for row in range(listed):  # Apart: where each is stored depends on the filter's last answer.
        end = _sift(row, found[row].step, found[row].total, end, search)
    for axis in range(3, len(multipliers)):
        earlier, first = first, end
        for row in range(earlier, first):
            index = table.bricks[pieces.brick[found[row].piece], 1 + axis] - ONE
            for digit in range(np.uint64(3)):
                total = found[row].total + (index + digit) * multipliers[axis]
                end = _sift(row, np.uint64(3) * found[row].step + digit, total, end, search)
    return first, end
