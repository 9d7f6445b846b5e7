"""Thin the solid readings to one for each cell."""

import numpy as np

from lin_dbscan_ros.clustering import cell_leaders
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.frame import Frame

MAX_CELL = np.float32(2**30)  # Cells from the origin that a hash can tell apart.
HASH = np.uint32(0x9E3779B1), np.uint32(0x85EBCA77), np.uint32(0xC2B2AE3D)  # Odd, with mixed bits.
OFFSET = np.uint32(0x27D4EB2F)  # So that no cell near the origin has the hash 0, which is "none".
SPAN = 1024  # Points of an unorganised cloud that are taken as one row.


def solid_cells(frame: Frame, solid: np.ndarray) -> np.ndarray:
    """The index of the first `solid` reading in each cell of side `gamma`, in rising order.

    Most readings share a cell with the one to their left or above. Only the rest go to the grid.
    """
    height, width = frame.cloud.shape
    rows = np.zeros((2, (width if min(height, width) > 1 else SPAN) + 1), np.uint32)
    is_new = np.empty(len(solid), bool)
    mark_new(frame.xyz, solid, np.float32(frame.params.gamma), rows, is_new)
    new = np.flatnonzero(is_new)
    return new[cell_leaders(frame.xyz.take(new, axis=1).T, frame.params.gamma)]


@inline
def cell_hash(coordinate: np.float32, gamma: np.float32, multiplier: np.uint32) -> np.uint32:
    """One axis's share of a cell's hash."""
    cell = np.floor(coordinate / gamma)
    return np.uint32(np.uint32(np.int32(cell if abs(cell) < MAX_CELL else MAX_CELL)) * multiplier)


@bare_kernel
def mark_new(
    xyz: np.ndarray, solid: np.ndarray, gamma: np.float32, rows: np.ndarray, out: np.ndarray
) -> None:
    """Mark the solid points whose cell differs from both neighbours'. `rows` holds hashes."""
    width = rows.shape[1] - 1
    for row in range((len(solid) + width - 1) // width):
        first, own, above = row * width, rows[row % 2], rows[1 - row % 2]
        mask, new = solid[first : first + width], out[first : first + width]
        xs, ys, zs = xyz[0, first:], xyz[1, first:], xyz[2, first:]
        for at in range(len(mask)):
            key = cell_hash(xs[at], gamma, HASH[0]) + cell_hash(ys[at], gamma, HASH[1])
            key = np.uint32(np.uint32(key + cell_hash(zs[at], gamma, HASH[2])) + OFFSET)
            own[at + 1] = key if mask[at] else np.uint32(0)
        for at in range(len(mask)):
            key = own[at + 1]
            new[at] = mask[at] & (key != own[at]) & (key != above[at + 1])
