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
    RING_SCALE,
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
NEAR_RANGE = 5.0  # Metres. Further off, the ground may sag by over a step between two readings.
STRAY_RATIO = 4  # A layer with this many times fewer readings than the last ground is no surface.
MAX_RISER_GAP = 1.0  # Metres. A rise after a longer unseen gap may be a slope.
LEDGE_SECTORS = 3  # How far to each side a kerb is looked for.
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
            ("earlier", "f4"),  # The level of the nearest ground in the frame before, or 0.
            ("first_ring", "i4"),  # That of the nearest cell, if it is ground.
            ("has_dropped", "i4"),  # Whether a drop has come since. No slope leads down past it.
        ],
    )
)


class Ability(NamedTuple):
    """What the robot can drive over."""

    step: float  # Metres.
    slope: float  # m/m.


class Gap(NamedTuple):
    """From a sector's last ground to a cell, in metres."""

    run: float
    unseen: float  # The part with no reading. Only there can the ground bend unnoticed.
    is_first: bool  # It is the blind zone around the robot.


def walk(grid: Grid, ability: Ability, earlier: np.ndarray) -> np.ndarray:
    """Give every cell its state, and the height of the ground at or nearest to it.

    Returns (3, SECTORS): each sector's nearest point, if it is ground, else NaN. As `earlier`, it
    lets the next frame follow a ramp that has slid into the blind zone around the robot.
    """
    normal, height = grid.pose[2, :3], grid.pose[2, 3]
    fronts = np.zeros(grid.cells.shape[1], FRONT)
    fronts["earlier"] = np.nan_to_num(normal @ earlier[:, grid.sector] + height)
    walk_rings(ability, fronts, grid)
    columns = np.flatnonzero(fronts["first_ring"])
    cells = grid.cells[fronts["first_ring"][columns], columns]
    picks = cells["farthest"]
    steps = grid.readings.height[picks] - cells["level"]  # A step is not carried over.
    nearest = np.full((3, SECTORS), np.nan, np.float32)
    nearest[:, grid.sector[columns]] = grid.readings.points[:, picks] - np.outer(normal, steps)
    return nearest


@bare_kernel
def walk_rings(ability: Ability, fronts: np.ndarray, grid: Grid) -> None:
    """In each ring, step outwards in every sector, and then sideways in both directions."""
    cells, columns = grid.cells, grid.cells.shape[1]
    for ring in range(1, len(cells)):
        tolerance = ability.step + STEP_SIGMAS * grid.noise[ring]
        for column in range(columns):
            _step_out(ability, ring, column, fronts[column], grid)
        sector_width = ring_range(ring) * math.tau / SECTORS
        for turn in range(2 * columns - 2):
            column = turn + 1 if turn < columns - 1 else 2 * columns - 3 - turn
            source = column - 1 if turn < columns - 1 else column + 1
            if cells[ring - 1, column].state == GROUND:
                continue  # The ground just before a cell has the last word on it.
            cell, is_near = cells[ring, column], 0 < fronts[column].range < NEAR_RANGE
            if is_near and cell.falls and cell.height < -tolerance:
                continue  # So that one false ramp cannot open up a whole lower level.
            width = sector_width * abs(grid.sector[column] - grid.sector[source])
            if _step_aside(cells[ring, source], width, tolerance, cell):
                _take(ability.slope, ring, fronts[column], cells[:, column])


@inline
def _step_out(ability: Ability, ring: int, column: int, front: np.record, grid: Grid) -> None:
    """Judge a cell against the last ground of its own sector."""
    sector, cell = grid.cells[:, column], grid.cells[ring, column]
    reach = cell.range if cell.count else ring_range(ring)
    run = cell.distance = max(reach - front.range, 0)
    cell.level = front.level + front.slope * min(run, 2 * BASELINE)
    if not cell.count:
        return
    gap = Gap(run, min(max(reach - front.seen, 0), run), front.seen == 0)
    follows_ground, front.seen = front.seen == front.range, reach
    # Flying pixels trail down from an edge, and would pass for a ramp.
    is_stray = cell.count * STRAY_RATIO < sector[front.ring].count
    is_stray &= run > BASELINE and front.range < NEAR_RANGE

    rise, tolerance = cell.height - front.level, ability.step + STEP_SIGMAS * grid.noise[ring]
    by_slope = rise
    if abs(rise) > min(_drift(gap, front), ability.step):
        low, high = _slope_limits(ability, gap, ring, front, sector)
        if rise > 0:
            by_slope = min(rise, high, max(_crest(ability, ring, column, grid) - front.level, 0))
        else:
            cell.is_ledge = rise < -tolerance and _is_under_ledge(ability, ring, column, grid)
            by_slope = 0.0 if front.has_dropped or cell.is_ledge or is_stray else max(rise, low)

    step = rise - by_slope
    if step < -tolerance:
        cell.state, cell.falls, front.has_dropped = SUNK, -step, True
        return
    # The face of a high step stays an obstacle, even if its top can be reached from the side.
    is_abrupt = abs(front.earlier) < ability.step if gap.is_first else gap.unseen < MAX_RISER_GAP
    cell.is_riser = step > tolerance and is_bare(cell) and follows_ground and is_abrupt
    is_foot = step > tolerance / 2 and _keeps_rising(tolerance - step, ring, sector)
    if step <= tolerance and is_bare(cell) and not is_foot and not (is_stray and rise < 0):
        cell.level = front.level + by_slope
        front.first_ring = ring if gap.is_first else front.first_ring
        _take(ability.slope, ring, front, sector)


@inline
def _drift(gap: Gap, front: np.record) -> float:
    """How far level ground may stray over a gap. The start plane fits the nearest ground."""
    return DRIFT * gap.unseen if front.ring else 0.0


@inline
def _slope_limits(
    ability: Ability, gap: Gap, ring: int, front: np.record, sector: np.ndarray
) -> tuple[float, float]:
    """The fall and the rise over a gap that the slope before it, or the one after it, explains."""
    before = ahead = 0.0
    if abs(front.slope) > DRIFT:  # Noise alone tilts the last ground by less.
        before = front.slope * min(gap.run, gap.unseen + 2 * BASELINE)
    if is_bare(sector[ring]):
        ahead = (
            _slope_ahead(ability.slope, max(BASELINE, gap.unseen / 2), ring, sector) * gap.unseen
        )
    if gap.is_first and abs(front.earlier) > ability.step / 2:
        before = front.earlier + ahead * min(BASELINE / gap.unseen, 1)
    drift = min(_drift(gap, front), ability.step)  # Or a long shadow could hide a box or a drop.
    sag = _drift(gap, front) if front.range > NEAR_RANGE else drift
    low, high = min(before, ahead, 0) - sag, max(before, ahead, 0) + drift
    return max(low, -ability.slope * gap.run), min(high, ability.slope * gap.run)


@inline
def _crest(ability: Ability, ring: int, column: int, grid: Grid) -> float:
    """The highest that a ramp can be here. A rise narrower than the robot is no ramp."""
    cells, sectors = grid.cells[ring], grid.sector
    reach = int(HALF_WIDTH * ability.step / (ring_range(ring) * math.tau / SECTORS)) + 1
    left = right = math.inf
    for other in range(max(column - reach, 0), min(column + reach + 1, len(cells))):
        if cells[other].count and abs(sectors[other] - sectors[column]) <= reach:
            left = min(left, cells[other].height) if other < column else left
            right = min(right, cells[other].height) if other > column else right
    crest = max(left, right) if max(left, right) < math.inf else min(left, right)
    return crest + grid.noise[ring]


@inline
def _is_under_ledge(ability: Ability, ring: int, column: int, grid: Grid) -> bool:
    """Whether level ground runs on beside a sunk layer, too close for a slope: a kerb's side."""
    cell = grid.cells[ring, column]
    true_ring = min(int(RING_SCALE * math.sqrt(cell.range)), len(grid.cells) - 1)
    tolerance = ability.step + STEP_SIGMAS * grid.noise[ring]
    for other in range(
        max(column - LEDGE_SECTORS, 0), min(column + LEDGE_SECTORS + 1, len(grid.sector))
    ):
        beside = grid.cells[true_ring, other]
        if is_bare(beside) and not beside.above and abs(beside.height - cell.level) <= tolerance:
            across = (grid.sector[other] - grid.sector[column]) * cell.range * math.tau / SECTORS
            apart = math.hypot(across, beside.range - cell.range)
            if beside.height - cell.height > tolerance + ability.slope * apart:
                return True
    return False


@inline
def _keeps_rising(allowed: float, ring: int, sector: np.ndarray) -> bool:
    """Whether the next cell is over `allowed` higher. Then a step is just an obstacle's foot."""
    for later in sector[ring + 1 :]:
        if later.count:
            is_near = later.range - sector[ring].range < 2 * BASELINE
            return is_near and (later.height - sector[ring].height > allowed or is_covered(later))
    return False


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
    return slope if abs(slope) <= max_slope + DRIFT / 2 else 0.0


@inline
def _step_aside(source: np.record, width: float, tolerance: float, cell: np.record) -> bool:
    """Take the ground's height from the cell beside, if that is nearer to ground. Is it reached?"""
    if cell.is_riser or source.distance + width >= cell.distance:
        return False
    cell.distance, cell.level = source.distance + width, source.level
    rise, drift = cell.height - cell.level, DRIFT * width
    if not is_bare(cell) or cell.is_ledge or abs(rise) > tolerance + drift:
        return False
    cell.level += min(max(rise, -drift), drift)
    cell.level = min(cell.level, max(cell.height, 0))  # Or a steep slope is climbed sideways.
    return True


@inline
def _take(max_slope: float, ring: int, front: np.record, sector: np.ndarray) -> None:
    """Make a cell ground, and lay the surface straight from the last ground to it."""
    cell, run = sector[ring], max(sector[ring].range - front.range, 1e-3)
    if not cell.falls:
        for between in range(front.ring + 1, ring):
            share = (between - front.ring) / (ring - front.ring)
            if not sector[between].is_riser:
                sector[between].level = front.level + share * (cell.level - front.level)
    slope = min(max((cell.level - front.level) / run, -max_slope), max_slope)
    front.slope += (slope - front.slope) * min(run / BASELINE, 1)
    front.ring, front.range, front.level = ring, cell.range, cell.level
    cell.state, cell.distance, front.has_dropped = GROUND, 0, False
