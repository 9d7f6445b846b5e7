"""Join the dense cells that touch, a brick at a time.

A piece is a connected set of cells within one brick. Shifts of its mask tell which bricks it can
touch and where, so the table is probed a few times a piece, and not 13 times a cell.
"""

from functools import cache

import numpy as np

from lin_dbscan_ros.clustering.kernel import inline, kernel
from lin_dbscan_ros.clustering.masks import Mask, first_piece, lowest, rank, reach, spread
from lin_dbscan_ros.clustering.table import Mixers, find_slot, hash_key

HERE = 13  # Of the 27 directions, counted as base-3 numbers, the one that leads nowhere.


@cache
def neighbour_steps(width: int) -> np.ndarray:
    """List the 3^width steps to neighbouring keys. The second half mirrors the first."""
    steps = np.indices((3,) * width).reshape(width, -1).T - 1
    return np.ascontiguousarray(steps, np.int64).view(np.uint64)


@inline
def _find_root(parent: np.ndarray, cell: np.uint32) -> np.uint32:
    while parent[cell] != cell:
        parent[cell] = parent[parent[cell]]  # Path halving: flattens the tree with no second pass.
        cell = parent[cell]
    return cell


@kernel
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
            while piece:
                parent[base + rank(occupied, lowest(piece))] = root
                piece ^= lowest(piece)
        base += rank(occupied, Mask(0))


@inline
def _list_reaches(
    piece: Mask, directions: np.ndarray, reaches: np.ndarray, here: bool
) -> np.uint64:
    """List the forward directions in which a piece borders a brick, and the cells it reaches."""
    listed = np.uint64(0)
    along_x = reach(piece, 0)
    for direction in range(HERE, 27):
        along_y = reach(along_x[direction // 9], 1)
        reached = reach(along_y[direction // 3 % 3], 2)[direction % 3]
        directions[listed], reaches[listed] = direction, reached
        listed += np.uint64((reached != 0) & (here | (direction != HERE)))
    return listed


@kernel
def join_pieces(
    slots: np.ndarray,
    bricks: np.ndarray,
    mixers: Mixers,
    steps: np.ndarray,
    bases: np.ndarray,
    dense: np.ndarray,
    parent: np.ndarray,
) -> None:
    """Unite the pieces that touch. Afterwards each cell's `parent` is the root of its cluster."""
    key = np.empty(len(mixers), np.uint64)
    directions, reaches = np.empty(27, np.uint32), np.empty(27, np.uint64)
    fan = 1  # The steps on further axes that go with each direction.
    for _ in range(3, len(mixers)):
        fan *= 3
    for brick in range(len(bricks)):
        left = dense[brick]
        while left:
            piece = first_piece(left)
            left ^= piece
            root = _find_root(parent, parent[bases[brick] + rank(bricks[brick, 0], lowest(piece))])
            for listed in range(_list_reaches(piece, directions, reaches, fan > 1)):
                for further in range(fan):
                    step = directions[listed] * fan + further
                    if step <= len(steps) // 2:
                        continue
                    for axis in range(len(mixers)):
                        key[axis] = bricks[brick, 1 + axis] + steps[step, axis]
                    other = slots[find_slot(slots, bricks, key, hash_key(key, mixers), mixers)]
                    touched = reaches[listed] & dense[other]
                    while touched:
                        bit = lowest(touched)
                        touched &= ~spread(spread(bit) & touched)  # These are of the same piece.
                        cell = bases[other] + rank(bricks[other, 0], bit)
                        other_root = _find_root(parent, parent[cell])
                        parent[max(root, other_root)] = root = min(root, other_root)
    for cell in range(len(parent)):
        parent[cell] = parent[parent[cell]]  # A parent comes before its child, so one pass will do.
