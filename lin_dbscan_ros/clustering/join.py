"""Join the dense cells that touch by union-find, a brick at a time.

A piece is a connected set of cells within one brick. Shifts of its mask tell which bricks it can
touch and where, so the table is probed a few times a piece, and not 13 times a cell.
"""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.masks import Mask, dilate, first_piece, lowest, rank
from lin_dbscan_ros.clustering.neighbours import (
    Pieces,
    Search,
    add_to_bloom,
    find_candidates,
)
from lin_dbscan_ros.clustering.table import Table, finalise_hash, find_slot
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE
from lin_dbscan_ros.jit.intrinsics import LANES, count_bits, prefetch_element, store_lanes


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
def drop_sparse_cells(bricks: np.ndarray, counts: np.ndarray, min_pts: int, out: Cells) -> None:
    """Clear the cells with too few points from the `dense` masks."""
    for brick in range(1, len(bricks)):
        left, cell = bricks[brick, 0], np.uint64(out.first[brick])
        while left:
            out.dense[brick] ^= lowest(left) * Mask(counts[cell] < min_pts)
            left, cell = left ^ lowest(left), cell + ONE


@bare_kernel
def find_pieces(bricks: np.ndarray, cells: Cells, out: Pieces, parent: np.ndarray) -> int:
    """List the pieces and count them. Each one's first cell becomes the `parent` of its cells."""
    count = 0
    for brick in range(1, len(bricks)):
        occupied, left, base = bricks[brick, 0], cells.dense[brick], np.int64(cells.first[brick])
        while left:
            piece = first_piece(left)
            left ^= piece
            root = base + np.int64(rank(occupied, lowest(piece)))
            out.mask[count], out.brick[count], out.cell[count] = piece, brick, root
            count += 1
            size = np.int64(count_bits(piece))
            if piece == occupied and size <= 2 * LANES <= len(parent) - base:
                # The usual case, with no loop to mispredict. Later bricks write over the excess.
                store_lanes(parent, base, root)
                store_lanes(parent, base + LANES, root)
                break
            while piece:
                parent[base + np.int64(rank(occupied, lowest(piece)))] = root
                piece ^= lowest(piece)
    return count


@inline
def _unite(
    cell: np.uint64, base: np.uint32, occupied: Mask, touched: Mask, parent: np.ndarray
) -> None:
    """Unite a cell's cluster with those of the `touched` cells of one brick."""
    while touched:
        bit = lowest(touched)
        touched &= ~dilate(dilate(bit) & touched)  # These are of the same piece.
        one = _find_root(parent, parent[cell])
        other = _find_root(parent, parent[base + rank(occupied, bit)])
        parent[max(one, other)] = min(one, other)


@inline
def _look_up(table: Table, cells: Cells, pieces: Pieces, rows: range, search: Search) -> np.uint64:
    """Move the candidates that touch dense cells to the front, and count them.

    The step of each is replaced by the brick that it leads to.
    """
    (steps, _, _, found, key), kept = search, np.uint64(0)
    for row in rows:
        prefetch_element(
            table.slots, finalise_hash(found[row].total) & np.uint64(len(table.slots) - 1)
        )
    for row in rows:
        piece, step = found[row].piece, found[row].step
        if np.int64(step) > len(steps) // 2:  # Each pair is seen from one side only.
            for word in range(len(table.multipliers)):
                key[word] = table.bricks[pieces.brick[piece], 1 + word] + steps[step, word]
            other = table.slots[find_slot(table, key, finalise_hash(found[row].total))]
            touched = found[row].reached & cells.dense[other]
            found[kept].piece, found[kept].step, found[kept].reached = piece, other, touched
            kept += np.uint64(touched != 0)
    return kept


@bare_kernel
def join_pieces(
    table: Table, cells: Cells, pieces: Pieces, search: Search, parent: np.ndarray
) -> None:
    """Unite some `pieces` with all those that they touch."""
    found, batch = search.found, len(search.found) // len(search.steps)
    for brick in range(len(cells.dense)):
        if cells.dense[brick]:
            add_to_bloom(table, brick, search.bloom)
    for start in range(0, len(pieces.mask), batch):
        some = range(np.uint64(start), np.uint64(min(start + batch, len(pieces.mask))))
        first, end = find_candidates(table, pieces, some, search)
        for row in range(_look_up(table, cells, pieces, range(first, end), search)):
            cell, other = pieces.cell[found[row].piece], found[row].step
            _unite(cell, cells.first[other], table.bricks[other, 0], found[row].reached, parent)


@bare_kernel
def merge_forests(other: np.ndarray, parent: np.ndarray) -> None:
    """Unite in `parent` what another thread has united in `other`."""
    for cell in range(len(parent)):
        if other[cell] != parent[cell]:
            one, two = _find_root(parent, parent[cell]), _find_root(parent, other[cell])
            parent[max(one, two)] = min(one, two)
