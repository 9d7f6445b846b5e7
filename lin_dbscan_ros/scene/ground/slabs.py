"""The heights that are ground in each cell of a walked grid."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.params.ground import GroundParams
from lin_dbscan_ros.scene.ground.cells import GROUND, SUNK, Grid
from lin_dbscan_ros.scene.ground.grid import SECTORS, ring_range

SLAB_SIGMAS = 3.0  # The slab holds this many deviations of the noise.
BUMP_SIGMAS = 1.5  # A bump may look higher than a step by this many.
FLAT_SHARE = 0.6  # Of `thickness`: a band that the slabs of a flat floor all hold.


class Shortcut(NamedTuple):
    """Heights that decide a point without its cell. Most points are plain floor or far above."""

    flat_range: np.float32  # Squared. Within it, all from `-flat` to `flat` is ground,
    flat: np.float32
    near_top: np.float32  # and nothing over this is.
    top: np.float32  # Nothing over this is ground anywhere.


class Slabs(NamedTuple):
    """The ground's extent in each cell, indexed as `locate` numbers them."""

    pose: np.ndarray  # As in `Readings`.
    bounds: np.ndarray  # (cells,) the lowest and the highest height, as two float32 in an int64.
    sunk: np.ndarray  # (cells,) bool: what lies under the ground here is a real surface.
    shortcut: Shortcut


def make_slabs(pose: np.ndarray, grid: Grid, params: GroundParams) -> Slabs:
    """A cell's slab spans the ground around it, since a slope or a mat's edge may cross the cell.

    Where nothing stands, it also takes in a bump that the robot can drive over.
    """
    rings, columns = grid.places.shape
    spans = np.empty((3, rings + 2, columns + 2), np.float32)
    span_ground(grid, float(params.max_step), spans)
    bounds, sunk = np.empty(rings * SECTORS, np.int64), np.empty(rings * SECTORS, np.bool_)
    sizes = float(params.thickness), float(params.max_step)
    shortcut = fill_slabs(grid, spans, sizes, bounds.view(np.float32), sunk)
    return Slabs(pose, bounds, sunk, Shortcut(*map(np.float32, shortcut)))


@bare_kernel
def span_ground(grid: Grid, max_step: float, out: np.ndarray) -> None:
    """For each cell, the lowest and the highest ground around it, and its slab's least top.

    `out` has a border of one cell.
    """
    levels, lows, highs, tops = grid.levels, out[0], out[1], out[2]
    for ring in range(len(lows)):
        for column in range(lows.shape[1]):
            lows[ring, column], highs[ring, column] = math.inf, -math.inf
    for ring in range(len(levels)):
        bump = np.float32(max_step + BUMP_SIGMAS * grid.noise[ring])
        for column in range(levels.shape[1]):
            tops[ring + 1, column + 1] = levels[ring, column] + bump
    for place in range(len(grid.cells)):
        cell, behind = grid.cells[place], grid.cells[min(place + 1, len(grid.cells) - 1)]
        if not cell.count:
            continue
        ring, column = cell.ring, cell.column
        level, noise = levels[ring, column], grid.noise[ring]
        if cell.is_covered and not grid.places[ring - 1, column]:
            tops[ring, column + 1] = -math.inf
        is_high = cell.height > level + (max_step + BUMP_SIGMAS * noise) + noise
        is_closed = is_high | cell.is_covered | (behind.is_covered & (behind.ring == ring + 1))
        top = -math.inf if is_closed else tops[ring + 1, column + 1]
        if cell.state == GROUND:
            top = max(top, cell.height + SLAB_SIGMAS * noise)
        tops[ring + 1, column + 1] = top
        if cell.state == GROUND and not cell.falls:
            for row in range(3):
                for side in range(3):
                    near = ring + row, column + side
                    lows[near], highs[near] = min(lows[near], cell.height), max(highs[near], level)
    for cell in grid.cells:
        if cell.is_riser:
            near = cell.ring + 1, cell.column + 1
            lows[near], highs[near] = math.inf, -math.inf


@bare_kernel
def fill_slabs(
    grid: Grid, spans: np.ndarray, sizes: tuple, out_bounds: np.ndarray, out_sunk: np.ndarray
) -> tuple:
    """Fill in every sector from its nearest column, and return the fields of a `Shortcut`.

    `sizes` are the thickness and the step. The flat part ends at the first slab off the plane.
    """
    (thickness, max_step), (sectors, cells, places, levels, noise) = sizes, grid
    flat_rings, flat = 0, np.float32(FLAT_SHARE * thickness)
    near_top = top = flat
    for ring in range(len(levels)):
        slab = np.float32(max(thickness, SLAB_SIGMAS * noise[ring]))
        depth = max(slab, np.float32(max_step + BUMP_SIGMAS * noise[ring]))
        is_flat, column = flat_rings == ring, 0
        for sector in range(SECTORS):
            if column + 1 < len(sectors) and sectors[column] + sectors[column + 1] < 2 * sector:
                column += 1
            low = high = levels[ring, column]
            if sectors[column] == sector:
                low = min(low, spans[0, ring + 1, column + 1])
                high = max(high, spans[1, ring + 1, column + 1])
            low, high = low - depth, max(high + slab, spans[2, ring + 1, column + 1])
            at = ring * SECTORS + sector
            out_bounds[2 * at], out_bounds[2 * at + 1] = low, high
            out_sunk[at] = cells[places[ring, column]].state == SUNK
            is_flat, top = is_flat & (low <= -flat) & (high >= flat), max(top, high)
        if is_flat:
            flat_rings, near_top = ring + 1, top
    return ring_range(max(flat_rings - 1, 0) - 0.5) ** 2, flat, near_top, top
