"""From a block of points to runs: consecutive points in one cell.

In a camera's frame, four points in five continue a run. All later work is done once for each run.
"""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.table import Table, axes_of
from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.jit.blocks import ONE, first_bit
from lin_dbscan_ros.jit.intrinsics import load, prefetch
from lin_dbscan_ros.jit.vectors import WIDTH, bits_of, differs, floor, put_vector, vector_at, xyz_at

BLOCK = 1024  # Points at a time: they and their cells stay in the first-level cache.
GROUP = 64  # Points whose marks fit one word.
ABSENT_AXIS_CELL = 1.0  # For points under 3-D: inside a brick, so no neighbour lies that way.


class Points(NamedTuple):
    address: int
    size: int
    dimensions: int
    stride: int  # Bytes to the next point.
    axis_stride: int  # Bytes to the next coordinate.
    gamma: np.floating  # Its type is that of the coordinates.


class Runs(NamedTuple):
    start: np.ndarray  # The first point of each run, and one past the last.
    cell: np.ndarray  # 64 times the brick's row, plus the cell's bit.


class Block(NamedTuple):
    """Working memory. `cells` and `keys` have a row of BLOCK for each axis, but are flat: given a
    2-D array, LLVM before 15 cannot tell that rows do not overlap, and leaves the loops scalar."""

    cells: np.ndarray
    indices: np.ndarray  # Of bricks, on their way into packed keys.
    keys: np.ndarray
    hashes: np.ndarray
    origin: np.ndarray  # (3,) the cell that packed keys count from.


def new_block(axes: int, origin: np.ndarray) -> Block:
    cells = np.empty(axes * BLOCK + 1, origin.dtype)
    cells.fill(ABSENT_AXIS_CELL)
    keys, hashes = np.empty(axes * BLOCK, np.uint64), np.empty(BLOCK, np.uint64)
    return Block(cells, np.empty(3 * BLOCK, np.uint32), keys, hashes, origin)


@inline
def _fetch_ahead(points: Points, first: int, progress: int) -> None:
    """Fetch the block after that at `first`, evenly, as `progress` goes from 0 to twice `BLOCK`.

    Memory is then busy in both loops over this block. A burst would stall them.
    """
    prefetch(points.address + (2 * (first + BLOCK) + progress) * points.stride // 2)


@inline
def _floor_block(points: Points, first: int, count: int, cells: np.ndarray) -> None:
    """Write the cells of `count` points from the `first` on."""
    address, size, dimensions, stride, axis_stride, gamma = points
    address, done = address + first * stride, 0
    if dimensions == 3 and axis_stride == cells.itemsize <= stride:
        done = min(count, size - first - 1) // WIDTH * WIDTH  # Nothing may follow the last point.
        for point in range(0, done, WIDTH):
            _fetch_ahead(points, first, point)
            for axis, vector in enumerate(xyz_at(address + point * stride, stride, gamma)):
                put_vector(cells, axis * BLOCK + point, floor(vector / gamma))
    for axis in range(dimensions):
        row, start = cells[axis * BLOCK + done :], address + axis * axis_stride + done * stride
        if stride == 4:  # LLVM loads whole vectors only where it knows the stride.
            for point in range(count - done):
                row[point] = np.floor(load(start, point * 4, gamma) / gamma)
        else:
            for point in range(count - done):
                row[point] = load(start, point * stride, gamma)
            for point in range(count - done):
                row[point] = np.floor(row[point] / gamma)


@inline
def _changes(cells: np.ndarray, table: Table, first: int) -> np.uint64:
    """A bit for each of a `GROUP` of points: whether the next point is in another cell."""
    marks = np.uint64(0)
    for lane in range(0, GROUP, WIDTH):
        changed = differs(vector_at(cells, first + lane), vector_at(cells, first + lane + 1))
        for axis in range(1, axes_of(table)):
            point = axis * BLOCK + first + lane
            changed |= differs(vector_at(cells, point), vector_at(cells, point + 1))
        marks |= bits_of(changed) << np.uint64(lane)
    return marks


@inline
def find_runs(
    points: Points, span: tuple[int, int], table: Table, block: Block, starts: np.ndarray
) -> int:
    """List the `starts` of a block's runs, move their cells to the front, and count them."""
    first, count = span
    _floor_block(points, first, count, block.cells)
    starts[0], runs = first, ONE  # Unsigned: numba tests each signed index for being negative.
    for group in range(0, count - 1, GROUP):
        for lane in range(0, GROUP, WIDTH):
            _fetch_ahead(points, first, BLOCK + group + lane)
        marks = _changes(block.cells, table, group)
        marks &= ~np.uint64(0) >> np.uint64(max(group + GROUP + 1 - count, 0))
        while marks:
            point = np.uint64(group + 1) + first_bit(marks)
            marks &= marks - ONE
            starts[runs] = np.uint64(first) + point
            for axis in range(axes_of(table)):
                row = np.uint64(axis * BLOCK)
                block.cells[row + runs] = block.cells[row + point]
            runs += ONE
    return int(np.int64(runs))
