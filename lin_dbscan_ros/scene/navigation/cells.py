"""Thin the solid readings to one for each cell."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.table import MULTIPLIERS
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE, first_bit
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
HALF = np.uint64(32)


class Work(NamedTuple):
    """Working memory, for one row of pixels at a time."""

    above: np.ndarray  # (3, width) the last cell in each column.
    listed: np.ndarray  # (2, width) the index and the key of each point that may start a cell.
    keys: np.ndarray  # A hash set of the cells so far, with linear probing. 0 is an empty slot.


def solid_cells(frame: Frame, solid: np.ndarray) -> np.ndarray:
    """The index of the first `solid` reading in each cell of side `gamma`, in rising order.

    Most readings share a cell with the one to their left or above. Only the rest are looked up.
    """
    xyz, (height, width) = frame.xyz, frame.cloud.shape
    if len(solid) < WIDTH:
        xyz, solid = np.pad(xyz, ((0, 0), (0, WIDTH))), np.pad(solid, (0, WIDTH))
    width = width if height > 1 and width >= WIDTH else SPAN
    above, listed = np.empty((3, width), np.float32), np.empty((2, width + WIDTH), np.uint64)
    slots, count = FIRST_SLOTS, -1
    with borrowed() as buffers:
        while count < 0:
            work = Work(above, listed, buffers.take("cell keys", slots, np.uint64))
            firsts = np.empty(3 * slots // 4, np.int64)
            count = list_cells(xyz, solid, float(frame.params.gamma), work, firsts)
            slots *= 4
    return firsts[:count]


@bare_kernel
def list_cells(
    xyz: np.ndarray, solid: np.ndarray, gamma: float, work: Work, out: np.ndarray
) -> int:
    """List each cell's first point. Return how many, or -1 if `out` is too small."""
    (above, listed, keys), width, count = work, work.above.shape[1], 0
    for slot in range(len(keys)):
        keys[slot] = 0
    for column in range(width):
        above[0, column] = np.nan
    last_slot = np.uint64(len(keys) - 1)
    for first in range(0, len(solid), width):
        size = _list_row(xyz, solid, np.float32(gamma), first, work)
        if count + size > len(out):
            return -1
        for index in range(size):
            key = listed[1, index]
            slot = key >> HALF & last_slot
            while (keys[slot] != 0) & (keys[slot] != key):
                slot = slot + ONE & last_slot
            out[count] = listed[0, index]
            count, keys[slot] = count + (keys[slot] == 0), key
    return count


@inline
def _list_row(xyz: np.ndarray, solid: np.ndarray, gamma: np.float32, first: int, work: Work) -> int:
    """List a row's solid points whose cell differs from both neighbours'. Count them."""
    (above, listed, keys), size, width = work, len(solid), work.above.shape[1]
    end, count = min(first + width, size), np.uint64(0)
    x = y = z = filled(np.nan, xyz)
    for start in range(first, end, WIDTH):
        point = min(start, end - WIDTH)  # The last vector may overlap the one before.
        own, column = vector_at(solid, point), max(point - first, 0)
        if not bits_of(own):
            continue
        last_x, last_y, last_z = x, y, z
        x = where(own, floor(vector_at(xyz, point) / gamma), np.nan)
        y = floor(vector_at(xyz, size + point) / gamma)
        z = floor(vector_at(xyz, 2 * size + point) / gamma)
        own &= (
            (x != preceding(last_x, x)) | (y != preceding(last_y, y)) | (z != preceding(last_z, z))
        )
        own &= (
            (x != vector_at(above, column))
            | (y != vector_at(above, width + column))
            | (z != vector_at(above, 2 * width + column))
        )
        put_vector(above, column, x)
        put_vector(above, width + column, y)
        put_vector(above, 2 * width + column, z)
        lanes = bits_of(own)
        while lanes:
            lane, lanes = first_bit(lanes), lanes & (lanes - ONE)
            key = _key(above, np.uint64(column) + lane)
            prefetch_element(keys, key >> HALF & np.uint64(len(keys) - 1))
            listed[0, count], listed[1, count], count = np.uint64(point) + lane, key, count + ONE
    return int(np.int64(count))


@inline
def _key(cells: np.ndarray, column: np.uint64) -> np.uint64:
    """A hash of a cell. With 63 bits, two cells of a frame as good as never share one."""
    key = np.uint64(0)
    for axis in range(3):
        cell = np.float32(cells[axis, column] + np.float32(0))  # Adding 0 turns -0 into 0.
        key += np.uint64(cell.view(np.uint32)) * MULTIPLIERS[axis]
    return (key ^ key >> HALF) * MULTIPLIERS[3] | ONE
