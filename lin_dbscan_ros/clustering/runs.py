"""From a block of points to runs: stretches of consecutive points in one cell.

In a camera's frame four points in five share a cell with the point before them. All later work
is done once for each run.

A block's `cells` are a flat array with a row of BLOCK for each axis. Given a 2-D array, LLVM before
15 cannot tell that the rows do not overlap, and leaves the loops scalar.
"""

import numpy as np

from lin_dbscan_ros.clustering.masks import ONE
from lin_dbscan_ros.clustering.table import Mixers
from lin_dbscan_ros.jit import inline, template
from lin_dbscan_ros.jit.blocks import BYTES_TO_BITS
from lin_dbscan_ros.jit.intrinsics import count_bits, load, prefetch

Layout = tuple[int, int, int, int]  # Address, dimensions, and bytes to the next point and axis.
BLOCK = 1024  # Points at a time: they and their cells stay in the first-level cache.


@inline
def _cell(coordinate: np.floating, gamma: np.floating) -> np.floating:
    cell, infinity = np.floor(coordinate / gamma), type(gamma)(np.inf)
    return cell if cell < infinity else infinity  # Unlike NaNs, infinities are equal: one run.


@template
def _floor_xyz(
    address: int, stride: int, axis_stride: int, count: int, gamma: np.floating, cells: np.ndarray
) -> None:
    for point in range(count):
        for axis in range(3):
            coordinate = load(address, point * stride + axis * axis_stride, gamma)
            cells[axis * BLOCK + point] = _cell(coordinate, gamma)


@inline
def floor_block(
    layout: Layout, first: int, count: int, gamma: np.floating, cells: np.ndarray
) -> None:
    """Write the cells of `count` points from the `first` on."""
    address, dimensions, stride, axis_stride = layout
    address += first * stride
    packed = dimensions == 3 and axis_stride == 4
    # LLVM loads whole vectors only where it knows the stride, so the usual ones are spelt out.
    if dimensions == 3 and stride == 4:
        _floor_xyz(address, 4, axis_stride, count, gamma, cells)
    elif packed and stride == 12:
        _floor_xyz(address, 12, 4, count, gamma, cells)
    elif packed and stride == 16:
        _floor_xyz(address, 16, 4, count, gamma, cells)
    elif packed and stride == 32:
        _floor_xyz(address, 32, 4, count, gamma, cells)
    else:  # Copied first, so that the division at least is vectorised.
        for axis in range(dimensions):
            for point in range(count):
                cells[axis * BLOCK + point] = load(
                    address, point * stride + axis * axis_stride, gamma
                )
            for point in range(count):
                cells[axis * BLOCK + point] = _cell(cells[axis * BLOCK + point], gamma)


@inline
def mark_changes(cells: np.ndarray, mixers: Mixers, count: int, changed: np.ndarray) -> None:
    """Mark each point of a block whose cell is not that of the point before it."""
    changed[0] = 1
    for point in range(BLOCK - 1):
        differs = False
        for axis in range(len(mixers)):
            differs |= cells[axis * BLOCK + point + 1] != cells[axis * BLOCK + point]
        changed[point + 1] = differs
    for point in range(count, BLOCK):
        changed[point] = 0


@inline
def _prefetch_group(layout: Layout, first: int) -> None:
    """Prefetch 64 points from the `first` on. Their stride in bytes is their length in lines."""
    address, dimensions, stride, axis_stride = layout
    for plane in range(dimensions if axis_stride > stride else 1):
        for line in range(min(stride, 64)):
            prefetch(address + plane * axis_stride + first * stride + 64 * line)


@inline
def list_runs(
    cells: np.ndarray,
    mixers: Mixers,
    changed: np.ndarray,
    layout: Layout,
    first: int,
    starts: np.ndarray,
) -> int:
    """List the runs' `starts` and move their `cells` to the front. Return how many there are.

    `changed` holds the marks eight to a word, and the block begins at point `first`.
    """
    runs = np.uint64(0)  # numba tests each signed index for being negative.
    for group in range(BLOCK // 64):
        _prefetch_group(layout, first + BLOCK + 64 * group)  # The next block arrives meanwhile.
        # With the marks as bits, the loop below mispredicts once in 64 points, not at every run.
        marks = np.uint64(0)
        for word in range(8):
            marks |= (changed[8 * group + word] * BYTES_TO_BITS >> 56) << 8 * word
        while marks:
            point = np.uint64(64 * group) + count_bits(~marks & (marks - ONE))
            marks &= marks - ONE
            starts[runs] = np.uint64(first) + point
            for axis in range(len(mixers)):
                row = np.uint64(axis * BLOCK)
                cells[row + runs] = cells[row + point]
            runs += ONE
    return int(np.int64(runs))
