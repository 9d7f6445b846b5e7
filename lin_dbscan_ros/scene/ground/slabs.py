"""The heights that are ground in each cell of a walked grid."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.vectors import WIDTH, bits_of, filled, vector_at
from lin_dbscan_ros.params.ground import GroundParams
from lin_dbscan_ros.scene.ground.cells import GROUND, SUNK, Grid
from lin_dbscan_ros.scene.ground.grid import SECTORS, ring_range

SLAB_SIGMAS = 3.0  # The slab holds this many deviations of the noise.
BUMP_SIGMAS = 1.5  # A bump may look higher than a step by this many.
FLAT_SHARE = 0.6  # Of `thickness`: a band that the slabs of a flat floor all hold.
THIN, OPEN = 0, 1  # A slab's margins: over ground on which something stands, and elsewhere.
HOLLOW, RISER = 1, 2  # Kinds of cell. What lies under the ground of the first is a real surface.
OUTWARDS = np.array([-1, 1] * (WIDTH // 2), np.float32)  # For pairs of a low and a high bound.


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
    kinds: np.ndarray  # (cells,) HOLLOW, RISER or 0.
    shortcut: Shortcut


def make_slabs(pose: np.ndarray, grid: Grid, params: GroundParams) -> Slabs:
    """A cell's slab spans the ground around it, since a slope or a mat's edge may cross the cell.

    Where nothing stands, it also takes in a bump that the robot can drive over.
    """
    rings = len(grid.levels)
    bounds, kinds = np.empty((rings, SECTORS, 2), np.float32), np.zeros((rings, SECTORS), np.uint8)
    margins, columns = np.empty((rings, 2), np.float32), np.empty(SECTORS, np.uint8)
    lay_slabs(grid, (float(params.thickness), float(params.max_step)), margins, columns, bounds)
    fit_slabs(grid, float(params.max_step), margins, columns, (bounds, kinds))
    widen_slabs(grid, margins, kinds, bounds)
    shortcut = Shortcut(*map(np.float32, find_shortcut(bounds, FLAT_SHARE * params.thickness)))
    return Slabs(pose, bounds.ravel().view(np.int64), kinds.ravel(), shortcut)


@bare_kernel
def lay_slabs(
    grid: Grid, sizes: tuple, out_margins: np.ndarray, out_columns: np.ndarray, out: np.ndarray
) -> None:
    """Lay an open slab about the level of every cell. `sizes` are the thickness and the step.

    Also writes each ring's THIN and OPEN margins, and each sector's nearest column.
    """
    (thickness, max_step), sectors, column = sizes, grid.sector, 0
    for sector in range(SECTORS):
        if column + 1 < len(sectors) and sectors[column] + sectors[column + 1] < 2 * sector:
            column += 1
        out_columns[sector] = column
    for ring in range(len(out)):
        thin = max(thickness, SLAB_SIGMAS * grid.noise[ring])
        margin = np.float32(max(thin, max_step + BUMP_SIGMAS * grid.noise[ring]))
        out_margins[ring, THIN], out_margins[ring, OPEN] = thin, margin
        for sector in range(SECTORS):
            level = grid.levels[ring, out_columns[sector]]
            out[ring, sector, 0], out[ring, sector, 1] = level - margin, level + margin


@bare_kernel
def fit_slabs(
    grid: Grid, max_step: float, margins: np.ndarray, columns: np.ndarray, out: tuple
) -> None:
    """Thin the slabs at and before what stands, make each hold its own ground, and fill `kinds`."""
    (bounds, kinds), cells = out, grid.cells
    first = end = 0  # The sectors of the present column.
    for place in range(1, len(cells) - 1):
        cell, behind = cells[place], cells[place + 1]
        if not cell.count:
            continue
        if not cells[place - 1].count:
            first = end
            while end < SECTORS and columns[end] == cell.column:
                end += 1
        ring, level, noise = cell.ring, grid.levels[cell.ring, cell.column], grid.noise[cell.ring]
        is_high = cell.height > level + (max_step + BUMP_SIGMAS * noise) + noise
        is_closed = is_high | cell.is_covered | (behind.is_covered & (behind.ring == ring + 1))
        top = np.float64(level + margins[ring, THIN if is_closed else OPEN])
        if cell.state == GROUND:
            top = max(top, cell.height + SLAB_SIGMAS * noise)
        for sector in range(first, end):
            bounds[ring, sector, 1] = top
            kinds[ring, sector] = HOLLOW * (cell.state == SUNK) + RISER * cell.is_riser
            if cell.is_covered and ring > 0 and not grid.places[ring - 1, cell.column]:
                before = grid.levels[ring - 1, cell.column]
                bounds[ring - 1, sector, 1] = before + margins[ring - 1, THIN]


@bare_kernel
def widen_slabs(grid: Grid, margins: np.ndarray, kinds: np.ndarray, bounds: np.ndarray) -> None:
    """Make the slabs around each cell of ground hold that cell, but for those of risers."""
    sectors = grid.sector
    for cell in grid.cells:
        if cell.state != GROUND or cell.falls:
            continue
        level, height = grid.levels[cell.ring, cell.column], cell.height
        left, right = max(cell.column - 1, 0), min(cell.column + 1, len(sectors) - 1)
        around = sectors[left], sectors[cell.column], sectors[right]
        for row in range(3):
            ring = np.uint64(cell.ring + row - 1)  # The first and last rings have no ground.
            low, high = height - margins[ring, OPEN], level + margins[ring, THIN]
            for side in range(3):
                sector = np.uint64(around[side])
                if kinds[ring, sector] != RISER:
                    bounds[ring, sector, 0] = min(bounds[ring, sector, 0], low)
                    bounds[ring, sector, 1] = max(bounds[ring, sector, 1], high)


@bare_kernel
def find_shortcut(bounds: np.ndarray, flat: float) -> tuple[float, float, float, float]:
    """The fields of a `Shortcut`. The flat part ends at the first slab that is off the plane."""
    flat_rings, near_top, top, signs = 0, flat, flat, vector_at(OUTWARDS, 0)
    for ring in range(len(bounds)):
        least, most = filled(math.inf, bounds), filled(flat, bounds)
        for at in range(ring * 2 * SECTORS, (ring + 1) * 2 * SECTORS, WIDTH):
            pairs = vector_at(bounds, at)
            least, most = min(pairs * signs, least), max(pairs, most)
        for lane in range(WIDTH):
            top = max(top, np.float64(most[lane]))
        if flat_rings == ring and not bits_of(least < flat):
            flat_rings, near_top = ring + 1, top
    return ring_range(max(flat_rings - 1, 0) - 0.5) ** 2, flat, near_top, top
