"""Mark every point of a frame against the surface that the walk found."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import Rows, rows_from, vectors_at
from lin_dbscan_ros.jit.vectors import WIDTH, bits_of, put_vector, vector_at
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground.cells import Grid
from lin_dbscan_ros.scene.ground.grid import SECTORS, locate, ray_origin
from lin_dbscan_ros.scene.ground.slabs import HOLLOW, Slabs, make_slabs

GROUP = 64  # Points that look up their cells together, once the shortcut has failed.


class Marks(NamedTuple):
    """(n,) masks over a frame."""

    ground: np.ndarray
    below: np.ndarray
    reflections: np.ndarray


class Group(NamedTuple):
    """Room for the points of one group."""

    cells: np.ndarray  # (GROUP,) uint32.
    heights: np.ndarray  # (GROUP,)
    bounds: np.ndarray  # (GROUP,) of their cells, as pairs of float32.


def mark_points(frame: Frame, pose: np.ndarray, grid: Grid) -> Marks:
    """Tell the ground, and what lies under it, among the kept points."""
    size = len(frame.kept)
    marks = Marks(np.empty(size, np.bool_), np.zeros(size, np.bool_), np.zeros(size, np.bool_))
    room = Group(np.empty(GROUP, np.uint32), np.empty(GROUP, np.float32), np.empty(GROUP, np.int64))
    mark_groups(frame.xyz, frame.kept, make_slabs(pose, grid, frame.params.ground), room, marks)
    return marks


@bare_kernel
def mark_groups(xyz: np.ndarray, kept: np.ndarray, slabs: Slabs, room: Group, out: Marks) -> None:
    """Fill `out`, whose last two masks come cleared. Each loop is a function, so it vectorises."""
    cells, heights, pairs = room
    bounds = pairs.view(np.float32)
    first = 0
    while first < len(kept):
        first = _take_shortcut(xyz, kept, first, slabs, out.ground)
        rows, group, ground = rows_from(xyz, first), kept[first : first + GROUP], out.ground[first:]
        _locate_group(rows, slabs, cells[: len(group)], heights)
        for point in range(len(group)):
            pairs[point] = slabs.bounds[cells[point]]
        if _mark_group(heights, bounds, group, ground):
            for point in range(len(group)):
                is_below = group[point] & (heights[point] < bounds[2 * point])
                out.below[first + point] = is_below
                out.reflections[first + point] = is_below & (slabs.kinds[cells[point]] != HOLLOW)
        first += GROUP


@inline
def _take_shortcut(
    xyz: np.ndarray, kept: np.ndarray, first: int, slabs: Slabs, out_ground: np.ndarray
) -> int:
    """Mark the plain floor from `first` on. Return where the shortcut stops deciding."""
    (flat_range, flat, near_top, top), pose, size = slabs.shortcut, slabs.pose, len(kept)
    hx, hy, hz, offset = pose[2, 0], pose[2, 1], pose[2, 2], pose[2, 3]
    while first + WIDTH <= size:
        (x, y, z), is_kept = vectors_at(xyz, first), vector_at(kept, first)
        rise = x * hx + y * hy + z * hz
        height = rise + offset
        is_floor = is_low = height <= top
        if bits_of(is_low):
            is_near = x * x + y * y + z * z - rise * rise < flat_range
            is_floor = is_kept & is_near & (abs(height) <= flat)
            if bits_of(is_kept & is_low & ~is_floor & ~(is_near & (height > near_top))):
                break
        put_vector(out_ground, first, is_floor)
        first += WIDTH
    return first


@inline
def _locate_group(rows: Rows, slabs: Slabs, out_cells: np.ndarray, out_heights: np.ndarray) -> None:
    (xs, ys, zs), pose, origin = rows, slabs.pose, ray_origin(slabs.pose)
    last_ring = np.float32(len(slabs.kinds) // SECTORS - 1)
    ux, uy, uz, vx, vy, vz = pose[0, 0], pose[0, 1], pose[0, 2], pose[1, 0], pose[1, 1], pose[1, 2]
    hx, hy, hz, offset = pose[2, 0], pose[2, 1], pose[2, 2], pose[2, 3]
    for point in range(len(out_cells)):
        x, y, z = xs[point], ys[point], zs[point]
        u, v = ux * x + uy * y + uz * z, vx * x + vy * y + vz * z
        out_heights[point] = height = hx * x + hy * y + hz * z + offset
        out_cells[point] = locate(u, v, height, origin, last_ring)


@inline
def _mark_group(
    heights: np.ndarray, bounds: np.ndarray, kept: np.ndarray, out_ground: np.ndarray
) -> bool:
    """Mark the points within their bounds. Return whether any is under them."""
    below = np.int32(0)
    for point in range(len(kept)):
        is_below = heights[point] < bounds[2 * point]
        out_ground[point] = kept[point] & ~is_below & (heights[point] <= bounds[2 * point + 1])
        below = np.int32(below + (kept[point] & is_below))
    return bool(below)
