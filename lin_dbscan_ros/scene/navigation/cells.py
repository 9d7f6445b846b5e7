"""Thin the solid readings to one for each cell."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.table import HALF, MULTIPLIERS
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE, fetch_ahead, first_bit, vectors_at
from lin_dbscan_ros.jit.buffers import borrowed
from lin_dbscan_ros.jit.intrinsics import prefetch_element
from lin_dbscan_ros.jit.vectors import (
    WIDTH,
    bits_of,
    filled,
    floor,
    preceding,
    put_vector,
    vector_at,
    where,
)
from lin_dbscan_ros.scene.frame import Frame

SPAN = 1024  # Points of an unorganised cloud that are taken as one row.
FIRST_SLOTS = 1 << 16  # Enough for a large hall. A fuller frame starts again with more.


class Work(NamedTuple):
    """Working memory, for one row of pixels at a time."""

    above: np.ndarray  # (3, width) the last cell in each column.
    marks: np.ndarray  # A bit for each column whose point may start a cell.
    listed: np.ndarray  # (2, width) the index and the key of each of those.
    keys: np.ndarray  # A hash set of the cells so far, with linear probing. 0 is an empty slot.


def solid_cells(frame: Frame, solid: np.ndarray) -> np.ndarray:
    """The index of the first `solid` reading in each cell of side `gamma`, in rising order.

    Most readings share a cell with the one to their left or above. Only the rest are looked up.
    """
    height, width = frame.cloud.shape
    width = width if height > 1 and width and width % WIDTH == 0 else SPAN
    above, listed = np.empty((3, width), np.float32), np.empty((2, width), np.uint64)
    marks, gamma = np.zeros(-(-width // 64) * 8, np.uint8), float(frame.params.gamma)
    slots, count = FIRST_SLOTS, -1
    with borrowed() as buffers:
        while count < 0:
            work = Work(above, marks, listed, buffers.take("cell keys", slots, np.uint64))
            firsts = np.empty(3 * slots // 4, np.int64)
            count = list_cells(frame.xyz, solid, gamma, work, firsts)
            slots *= 4
    return firsts[:count]


@bare_kernel
def list_cells(
    xyz: np.ndarray, solid: np.ndarray, gamma: float, work: Work, out: np.ndarray
) -> int:
    """List each cell's first point. Return how many, or -1 if `out` is too small."""
    (above, _, listed, keys), width, count = work, work.above.shape[1], 0
    for slot in range(len(keys)):
        keys[slot] = 0
    for column in range(width):
        above[0, column] = np.nan
    last_slot = np.uint64(len(keys) - 1)
    for first in range(0, len(solid), width):
        _mark_row(xyz, solid, np.float32(gamma), first, work)
        size = _list_marks(first, work)
        if count + size > len(out):
            return -1
        for index in range(size):
            key = listed[1, index]
            slot = key >> HALF & last_slot
            while (keys[slot] != 0) & (keys[slot] != key):
                slot = slot + ONE & last_slot
            out[np.uint64(count)] = listed[0, index]
            count, keys[slot] = count + (keys[slot] == 0), key
    return count


@inline
def _mark_row(xyz: np.ndarray, solid: np.ndarray, gamma: np.float32, first: int, out: Work) -> None:
    """Mark a row's solid points whose cell differs from both neighbours'."""
    above, size, width = out.above, len(solid), out.above.shape[1]
    x = y = z = filled(np.nan, xyz)
    for byte in range(width // WIDTH):
        column, point, lanes = byte * WIDTH, first + byte * WIDTH, np.uint64(0)
        if point + WIDTH > size:  # The cloud's last few points are all looked up.
            for lane in range(size - point):
                lanes |= np.uint64(solid[point + lane]) << np.uint64(lane)
                for axis in range(3):
                    above[axis, column + lane] = np.floor(xyz[axis, point + lane] / gamma)
        elif bits_of(vector_at(solid, point)):
            last_x, last_y, last_z = x, y, z
            fetch_ahead(xyz, point)
            x, y, z = vectors_at(xyz, point)
            x, y, z = floor(x / gamma), floor(y / gamma), floor(z / gamma)
            x = where(vector_at(solid, point), x, np.nan)
            left = (x != preceding(last_x, x)) | (y != preceding(last_y, y))
            up = (x != vector_at(above, column)) | (y != vector_at(above, width + column))
            left |= z != preceding(last_z, z)
            up |= z != vector_at(above, 2 * width + column)
            lanes = bits_of(left & up) & bits_of(vector_at(solid, point))
            put_vector(above, column, x)
            put_vector(above, width + column, y)
            put_vector(above, 2 * width + column, z)
        out.marks[byte] = lanes


@inline
def _list_marks(first: int, work: Work) -> int:
    """List the marked points of the row from `first` on, and count them."""
    (above, marks, listed, keys), count = work, np.uint64(0)
    for word, bits in enumerate(marks.view(np.uint64)):
        while bits:
            column, bits = np.uint64(64 * word) + first_bit(bits), bits & (bits - ONE)
            key = _key(above, column)
            prefetch_element(keys, key >> HALF & np.uint64(len(keys) - 1))
            listed[0, count], listed[1, count], count = np.uint64(first) + column, key, count + ONE
    return int(np.int64(count))


@inline
def _key(cells: np.ndarray, column: np.uint64) -> np.uint64:
    """A hash of a cell. With 63 bits, two cells of a frame as good as never share one."""
    key = np.uint64(0)
    for axis in range(3):
        cell = np.float32(cells[axis, column] + np.float32(0))  # Adding 0 turns -0 into 0.
        key += np.uint64(cell.view(np.uint32)) * MULTIPLIERS[axis]
    return (key ^ key >> HALF) * MULTIPLIERS[3] | ONE
