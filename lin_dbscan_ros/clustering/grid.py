"""The arrays that the kernels work on, and how they grow."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lin_dbscan_ros.clustering.cells import number_cells, tally
from lin_dbscan_ros.clustering.checks import MAX_CELLS, MAX_DIMENSIONS, check_cells
from lin_dbscan_ros.clustering.fill import fill, fill_scratch
from lin_dbscan_ros.clustering.join import find_pieces, join_pieces, merge_forests
from lin_dbscan_ros.clustering.neighbours import search_scratch
from lin_dbscan_ros.clustering.runs import BLOCK
from lin_dbscan_ros.clustering.table import add_bricks, mixers_for
from lin_dbscan_ros.jit.buffers import Buffers

FIRST_BRICKS = 16_000  # Twice what a camera's frame needs at a gamma of 2 cm.
ROW_ZERO = np.ones((1, 1 + MAX_DIMENSIONS), np.uint64)
SPARSE_SLOTS = 1 << 20  # Up to here, slots are cheaper than collisions.
Map = Callable[..., Iterable[Any]]  # `map`, or that of a pool of threads.


def shares(count: int, threads: int) -> list[slice]:
    """Cut `count` items into a stretch for each thread."""
    return [slice(count * i // threads, count * (i + 1) // threads) for i in range(threads)]


class Grid:
    """A table of bricks: see table.py."""

    def __init__(self, dimensions: int, capacity: int, buffers: Buffers) -> None:
        self.mixers, self._buffers = mixers_for(dimensions), buffers
        self.rows = ROW_ZERO[:, : 1 + len(self.mixers)]
        self.count = 1
        self.reserve(capacity)

    @property
    def bricks(self) -> np.ndarray:
        """The rows in use."""
        return self.rows[: self.count]

    def reserve(self, more: int) -> None:
        """Make room for `more` bricks."""
        check_cells(self.count - 1)
        capacity, width = self.count + more, self.rows.shape[1]
        self.slots = np.empty(0, np.uint32)  # Freed first, to keep the peak of memory down.
        rows = self._buffers.take("rows", capacity * width, np.uint64).reshape(-1, width)
        rows[: self.count] = self.bricks
        self.rows = rows
        least = max(3 * capacity // 2, min(4 * capacity, SPARSE_SLOTS))
        self.slots = self._buffers.take("slots", 1 << (least - 1).bit_length(), np.uint32)
        self.slots.fill(0)
        bricks, self.count = self.bricks, 1
        self._add(bricks)  # Each lands on its own row.

    def merge(self, other: "Grid") -> np.ndarray:
        """Add the bricks of another grid, and return the row that each has here."""
        if self.count + other.count > len(self.rows):
            self.reserve(other.count)
        return self._add(other.bricks)

    def number_cells(self) -> None:
        """Set `cells` to their count, and `bases` to the number of each brick's first."""
        self.bases = np.empty(self.count, np.uint32)
        self.cells = number_cells(self.bricks, self.bases)
        check_cells(self.cells - 1)

    def join(self, counts: np.ndarray, min_pts: int, threads: int, each: Map) -> np.ndarray:
        """Return each cell's parent, in a forest with a tree to a cluster. Cell 0's is noise."""
        dense, parent = np.empty(self.count, np.uint64), np.empty(self.cells, np.uint32)
        find_pieces(self.bricks, counts, min_pts, dense, parent)
        forests = [parent, *(parent.copy() for _ in range(1, threads))]

        def join_share(share: slice, forest: np.ndarray) -> None:
            scratch, rows = search_scratch(self.count, len(self.mixers)), (share.start, share.stop)
            join_pieces(
                self.slots, self.bricks, self.mixers, scratch, self.bases, dense, rows, forest
            )

        list(each(join_share, shares(self.count, threads), forests))
        for forest in forests[1:]:
            merge_forests(parent, forest)
        return parent

    def _add(self, bricks: np.ndarray) -> np.ndarray:
        places = np.empty(len(bricks), np.uint32)
        self.count = add_bricks(self.slots, self.rows, self.count, bricks, self.mixers, places)
        return places


class Part:
    """Consecutive points as runs, in a grid of their own. Each thread has one part."""

    def __init__(self, points: np.ndarray, gamma: np.floating, buffers: Buffers) -> None:
        size, dimensions = points.shape
        self.grid = grid = Grid(dimensions, min(size, FIRST_BRICKS), buffers)
        starts = buffers.take("starts", size + 1, np.uint32)
        homes = buffers.take("homes", size, np.uint32)
        layout = (points.ctypes.data, dimensions, points.strides[0], points.strides[1])
        scratch = fill_scratch(len(grid.mixers), points.dtype)
        done = runs = 0
        while True:
            progress = (done, runs, grid.count)
            done, runs, grid.count = fill(
                layout, gamma, grid.mixers, grid.slots, grid.rows, starts, homes, scratch, progress
            )
            if done == size:
                break
            # Double, but not past what the points could fill, nor far past the limit.
            grid.reserve(min(size - done, BLOCK + min(grid.count, MAX_CELLS + 1 - grid.count)))
        self.starts, self.homes = starts[: runs + 1], homes[:runs]

    def tally(self, whole: Grid, places: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return this part's points in each cell of the `whole`, where its bricks have `places`.

        From now on `homes` holds each run's cell, and `met` the cells in the order of their points.
        """
        counts, met = np.zeros(whole.cells, np.uint32), np.empty(whole.cells + 1, np.uint32)
        bricks, bases = whole.bricks[places], whole.bases[places]
        self.met = met[: tally(bricks, bases, self.starts, self.homes, counts, met)]
        return counts
