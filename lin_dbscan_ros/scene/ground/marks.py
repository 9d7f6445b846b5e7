"""Mark every point of a frame against the surface that the walk found."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import Rows, rows_from
from lin_dbscan_ros.params.ground import GroundParams
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground.grid import (
    GROUND,
    SECTORS,
    SUNK,
    Grid,
    is_covered,
    locate,
    ray_origin,
    ring_range,
)

SLAB_SIGMAS = 3.0  # The slab holds this many deviations of the noise.
BUMP_SIGMAS = 1.5  # A bump may look higher than a step by this many.
FLAT_SHARE = 0.6  # Of `thickness`: a band that the slabs of a flat floor all hold.
GROUP = 128  # Points that take the shortcut together, or do not.


class Marks(NamedTuple):
    """(n,) masks over a frame."""

    ground: np.ndarray
    below: np.ndarray
    reflections: np.ndarray


class Shortcut(NamedTuple):
    """Heights that decide a point without its cell. Most points are plain floor or far above."""

    flat_range: np.float32  # Squared. Within it, all from `-flat` to `flat` is ground,
    flat: np.float32
    near_top: np.float32  # and nothing over this is.
    top: np.float32  # Nothing over this is ground anywhere.


class Slabs(NamedTuple):
    """The ground's extent in each cell, indexed as `locate` numbers them."""

    pose: np.ndarray  # As in `Grid`.
    bounds: np.ndarray  # (cells, 2) the lowest and the highest height that is ground.
    sunk: np.ndarray  # (cells,) bool: what lies under the ground here is a real surface.
    shortcut: Shortcut


def mark_points(frame: Frame, grid: Grid, params: GroundParams) -> Marks:
    """Tell the ground, and what lies under it, among the kept points."""
    size = len(grid.cells) * SECTORS
    bounds, sunk = np.empty((size, 2), np.float32), np.empty(size, np.bool_)
    fill_slabs(grid, params.thickness, params.max_step, (bounds, sunk))
    shortcut = Shortcut(*map(np.float32, find_shortcut(bounds, FLAT_SHARE * params.thickness)))
    slabs = Slabs(grid.pose, bounds, sunk, shortcut)
    marks = Marks(np.empty(len(frame.kept), np.bool_), *np.zeros((2, len(frame.kept)), np.bool_))
    mark_groups(frame.xyz, frame.kept, slabs, np.empty((2, GROUP), np.float32), marks)
    return marks


@bare_kernel
def find_shortcut(bounds: np.ndarray, flat: float) -> tuple[float, float, float, float]:
    """The fields of a `Shortcut`. The flat part ends at the first slab that is off the plane."""
    flat_rings, near_top, top = 0, flat, flat
    for ring in range(len(bounds) // SECTORS):
        is_flat = flat_rings == ring
        for cell in range(ring * SECTORS, (ring + 1) * SECTORS):
            is_flat &= (bounds[cell, 0] <= -flat) & (bounds[cell, 1] >= flat)
            top = max(top, bounds[cell, 1])
        if is_flat:
            flat_rings, near_top = ring + 1, top
    return ring_range(max(flat_rings - 1, 0) - 0.5) ** 2, flat, near_top, top


@bare_kernel
def fill_slabs(
    grid: Grid, thickness: float, max_step: float, out: tuple[np.ndarray, np.ndarray]
) -> None:
    """A cell's slab spans the ground around it, since a slope or a mat's edge may cross the cell.

    Where nothing stands, it also takes in a bump that the robot can drive over.
    """
    cells, (bounds, sunk) = grid.cells, out
    for ring in range(len(cells)):
        slab, step = (
            max(thickness, SLAB_SIGMAS * grid.noise[ring]),
            max_step + BUMP_SIGMAS * grid.noise[ring],
        )
        for sector in range(SECTORS):
            column, at = grid.column[sector], ring * SECTORS + sector
            cell = cells[ring, column]
            low = high = cell.level
            behind = cells[min(ring + 1, len(cells) - 1), column]
            is_high = cell.count > 0 and cell.height > cell.level + step + grid.noise[ring]
            is_open = not (is_high or is_covered(cell) or is_covered(behind))
            is_seen = grid.sector[column] == sector and not cell.is_riser
            for row in cells[max(ring - 1, 0) : (ring + 2) * is_seen]:
                for near in row[max(column - 1, 0) : column + 2]:
                    if near.state == GROUND and not near.falls:
                        low, high = min(low, near.height), max(high, near.level)
            top = max(high + slab, cell.level + step) if is_open else high + slab
            if cell.state == GROUND:
                top = max(top, cell.height + SLAB_SIGMAS * grid.noise[ring])
            bounds[at, 0], bounds[at, 1] = low - max(slab, step), top
            sunk[at] = cell.state == SUNK


@bare_kernel
def mark_groups(
    xyz: np.ndarray, kept: np.ndarray, slabs: Slabs, work: np.ndarray, out: Marks
) -> None:
    """Fill `out`, whose last two masks come cleared. Each loop is a function, so it vectorises."""
    cells, heights = work[0].view(np.int32), work[1]
    for first in range(0, len(kept), GROUP):
        rows, group = rows_from(xyz, first), kept[first : first + GROUP]
        if _try_shortcut(rows, group, slabs, out.ground[first:]):
            continue
        _locate_group(rows, slabs, cells[: len(group)], heights)
        part = Marks(out.ground[first:], out.below[first:], out.reflections[first:])
        _mark_group(cells, heights, group, slabs, part)


@inline
def _try_shortcut(rows: Rows, kept: np.ndarray, slabs: Slabs, out_ground: np.ndarray) -> bool:
    """Mark the plain floor. Return whether that decided every point."""
    (xs, ys, zs), (flat_range, flat, near_top, top), pose = rows, slabs.shortcut, slabs.pose
    hx, hy, hz, offset = pose[2, 0], pose[2, 1], pose[2, 2], pose[2, 3]
    undecided = np.int32(0)
    for point in range(len(kept)):
        x, y, z = xs[point], ys[point], zs[point]
        height = hx * x + hy * y + hz * z + offset
        is_near = x * x + y * y + z * z - (height - offset) * (height - offset) < flat_range
        out_ground[point] = is_floor = kept[point] & is_near & (abs(height) <= flat)
        is_over = height > (near_top if is_near else top)
        undecided = np.int32(undecided + (kept[point] & ~is_floor & ~is_over))
    return undecided == 0


@inline
def _locate_group(rows: Rows, slabs: Slabs, out_cells: np.ndarray, out_heights: np.ndarray) -> None:
    (xs, ys, zs), pose, origin = rows, slabs.pose, ray_origin(slabs.pose)
    last_ring = np.float32(len(slabs.sunk) // SECTORS - 1)
    ux, uy, uz, vx, vy, vz = pose[0, 0], pose[0, 1], pose[0, 2], pose[1, 0], pose[1, 1], pose[1, 2]
    hx, hy, hz, offset = pose[2, 0], pose[2, 1], pose[2, 2], pose[2, 3]
    for point in range(len(out_cells)):
        x, y, z = xs[point], ys[point], zs[point]
        u, v = ux * x + uy * y + uz * z, vx * x + vy * y + vz * z
        out_heights[point] = height = hx * x + hy * y + hz * z + offset
        out_cells[point] = locate(u, v, height, origin, last_ring)


@inline
def _mark_group(
    cells: np.ndarray, heights: np.ndarray, kept: np.ndarray, slabs: Slabs, out: Marks
) -> None:
    bounds, ground = slabs.bounds, out.ground
    for point in range(len(kept)):
        cell, height = np.uint32(cells[point]), heights[point]
        ground[point] = kept[point] & (height <= bounds[cell, 1])
        if height < bounds[cell, 0] and kept[point]:
            ground[point], out.below[point] = False, True
            out.reflections[point] = not slabs.sunk[cell]
