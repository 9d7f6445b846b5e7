"""From a block of points to runs: stretches of consecutive points in one cell.

In a camera's frame four points in five share a cell with the point before them. All later work
is done once for each run.
"""

import numpy as np

from lin_dbscan_ros.clustering.intrinsics import load
from lin_dbscan_ros.clustering.kernel import inline, template
from lin_dbscan_ros.clustering.table import Mixers

Layout = tuple[int, int, int, int]  # Address, dimensions, and bytes to the next point and axis.
BLOCK = 512  # Points at a time: they and their cells stay in the first-level cache.
WHOLE = 2.0**53  # From here on, no two floats differ by 1.
WHOLE_BITS = int(np.float64(WHOLE).view(np.int64))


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
            cells[axis, point] = _cell(coordinate, gamma)


@inline
def floor_block(
    layout: Layout, first: int, count: int, gamma: np.floating, cells: np.ndarray
) -> None:
    """Write the cells of `count` points from the `first` on, an axis to a row."""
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
                cells[axis, point] = load(address, point * stride + axis * axis_stride, gamma)
            for point in range(count):
                cells[axis, point] = _cell(cells[axis, point], gamma)


@inline
def mark_changes(cells: np.ndarray, mixers: Mixers, changed: np.ndarray) -> None:
    """Mark each point of a block whose cell is not that of the point before it."""
    changed[0] = 1
    for point in range(BLOCK - 1):
        differs = False
        for axis in range(len(mixers)):
            differs |= cells[axis, point + 1] != cells[axis, point]
        changed[point + 1] = differs


@inline
def list_runs(
    changed: np.ndarray, first: int, count: int, runs: int, starts: np.ndarray, run_of: np.ndarray
) -> int:
    """Append the runs of the block that begins at point `first`. Return the new number of runs."""
    run = np.uint64(runs)  # numba tests each signed index for being negative.
    for offset in range(count):
        point = np.uint64(first + offset)
        # Always written and only sometimes kept: a branch here could not be predicted.
        starts[run] = point
        run += changed[offset]
        run_of[point] = run - np.uint64(1)
    return int(np.int64(run))


@inline
def whole_index(cell: float) -> int:
    """Turn a finite cell into an int64, so that exactly the same cells are equal or adjacent."""
    if abs(cell) < WHOLE:
        return int(cell)
    # Beyond, the floats are counted off in twos: even 1e308 then fits.
    far = int(WHOLE) + 2 * (int(np.float64(abs(cell)).view(np.int64)) - WHOLE_BITS)
    return far if cell > 0 else -far
