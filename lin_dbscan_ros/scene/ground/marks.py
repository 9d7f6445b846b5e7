"""Mark every point of a frame against the surface that the walk found."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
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
)

SLAB_SIGMAS = 3.0  # The slab holds this many deviations of the noise.
BUMP_SIGMAS = 1.5  # A bump may look higher than a step by this many.
BLOCK = 1024  # Points at a time: their cells and heights stay in the first-level cache.


class Slabs(NamedTuple):
    """For each cell, indexed as `locate` numbers them."""

    bounds: np.ndarray  # (cells, 2) the lowest and the highest height that is ground.
    sunk: np.ndarray  # (cells,) bool: what lies under the ground here is a real surface.


class Marks(NamedTuple):
    """(n,) masks over a frame."""

    ground: np.ndarray
    below: np.ndarray
    reflections: np.ndarray


def mark_points(frame: Frame, grid: Grid, params: GroundParams) -> Marks:
    """Tell the ground, and what lies under it, among the kept points."""
    size = len(grid.cells) * SECTORS
    slabs = Slabs(np.empty((size, 2), np.float32), np.empty(size, np.bool_))
    fill_slabs(grid, params.thickness, params.max_step, slabs)
    marks = Marks(*np.empty((3, len(frame.kept)), np.bool_))
    block = np.empty(BLOCK, np.int32), np.empty(BLOCK, np.float32)
    mark_blocks(frame.xyz, frame.kept, grid.pose, slabs, block, marks)
    return marks


@bare_kernel
def fill_slabs(grid: Grid, thickness: float, max_step: float, out: Slabs) -> None:
    """A cell's slab spans the ground around it, since a slope or a mat's edge may cross the cell.

    Where nothing stands, it also takes in a bump that the robot can drive over.
    """
    cells, (rings, columns) = grid.cells, grid.cells.shape
    for ring in range(rings):
        slab, step = (
            max(thickness, SLAB_SIGMAS * grid.noise[ring]),
            max_step + BUMP_SIGMAS * grid.noise[ring],
        )
        for sector in range(SECTORS):
            column, at = grid.column[sector], ring * SECTORS + sector
            cell = cells[ring, column]
            low = high = cell.level
            for row in range(
                max(ring - 1, 0), min(ring + 2, rings) * (grid.sector[column] == sector)
            ):
                for near in cells[row, max(column - 1, 0) : min(column + 2, columns)]:
                    if near.state == GROUND and not near.falls:
                        low, high = min(low, near.height), max(high, near.level)
            top = high + slab
            if not is_covered(cell):
                top = max(top, cell.level + step)
            if cell.state == GROUND:
                top = max(top, cell.height + SLAB_SIGMAS * grid.noise[ring])
            out.bounds[at, 0], out.bounds[at, 1] = low - max(slab, step), top
            out.sunk[at] = cell.state == SUNK


@bare_kernel
def mark_blocks(
    xyz: np.ndarray,
    kept: np.ndarray,
    pose: np.ndarray,
    slabs: Slabs,
    block: tuple[np.ndarray, np.ndarray],
    out: Marks,
) -> None:
    """Fill `out` a block at a time. The arithmetic has a loop of its own, so that it vectorises."""
    cells, heights = block
    last_ring = np.float32(len(slabs.sunk) // SECTORS - 1)
    for first in range(0, len(kept), BLOCK):
        size = min(BLOCK, len(kept) - first)
        rows = xyz[0, first:], xyz[1, first:], xyz[2, first:]
        _locate_block(rows, pose, last_ring, cells[:size], heights)
        part = Marks(out.ground[first:], out.below[first:], out.reflections[first:])
        _mark_block(cells[:size], heights, kept[first:], slabs, part)


@inline
def _locate_block(
    rows: tuple[np.ndarray, np.ndarray, np.ndarray],
    pose: np.ndarray,
    last_ring: np.float32,
    out_cells: np.ndarray,
    out_heights: np.ndarray,
) -> None:
    (xs, ys, zs), origin = rows, ray_origin(pose)
    ux, uy, uz, vx, vy, vz = pose[0, 0], pose[0, 1], pose[0, 2], pose[1, 0], pose[1, 1], pose[1, 2]
    hx, hy, hz, offset = pose[2, 0], pose[2, 1], pose[2, 2], pose[2, 3]
    for point in range(len(out_cells)):
        x, y, z = xs[point], ys[point], zs[point]
        u, v = ux * x + uy * y + uz * z, vx * x + vy * y + vz * z
        out_heights[point] = height = hx * x + hy * y + hz * z + offset
        out_cells[point] = locate(u, v, height, origin, last_ring)


@inline
def _mark_block(
    cells: np.ndarray, heights: np.ndarray, kept: np.ndarray, slabs: Slabs, out: Marks
) -> None:
    bounds, sunk = slabs
    ground, below, reflections = out
    for point in range(len(cells)):
        cell, height = np.uint32(cells[point]), heights[point]
        under = kept[point] & (height < bounds[cell, 0])
        ground[point] = kept[point] & (height <= bounds[cell, 1]) & ~under
        below[point], reflections[point] = under, under & ~sunk[cell]
