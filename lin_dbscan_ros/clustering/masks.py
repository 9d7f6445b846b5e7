"""A brick is 4×4×4 cells, and a set of its cells is a mask: bit x + 4y + 16z of a uint64.

Constants are uint64 as well, because numba turns a mix of signed and unsigned into floats.
"""

import numpy as np

from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.jit.blocks import ONE
from lin_dbscan_ros.jit.intrinsics import count_bits

Mask = np.uint64
# For x, y and z: the cells at 0 on that axis, and the bits from one cell to the next along it.
LOW_FACES = (Mask(0x1111111111111111), Mask(0x000F000F000F000F), Mask(0x000000000000FFFF))
PITCHES = (Mask(1), Mask(4), Mask(16))
THREE = Mask(3)


@inline
def lowest(mask: Mask) -> Mask:
    """Keep only the first cell."""
    return mask & (~mask + ONE)


@inline
def rank(mask: Mask, cell: Mask) -> Mask:
    """Count the cells of `mask` that come before the single `cell`."""
    return count_bits(mask & (cell - ONE))


@inline
def dilate_axis(mask: Mask, axis: int) -> tuple[Mask, Mask, Mask]:
    """The cells within one step along `axis`: in the brick before, in this one and in the next."""
    low, pitch = LOW_FACES[axis], PITCHES[axis]
    across = THREE * pitch
    within = mask | (mask & ~low) >> pitch | (mask << pitch) & ~low
    return (mask & low) << across, within, (mask >> across) & low


@inline
def dilate(mask: Mask) -> Mask:
    """Add the cells of the same brick that touch those of `mask`."""
    for axis in range(3):
        mask = dilate_axis(mask, axis)[1]
    return mask


@inline
def first_piece(mask: Mask) -> Mask:
    """Flood fill: return the cells of `mask` that are connected to its first."""
    piece = lowest(mask)
    if piece == mask:
        return piece
    while True:
        # Three steps cross a brick, so this loop mostly ends at once, as the processor predicts.
        for _ in range(3):
            piece = dilate(piece) & mask
        if dilate(piece) & mask == piece:
            return piece
