"""Follow the ground outwards from the robot, ring by ring.

The ground may bend but not jump. A cell is reached if the slope before it, or its own slope drawn
back, leads to it from the last ground, give or take one step. A ramp passes. The top of a pallet
and the yard below a dock do not: they are level, so their own slope explains nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.ground.grid import (
    EMPTY,
    GROUND,
    SECTORS,
    SUNK,
    Grid,
    is_bare,
    is_covered,
    ring_range,
)

BASELINE = 0.3  # Metres over which a slope is measured: about a small robot's wheelbase.
DRIFT = 0.035  # m/m, or 2°: a slope too gentle to measure, or an error in the start plane.
HALF_WIDTH = 10.0  # Of a robot, in steps: one that climbs 3 cm is about 0.6 m wide.
STEP_SIGMAS = 2.0  # A step may look higher than it is by so many deviations of the noise.

# The last ground of a sector.
FRONT = np.dtype(
    (
        np.record,
        [
            ("ring", "i4"),
            ("range", "f4"),
            ("level", "f4"),  # Lags a step, so that small steps in a row add up to a high one.
            ("slope", "f4"),
            ("seen", "f4"),  # The range of the sector's last reading, ground or not.
            ("has_dropped", "i4"),  # Whether a drop has come since. No slope leads down past it.
        ],
    )
)


class Ability(NamedTuple):
    """What the robot can drive over."""

    step: float  # Metres.
    slope: float  # m/m.


def walk(grid: Grid, ability: Ability) -> None:
    """Give every cell its state, and the height of the ground at or nearest to it."""
    walk_rings(ability, np.zeros(grid.cells.shape[1], FRONT), grid)


@bare_kernel
def walk_rings(ability: Ability, fronts: np.ndarray, grid: Grid) -> None:
    """In each ring, step outwards in every sector, and then sideways in both directions."""
    cells, columns = grid.cells, grid.cells.shape[1]
    for ring in range(1, len(cells)):
        tolerance = ability.step + STEP_SIGMAS * grid.noise[ring]
        sector_width = ring_range(ring) * math.tau / SECTORS
        _limit_crests(int(HALF_WIDTH * ability.step / sector_width) + 1, grid.sector, cells[ring])
        for column in range(columns):
            _step_out(ability.slope, tolerance, ring, fronts[column], cells[:, column])
        for turn in range(2 * columns - 2):
            column = turn + 1 if turn < columns - 1 else 2 * columns - 3 - turn
            source = column - 1 if turn < columns - 1 else column + 1
            width = sector_width * abs(grid.sector[column] - grid.sector[source])
            if _step_aside(cells[ring, source], width, tolerance, cells[ring, column]):
                _take(ability.slope, ring, fronts[column], cells[:, column])


@inline
def _limit_crests(reach: int, sectors: np.ndarray, ring: np.ndarray) -> None:
    """A rise with lower layers on both sides, within `reach` sectors, is too narrow for a ramp."""
    for column, cell in enumerate(ring):
        left = right = cell.height
        for other in range(
            max(column - reach, 0), min(column + reach + 1, len(ring)) * is_bare(cell)
        ):
            if ring[other].count and abs(sectors[other] - sectors[column]) <= reach:
                left = min(left, ring[other].height) if other < column else left
                right = min(right, ring[other].height) if other > column else right
        cell.crest = max(left, right)


@inline
def _step_out(
    max_slope: float, tolerance: float, ring: int, front: np.record, sector: np.ndarray
) -> None:
    cell = sector[ring]
    reach = cell.range if cell.count else ring_range(ring)
    run = cell.distance = max(reach - front.range, 0)
    cell.level = front.level + front.slope * min(run, 2 * BASELINE)
    if cell.state == EMPTY:
        return
    # The ground can bend only where it was not seen to be something else.
    unseen = min(max(reach - front.seen, 0), run)
    front.seen = reach
    if not cell.count:
        return
    drift = DRIFT * unseen if front.ring else 0.0  # The start plane fits the first ground.
    rise, ahead = cell.height - front.level, 0.0
    before = front.slope * min(run, unseen + 2 * BASELINE)
    if abs(rise) > drift and is_bare(cell):
        ahead = _slope_ahead(max_slope, max(BASELINE, unseen / 2), ring, sector) * unseen
    explained = min(max(rise, min(before, ahead, 0) - drift), max(before, ahead, 0) + drift)
    explained = min(explained, max(cell.crest - front.level, 0))
    if front.has_dropped:
        explained = max(explained, 0)
    if rise - explained < -tolerance:
        cell.state, cell.falls, front.has_dropped = SUNK, explained - rise, True
    elif rise - explained <= tolerance and is_bare(cell):
        if rise - explained > tolerance / 2 and _keeps_rising(
            tolerance - rise + explained, ring, sector
        ):
            return
        cell.level = front.level + explained
        _take(max_slope, ring, front, sector)


@inline
def _keeps_rising(allowed: float, ring: int, sector: np.ndarray) -> bool:
    """Whether the next cell is over `allowed` higher. Then a step is just an obstacle's foot."""
    later = sector[min(ring + 1, len(sector) - 1)]
    return later.count > 0 and (later.height - sector[ring].height > allowed or is_covered(later))


@inline
def _slope_ahead(max_slope: float, baseline: float, ring: int, sector: np.ndarray) -> float:
    """The slope over the next baseline, and uphill over one more. 0 if it is no ramp's."""
    cell, slope, found, needed = sector[ring], 0.0, 0, baseline
    for later in sector[ring + 1 :]:
        if later.state == EMPTY:
            continue
        if not is_bare(later):
            break
        run = later.range - cell.range
        if run >= needed or (not found and run >= baseline / 2):
            new = (later.height - cell.height) / run
            slope = min(max(slope, min(new, 0)), max(new, 0)) if found else new
        if run >= needed:
            found, needed = found + 1, run + baseline
            if found == 2 or slope < 0:  # A ramp down may end soon, and no box mimics it.
                break
    return slope if abs(slope) <= max_slope + DRIFT else 0.0


@inline
def _step_aside(source: np.record, width: float, tolerance: float, cell: np.record) -> bool:
    """Take the ground's height from the cell beside, if that is nearer to ground. Is it reached?"""
    if source.distance + width >= cell.distance:
        return False
    cell.distance, cell.level = source.distance + width, source.level
    rise, drift = cell.height - cell.level, DRIFT * width
    if not is_bare(cell) or abs(rise) > tolerance + drift:
        return False
    cell.level += min(max(rise, -drift), drift)
    return True


@inline
def _take(max_slope: float, ring: int, front: np.record, sector: np.ndarray) -> None:
    """Make a cell ground, and lay the surface straight from the last ground to it."""
    cell, run = sector[ring], max(sector[ring].range - front.range, 1e-3)
    if not cell.falls:
        for between in range(front.ring + 1, ring):
            share = (between - front.ring) / (ring - front.ring)
            sector[between].level = front.level + share * (cell.level - front.level)
    slope = min(max((cell.level - front.level) / run, -max_slope), max_slope)
    front.slope += (slope - front.slope) * min(run / BASELINE, 1)
    front.ring, front.range, front.level = ring, cell.range, cell.level
    cell.state, cell.distance, front.has_dropped = GROUND, 0, False
