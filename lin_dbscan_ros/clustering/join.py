"""Join the dense cells that touch by union-find, a brick at a time.

A piece is a connected set of cells within one brick. Shifts of its mask tell which bricks it can
touch and where, so the table is probed a few times a piece, and not 13 times a cell.
"""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering import neighbours
from lin_dbscan_ros.clustering.masks import Mask, dilate, first_piece, lowest, rank
from lin_dbscan_ros.clustering.neighbours import REACHED, STEP, Search
from lin_dbscan_ros.clustering.table import Table, find_slot, hash_key
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.intrinsics import LANES, count_bits, store_lanes


class Cells(NamedTuple):
    first: np.ndarray  # For each brick, the number of its first cell.
    dense: np.ndarray  # For each brick, the mask of its dense cells.


@inline
def _find_root(parent: np.ndarray, cell: np.uint32) -> np.uint32:
    while parent[cell] != cell:
        parent[cell] = parent[parent[cell]]  # Path halving: flattens the tree with no second pass.
        cell = parent[cell]
    return cell


@bare_kernel
def find_pieces(
    bricks: np.ndarray, counts: np.ndarray, min_pts: int, dense: np.ndarray, parent: np.ndarray
) -> None:
    """Mask the `dense` cells. Each one's `parent` is its piece's first cell, any other's is 0."""
    dense[0] = parent[0] = 0
    base = np.uint64(1)
    for brick in range(1, len(bricks)):
        occupied = left = bricks[brick, 0]
        kept = occupied
        while left and min_pts > 1:
            bit = lowest(left)
            cell = base + rank(occupied, bit)
            kept ^= bit * Mask(counts[cell] < min_pts)
            parent[cell] = 0
            left ^= bit
        dense[brick] = kept
        while kept:
            piece = first_piece(kept)
            kept ^= piece
            root = base + rank(occupied, lowest(piece))
            room = len(parent) - np.int64(base)
            if piece == occupied and np.int64(count_bits(piece)) <= 2 * LANES <= room:
                # The usual case, with no loop to mispredict. Later bricks write over the excess.
                store_lanes(parent, np.int64(base), root)
                store_lanes(parent, np.int64(base) + LANES, root)
                break
            while piece:
                parent[base + rank(occupied, lowest(piece))] = root
                piece ^= lowest(piece)
        base += count_bits(occupied)


@inline
def _unite(
    root: np.uint32, base: np.uint32, occupied: Mask, touched: Mask, parent: np.ndarray
) -> np.uint32:
    """Unite a cluster with those of the `touched` cells of one brick. Return its new root."""
    while touched:
        bit = lowest(touched)
        touched &= ~dilate(dilate(bit) & touched)  # These are of the same piece.
        other = _find_root(parent, parent[base + rank(occupied, bit)])
        parent[max(root, other)] = root = min(root, other)
    return root


@bare_kernel
def join_pieces(
    table: Table, cells: Cells, share: tuple[int, int], search: Search, parent: np.ndarray
) -> None:
    """Unite the pieces in a `share` of the bricks with those that they touch."""
    steps, bloom, found, key = search
    bricks, axes = table.bricks, len(table.multipliers)
    for brick in range(len(cells.dense)):
        if cells.dense[brick]:
            neighbours.add_to_bloom(table, bricks[brick, 1:], bloom)
    for brick in range(share[0], share[1]):
        left = cells.dense[brick]
        while left:
            piece = first_piece(left)
            left ^= piece
            cell = cells.first[brick] + rank(bricks[brick, 0], lowest(piece))
            root = _find_root(parent, parent[cell])
            end = neighbours.list_directions(table, piece, found)
            first, end = neighbours.extend_directions(table, bricks[brick, 1:], end, search)
            for row in range(first, end):
                step = found[row, STEP]
                for axis in range(axes):
                    key[axis] = bricks[brick, 1 + axis] + steps[step, axis]
                hashed = hash_key(table, key)
                # Only the second half of the steps: each pair is seen from one side.
                if np.int64(step) > len(steps) // 2 and neighbours.may_hold(bloom, hashed):
                    other = table.slots[find_slot(table, key, hashed)]
                    touched = found[row, REACHED] & cells.dense[other]
                    root = _unite(root, cells.first[other], bricks[other, 0], touched, parent)


@bare_kernel
def merge_forests(other: np.ndarray, parent: np.ndarray) -> None:
    """Unite in `parent` what another thread has united in `other`."""
    for cell in range(len(parent)):
        if other[cell] != parent[cell]:
            one, two = _find_root(parent, parent[cell]), _find_root(parent, other[cell])
            parent[max(one, two)] = min(one, two)
