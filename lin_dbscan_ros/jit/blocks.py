"""Work on a frame a block at a time, so that what one loop writes is in cache for the next.

Each loop over a block is a function of its own: Humble's LLVM leaves a nested one scalar.
"""

import numpy as np

from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.jit.intrinsics import count_bits

BLOCK = 2048
ONE = np.uint64(1)
BYTES_TO_BITS = np.uint64(0x0102040810204080)  # Sums eight little-endian flags into the top byte.
Rows = tuple[np.ndarray, np.ndarray, np.ndarray]


@inline
def rows_from(xyz: np.ndarray, first: int) -> Rows:
    """x, y and z from a point on. A loop that counts from 0 needs no check for negative indices."""
    return xyz[0, first:], xyz[1, first:], xyz[2, first:]


@inline
def pack_marks(words: np.ndarray, group: int) -> np.uint64:
    """A `group` of 64 marks, eight to a word, as bits. A loop over those mispredicts only once."""
    bits = np.uint64(0)
    for word in range(8):
        bits |= (words[8 * group + word] * BYTES_TO_BITS >> 56) << 8 * word
    return bits


@inline
def first_bit(bits: np.uint64) -> np.uint64:
    return count_bits(~bits & (bits - ONE))


@inline
def list_marks(marks: np.ndarray, size: int, first: int, points: np.ndarray, count: int) -> int:
    """Append `first` plus the index of each set mark to `points[:count]`. Return the new count."""
    for place in range(size, BLOCK):
        marks[place] = 0
    words = marks.view(np.uint64)
    for group in range((size + 63) // 64):
        bits = pack_marks(words, group)
        while bits:
            points[count] = first + 64 * group + np.int64(first_bit(bits))
            bits &= bits - ONE
            count += 1
    return count
