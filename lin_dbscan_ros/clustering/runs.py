"""From a block of points to runs: consecutive points in one cell.

In a camera's frame, four points in five continue a run. All later work is done once for each run.
"""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.table import Table, axes_of
from lin_dbscan_ros.jit import inline, template
from lin_dbscan_ros.jit.blocks import ONE, first_bit
from lin_dbscan_ros.jit.intrinsics import load, prefetch
from lin_dbscan_ros.jit.vectors import WIDTH, bits_of, vector_at

BLOCK = 1024  # Points at a time: they and their cells stay in the first-level cache.
CACHE_LINE = 64  # Bytes.
ABSENT_AXIS_CELL = 1.0  # For points under 3-D: inside a brick, so no neighbour lies that way.


class Points(NamedTuple):
    address: int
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
    cells = np.full(axes * BLOCK + 1, ABSENT_AXIS_CELL, origin.dtype)
    keys, hashes = np.empty(axes * BLOCK, np.uint64), np.empty(BLOCK, np.uint64)
    return Block(cells, np.empty(3 * BLOCK, np.uint32), keys, hashes, origin)


@inline
def _cell(coordinate: np.floating, gamma: np.floating) -> np.floating:
    cell, infinity = np.floor(coordinate / gamma), type(gamma)(np.inf)
    return cell if cell < infinity else infinity  # Unlike NaNs, infinities are equal: one run.


@template
def _floor_xyz(points: Points, count: int, cells: np.ndarray) -> None:
    address, _, stride, axis_stride, gamma = points
    for point in range(count):
        for axis in range(3):
            coordinate = load(address, point * stride + axis * axis_stride, gamma)
            cells[axis * BLOCK + point] = _cell(coordinate, gamma)


@inline
def _floor_block(points: Points, first: int, count: int, cells: np.ndarray) -> None:
    """Write the cells of `count` points from the `first` on."""
    address, dimensions, stride, axis_stride, gamma = points
    address += first * stride
    packed = dimensions == 3 and axis_stride == 4
    # LLVM loads whole vectors only where it knows the stride, so the usual ones are constants.
    if dimensions == 3 and stride == 4:
        _floor_xyz(Points(address, 3, 4, axis_stride, gamma), count, cells)
    elif packed and stride == 12:
        _floor_xyz(Points(address, 3, 12, 4, gamma), count, cells)
    elif packed and stride == 16:
        _floor_xyz(Points(address, 3, 16, 4, gamma), count, cells)
    elif packed and stride == 32:
        _floor_xyz(Points(address, 3, 32, 4, gamma), count, cells)
    else:  # Copied first, so that the division at least is vectorised.
        for axis in range(dimensions):
            row = axis * BLOCK
            for point in range(count):
                cells[row + point] = load(address, point * stride + axis * axis_stride, gamma)
            for point in range(count):
                cells[row + point] = _cell(cells[row + point], gamma)


@inline
def _changes(cells: np.ndarray, table: Table, first: int) -> np.uint64:
    """A bit for each of 64 points: whether the next point is in another cell."""
    marks = np.uint64(0)
    for axis in range(axes_of(table)):
        for lane in range(0, 64, WIDTH):
            point = axis * BLOCK + first + lane
            marks |= bits_of(vector_at(cells, point) != vector_at(cells, point + 1)) << np.uint64(
                lane
            )
    return marks


@inline
def _prefetch_points(points: Points, first: int) -> None:
    """Fetch 64 points of the next block, so that memory is busy while this one is hashed."""
    for offset in range(0, 64 * min(points.stride, CACHE_LINE), CACHE_LINE):
        prefetch(points.address + first * points.stride + offset)


@inline
def find_runs(
    points: Points, span: tuple[int, int], table: Table, block: Block, starts: np.ndarray
) -> int:
    """List the `starts` of a block's runs, move their cells to the front, and count them."""
    first, count = span
    _floor_block(points, first, count, block.cells)
    starts[0], runs = first, ONE  # Unsigned: numba tests each signed index for being negative.
    for group in range(0, count - 1, 64):
        _prefetch_points(points, first + BLOCK + group)
        marks = _changes(block.cells, table, group)
        marks &= ~np.uint64(0) >> np.uint64(max(group + 65 - count, 0))
        while marks:
            point = np.uint64(group + 1) + first_bit(marks)
            marks &= marks - ONE
            starts[runs] = np.uint64(first) + point
            for axis in range(axes_of(table)):
                row = np.uint64(axis * BLOCK)
                block.cells[row + runs] = block.cells[row + point]
            runs += ONE
    return int(np.int64(runs))
