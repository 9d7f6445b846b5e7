"""Work on a block of points at a time, and on their marks as the bits of a word.

Each loop over a block is a function of its own: Humble's LLVM leaves a nested one scalar.
"""

from typing import Any

import numpy as np

from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.jit.intrinsics import count_bits, prefetch_element
from lin_dbscan_ros.jit.vectors import Vector, vector_at

ONE = np.uint64(1)
BYTES_TO_BITS = np.uint64(0x0102040810204080)  # Sums eight little-endian flags into the top byte.
AHEAD = 1280  # Points. That is whole rows of the usual images: 320, 640 or 1280 wide.
Rows = tuple[np.ndarray, np.ndarray, np.ndarray]
Vectors = tuple[Vector, Vector, Vector]


@inline
def rows_from(xyz: np.ndarray, first: int) -> Rows:
    """x, y and z from a point on. A loop that counts from 0 needs no check for negative indices."""
    return xyz[0, first:], xyz[1, first:], xyz[2, first:]


@inline
def vectors_at(xyz: np.ndarray, first: int) -> Vectors:
    """x, y and z of eight points."""
    size = xyz.shape[1]
    return vector_at(xyz, first), vector_at(xyz, size + first), vector_at(xyz, 2 * size + first)


@inline
def fetch_ahead(xyz: np.ndarray, point: Any) -> None:
    """Start to bring a later point into the cache. A processor foresees only steady passes."""
    for axis in range(3):
        prefetch_element(xyz, axis * xyz.shape[1] + np.int64(point) + AHEAD)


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
