"""The grid's arrays: how they grow, and how their cells are numbered and counted."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lin_dbscan_ros.clustering.checks import MAX_CELLS, MAX_DIMENSIONS, check_cells
from lin_dbscan_ros.clustering.fill import fill
from lin_dbscan_ros.clustering.join import Cells, find_pieces, join_pieces, merge_forests
from lin_dbscan_ros.clustering.masks import rank
from lin_dbscan_ros.clustering.neighbours import new_search
from lin_dbscan_ros.clustering.runs import BLOCK, Points, Runs, new_block
from lin_dbscan_ros.clustering.table import MULTIPLIERS, XYZ_MULTIPLIERS, Table, add_bricks
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.blocks import ONE
from lin_dbscan_ros.jit.buffers import Buffers
from lin_dbscan_ros.jit.intrinsics import count_bits, prefetch_element

FIRST_BRICKS = 16_000  # Twice what a camera's frame needs at a gamma of 2 cm.
ROW_ZERO = np.ones((1, 1 + MAX_DIMENSIONS), np.uint64)
NO_SLOTS = np.empty(0, np.uint32)
SPARSE_SLOTS = 1 << 20  # Up to here, slots are cheaper than collisions.
Map = Callable[..., Iterable[Any]]  # `map`, or that of a pool of threads.


def shares(count: int, threads: int) -> list[slice]:
    """Split `count` items into a slice for each thread."""
    return [slice(count * i // threads, count * (i + 1) // threads) for i in range(threads)]


class Grid:
    """A `Table` that grows. Points of one or two dimensions lie in it as a flat 3-D layer."""

    def __init__(self, dimensions: int, capacity: int, buffers: Buffers) -> None:
        self.axes, self.count, self._buffers = max(dimensions, 3), 1, buffers
        multipliers = MULTIPLIERS[:dimensions] if dimensions > 3 else XYZ_MULTIPLIERS
        self.table = Table(NO_SLOTS, ROW_ZERO[:, : 1 + self.axes], multipliers)
        self.reserve(capacity)

    @property
    def bricks(self) -> np.ndarray:
        """The rows in use."""
        return self.table.bricks[: self.count]

    def reserve(self, more: int) -> None:
        """Make room for `more` bricks."""
        check_cells(self.count - 1)
        capacity, width, multipliers = self.count + more, 1 + self.axes, self.table.multipliers
        self.table = Table(NO_SLOTS, self.bricks, multipliers)  # Freed first: less peak memory.
        rows = self._buffers.take("rows", capacity * width, np.uint64).reshape(-1, width)
        rows[: self.count] = self.bricks
        self.table = Table(NO_SLOTS, rows, multipliers)
        least = max(3 * capacity // 2, min(4 * capacity, SPARSE_SLOTS))
        slots = self._buffers.take("slots", 1 << (least - 1).bit_length(), np.uint32)
        slots.fill(0)
        self.table, bricks, self.count = Table(slots, rows, multipliers), self.bricks, 1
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

    def join(self, counts: np.ndarray, min_pts: int, threads: int, each: Map) -> np.ndarray:
        """Return each cell's union-find parent: one tree for each cluster. Cell 0's is noise."""
        dense, parent = np.empty(self.count, np.uint64), np.empty(self.cells, np.uint32)
        find_pieces(self.bricks, counts, min_pts, dense, parent)
        forests = [parent, *(parent.copy() for _ in range(1, threads))]

        def join_share(share: slice, forest: np.ndarray) -> None:
            cells, search = Cells(self.first_cell, dense), new_search(self.count, self.axes)
            join_pieces(self.table, cells, (share.start, share.stop), search, forest)

        list(each(join_share, shares(self.count, threads), forests))
        for forest in forests[1:]:
            merge_forests(forest, parent)
        return parent


class Part:
    """Consecutive points as runs, in a grid of their own. Each thread has one part."""

    def __init__(self, array: np.ndarray, gamma: np.floating, buffers: Buffers) -> None:
        size, dimensions = array.shape
        self.grid = grid = Grid(dimensions, min(size, FIRST_BRICKS), buffers)
        out = Runs(
            buffers.take("start", size + 1, np.uint32), buffers.take("cell", size, np.uint32)
        )
        points = Points(array.ctypes.data, dimensions, array.strides[0], array.strides[1], gamma)
        block, done, runs = new_block(grid.axes, array.dtype), 0, 0
        while True:
            done, runs, grid.count = fill(points, (done, runs, grid.count), block, grid.table, out)
            if done == size:
                break
            # Double, but not past what the points could fill, nor far past the limit.
            grid.reserve(min(size - done, BLOCK + min(grid.count, MAX_CELLS + 1 - grid.count)))
        self.runs = Runs(out.start[: runs + 1], out.cell[:runs])

    def count_points(self, whole: Grid, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Count this part's points in each cell of the `whole`, where its bricks have `rows`."""
        counts, seen = np.zeros(whole.cells, np.uint32), np.empty(whole.cells + 1, np.uint32)
        listed = count_points(whole.bricks[rows], whole.first_cell[rows], self.runs, counts, seen)
        self.first_seen = seen[:listed]
        return counts


@bare_kernel
def number_cells(bricks: np.ndarray, out_first_cell: np.ndarray) -> int:
    """Number the cells brick by brick, and return their count."""
    count = np.uint64(0)
    for brick in range(len(bricks)):
        out_first_cell[brick] = count
        count += count_bits(bricks[brick, 0])
    return int(np.int64(count))


@bare_kernel
def count_points(
    bricks: np.ndarray, first_cell: np.ndarray, runs: Runs, counts: np.ndarray, seen: np.ndarray
) -> int:
    """Number each run's cell, add up `counts`, and list cells as first `seen`. Return how many."""
    listed = np.uint64(0)
    for first in range(0, len(runs.cell), BLOCK):
        # Two loops, so that the counts of a large grid are in the cache by the second.
        block = range(np.uint64(first), np.uint64(min(first + BLOCK, len(runs.cell))))
        for run in block:
            brick, bit = runs.cell[run] >> 6, runs.cell[run] & 63
            runs.cell[run] = first_cell[brick] + rank(bricks[brick, 0], ONE << bit)
            prefetch_element(counts, runs.cell[run])
        for run in block:
            cell = seen[listed] = runs.cell[run]
            listed += np.uint64(counts[cell] == 0)
            counts[cell] += runs.start[run + ONE] - runs.start[run]
    return int(np.int64(listed))
