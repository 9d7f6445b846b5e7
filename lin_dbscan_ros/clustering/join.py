"""Join the dense cells that touch, a brick at a time.

A piece is a connected set of cells within one brick. Shifts of its mask tell which bricks it can
touch and where, so the table is probed a few times a piece, and not 13 times a cell.
"""

import numpy as np

from lin_dbscan_ros.clustering.masks import Mask, first_piece, lowest, rank, spread
from lin_dbscan_ros.clustering.neighbours import (
    REACHED,
    STEP,
    add_to_sieve,
    branch_out,
    list_directions,
    passes,
)
from lin_dbscan_ros.clustering.table import Mixers, find_slot, hash_key
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.intrinsics import LANES, count_bits, store_lanes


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
    """Mask the `dense` cells, and make each piece's first cell the `parent` of all its cells.

    The other cells get cell 0, which is noise.
    """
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
            if piece == occupied and np.int64(count_bits(piece)) <= 2 * LANES <= len(
                parent
            ) - np.int64(base):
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
    parent: np.ndarray, root: np.uint32, base: np.uint32, occupied: Mask, touched: Mask
) -> np.uint32:
    """Unite a cluster with those of the `touched` cells of one brick. Return its new root."""
    while touched:
        bit = lowest(touched)
        touched &= ~spread(spread(bit) & touched)  # These are of the same piece.
        other = _find_root(parent, parent[base + rank(occupied, bit)])
        parent[max(root, other)] = root = min(root, other)
    return root


@bare_kernel
def join_pieces(
    slots: np.ndarray,
    bricks: np.ndarray,
    mixers: Mixers,
    scratch: tuple[np.ndarray, ...],
    bases: np.ndarray,
    dense: np.ndarray,
    share: tuple[int, int],
    parent: np.ndarray,
) -> None:
    """Unite the pieces in a `share` of the rows with those that they touch."""
    steps, sieve, found, key = scratch
    for brick in range(len(bricks)):
        if dense[brick]:
            add_to_sieve(sieve, bricks[brick, 1:], mixers)
    for brick in range(share[0], share[1]):
        left = dense[brick]
        while left:
            piece = first_piece(left)
            left ^= piece
            root = _find_root(parent, parent[bases[brick] + rank(bricks[brick, 0], lowest(piece))])
            end = list_directions(piece, mixers, found)
            first, end = branch_out(bricks[brick, 1:], mixers, sieve, found, end)
            for row in range(first, end):
                step = found[row, STEP]
                for axis in range(len(mixers)):
                    key[axis] = bricks[brick, 1 + axis] + steps[step, axis]
                hashed = hash_key(key, mixers)
                # Only the second half of the steps: each pair is seen from one side.
                if np.int64(step) > len(steps) // 2 and passes(sieve, hashed):
                    other = slots[find_slot(slots, bricks, key, hashed, mixers)]
                    touched = found[row, REACHED] & dense[other]
                    root = _unite(parent, root, bases[other], bricks[other, 0], touched)


@bare_kernel
def merge_forests(parent: np.ndarray, other: np.ndarray) -> None:
    """Unite in `parent` what another thread has united in `other`."""
    for cell in range(len(parent)):
        if other[cell] != parent[cell]:
            one, two = _find_root(parent, parent[cell]), _find_root(parent, other[cell])
            parent[max(one, two)] = min(one, two)
