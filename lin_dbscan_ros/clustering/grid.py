"""The grid's arrays: how they grow, and how their cells are numbered and joined."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.checks import MAX_CELLS, MAX_DIMENSIONS, check_cells
from lin_dbscan_ros.clustering.fill import TOO_WIDE, fill
from lin_dbscan_ros.clustering.join import (
    Cells,
    drop_sparse_cells,
    find_pieces,
    join_pieces,
    merge_forests,
)
from lin_dbscan_ros.clustering.neighbours import Pieces, new_search
from lin_dbscan_ros.clustering.runs import BLOCK, Points, Runs, new_block
from lin_dbscan_ros.clustering.table import MULTIPLIERS, PACKED_MULTIPLIERS, Table, add_bricks
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.buffers import Buffers
from lin_dbscan_ros.jit.intrinsics import count_bits

FIRST_BRICKS = 16_000  # Twice what a camera's frame needs at a gamma of 2 cm.
ROW_ZERO = np.array([[1] + [2**64 - 1] * MAX_DIMENSIONS], np.uint64)  # No packed key is all ones.
NO_SLOTS = np.empty(0, np.uint32)
MAX_GROWTH = 4  # New bricks for each old one, in one step.
ORIGIN_SAMPLES = 61  # Points, to find a finite one. A prime, so not all in one column of an image.
SPARSE_SLOTS = 1 << 20  # Up to here, slots are cheaper than collisions.
Map = Callable[..., Iterable[Any]]  # `map`, or that of a pool of threads.


def shares(count: int, threads: int) -> list[slice]:
    """Split `count` items into a slice for each thread."""
    return [slice(count * i // threads, count * (i + 1) // threads) for i in range(threads)]


class Grid:
    """A `Table` that grows. Points of one or two dimensions lie in it as a flat 3-D layer."""

    def __init__(self, words: int, capacity: int, buffers: Buffers) -> None:
        self.words, self.count, self._buffers = words, 1, buffers
        multipliers = PACKED_MULTIPLIERS if words == 1 else MULTIPLIERS[:words]
        self.table = Table(NO_SLOTS, ROW_ZERO[:, : 1 + words], multipliers)
        self.reserve(capacity)

    @property
    def bricks(self) -> np.ndarray:
        """The rows in use."""
        return self.table.bricks[: self.count]

    def reserve(self, more: int) -> None:
        """Make room for `more` bricks."""
        check_cells(self.count - 1)
        capacity, width, multipliers = self.count + more, 1 + self.words, self.table.multipliers
        self.table = Table(NO_SLOTS, self.bricks, multipliers)  # Freed first: less peak memory.
        rows = self._buffers.take("rows", capacity * width, np.uint64).reshape(-1, width)
        rows[: self.count] = self.bricks
        self.table = Table(NO_SLOTS, rows, multipliers)
        least = max(3 * capacity // 2, min(4 * capacity, SPARSE_SLOTS))
        slots = self._buffers.take("slots", 1 << (least - 1).bit_length(), np.uint32)
        slots.fill(0)
        self.table, bricks, self.count = Table(slots, rows, multipliers), self.bricks, 1
        if len(bricks) > 1:
            self.add(bricks)  # Each lands on its own row.

    def add(self, bricks: np.ndarray) -> np.ndarray:
        """Add the bricks of another grid, and return the row that each has here."""
        if self.count + len(bricks) - 1 > len(self.table.bricks):
            self.reserve(len(bricks))
        rows = np.empty(len(bricks), np.uint32)
        self.count = add_bricks(bricks, self.count, self.table, rows)
        return rows

    def number_cells(self) -> None:
        """Set `cells` to their count, and `first_cell` to the number of each brick's first."""
        self.first_cell = np.empty(self.count, np.uint32)
        self.cells = number_cells(self.bricks, self.first_cell)
        check_cells(self.cells - 1)

    def join(self, counts: np.ndarray, min_pts: int, own: list[Buffers], each: Map) -> np.ndarray:
        """Return each cell's union-find parent: one tree for each cluster. Cell 0's is noise.

        Each thread has its `own` buffers.
        """
        cells = Cells(self.first_cell, self.bricks[:, 0].copy())
        cells.dense[0] = 0
        if min_pts > 1:
            drop_sparse_cells(self.bricks, counts, min_pts, cells)
        parent, brick, cell = (
            self._buffers.take(name, self.cells, np.uint32)
            for name in ("parent", "piece brick", "piece cell")
        )
        pieces = Pieces(self._buffers.take("piece mask", self.cells, np.uint64), brick, cell)
        count = find_pieces(self.bricks, cells, pieces, parent)
        parent[0] = 0
        if min_pts > 1:
            parent[counts < min_pts] = 0
        forests = [parent, *(buffers.copy("parent", parent) for buffers in own[1:])]

        def join_share(share: slice, forest: np.ndarray) -> None:
            some = Pieces(*(array[share] for array in pieces))
            join_pieces(self.table, cells, some, new_search(self.count, self.words), forest)

        list(each(join_share, shares(count, len(own)), forests))
        for forest in forests[1:]:
            merge_forests(forest, parent)
        return parent


class Part(NamedTuple):
    """Consecutive points as runs, in a grid of their own. Each thread has one part."""

    runs: Runs
    grid: Grid


def fill_parts(array: np.ndarray, gamma: np.floating, own: list[Buffers], each: Map) -> list[Part]:
    """Split the points into a part for each of the buffers, with packed keys if they all fit."""
    origin, dimensions = np.zeros(3, array.dtype), array.shape[1]
    if array.dtype == np.float64 and dimensions <= 3:  # Perhaps map coordinates, far from 0.
        with np.errstate(over="ignore"):
            cells = np.floor(array[:: len(array) // ORIGIN_SAMPLES + 1] / gamma)
        if len(cells := cells[np.isfinite(cells).all(axis=1)]):
            origin[:dimensions] = cells[len(cells) // 2]
    views = [array[span] for span in shares(len(array), len(own))]
    if dimensions <= 3:
        parts = list(each(partial(_fill_part, gamma, origin, 1), views, own))
        if all(parts):
            return parts
    return list(each(partial(_fill_part, gamma, origin, max(dimensions, 3)), views, own))


def _fill_part(
    gamma: np.floating, origin: np.ndarray, words: int, array: np.ndarray, buffers: Buffers
) -> Part | None:
    size, dimensions = array.shape
    grid = Grid(words, min(size, FIRST_BRICKS), buffers)
    out = Runs(buffers.take("start", size + 1, np.uint32), buffers.take("cell", size, np.uint32))
    points = Points(array.ctypes.data, size, dimensions, array.strides[0], array.strides[1], gamma)
    block, done, runs = new_block(max(words, 3), origin), 0, 0
    while True:
        done, runs, grid.count = fill(points, (done, runs, grid.count), block, grid.table, out)
        if done == TOO_WIDE:
            return None
        if done == size:
            return Part(Runs(out.start[: runs + 1], out.cell[:runs]), grid)
        # Grow as the points so far suggest, but not past what the rest could fill, or the limit.
        more = min(grid.count * size // max(done, 1), MAX_GROWTH * grid.count)
        grid.reserve(min(size - done, BLOCK + min(more, MAX_CELLS + 1 - grid.count)))


@bare_kernel
def number_cells(bricks: np.ndarray, out_first_cell: np.ndarray) -> int:
    """Number the cells brick by brick, and return their count."""
    count = np.uint64(0)
    for brick in range(len(bricks)):
        out_first_cell[brick] = count
        count += count_bits(bricks[brick, 0])
    return int(np.int64(count))
