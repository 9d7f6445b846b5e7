"""Follow the ground outwards from the robot, ring by ring.

The ground may bend but not jump. A cell is reached if the slope before it, or its own slope drawn
back, leads to it from the last ground, give or take one step. A ramp passes. The top of a pallet
and the yard below a dock do not: they are level, so their own slope explains nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.ground.cells import GROUND, SUNK, Grid
from lin_dbscan_ros.scene.ground.grid import RING_SCALE, SECTORS, ring_range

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
            ("count", "i4"),  # Readings in its layer.
            ("distance", "f4"),  # From the sector's cell in the present ring to the nearest ground.
            ("has_dropped", "i4"),  # Whether a drop has come since. No slope leads down past it.
            ("is_settled", "i4"),  # Whether the cell in the present ring takes nothing from beside.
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


def walk(grid: Grid, ability: Ability, plane: np.ndarray, earlier: np.ndarray) -> None:
    """Give every cell its state, and the height of the ground at or nearest to it.

    `earlier` is (3, SECTORS): the nearest ground in the frame before, or NaN. It lets the walk
    follow a ramp that has slid into the blind zone around the robot.
    """
    walk_rings(ability, plane, earlier, np.zeros(len(grid.sector), FRONT), grid)


@bare_kernel
def walk_rings(
    ability: Ability, plane: np.ndarray, earlier: np.ndarray, fronts: np.ndarray, grid: Grid
) -> None:
    """In each ring, step outwards in every sector, and then sideways in both directions."""
    sectors, cells, places, levels, noise = grid
    columns = len(fronts)
    for column in range(columns):
        height = plane[3]
        for axis in range(3):
            height += plane[axis] * earlier[axis, sectors[column]]
        fronts[column].earlier = 0 if math.isnan(height) else height
    nearest = 1  # In the blind zone before it, every level stays 0.
    while nearest < len(places) and _is_empty(places, nearest):
        nearest += 1
    for ring in range(nearest, len(places)):
        tolerance, middle = ability.step + STEP_SIGMAS * noise[ring], ring_range(float(ring))
        for column in range(columns):
            front, place = fronts[column], places[ring, column]
            reach = cells[place].range + middle * (place == 0)  # An empty cell's range is 0.
            run = front.distance = max(reach - front.range, 0.0)
            levels[ring, column] = front.level + front.slope * min(run, 2 * BASELINE)
            # The ground just before a cell has the last word on it.
            front.is_settled = (front.ring == ring - 1) & (ring > 1)
            if place and _step_out(ability, run, place, front, grid):
                _take(ability.slope, cells[place], front, grid)
        sector_width = middle * math.tau / SECTORS
        for first, end, side in ((0, columns, 1), (columns - 1, -1, -1)):
            distance, level, sector = np.float32(math.inf), np.float32(0), 0  # Of the cell before.
            for column in range(first, end, side):
                at = np.uint64(column)
                front, width, sector = (
                    fronts[at],
                    sector_width * abs(sectors[at] - sector),
                    sectors[at],
                )
                if front.is_settled or not distance + width < front.distance:
                    distance, level = front.distance, levels[ring, at]
                    continue
                distance = front.distance = np.float32(distance + width)
                cell, levels[ring, at] = cells[places[ring, at]], level
                if cell.is_bare and _step_aside(width, tolerance, cell, levels):
                    _take(ability.slope, cell, front, grid)
                    distance, level = front.distance, front.level


@inline
def _is_empty(places: np.ndarray, ring: int) -> bool:
    used = 0
    for column in range(places.shape[1]):
        used |= places[ring, column]
    return not used


@inline
def _step_out(ability: Ability, run: float, place: int, front: np.record, grid: Grid) -> bool:
    """Judge a cell against the last ground of its own sector, `run` before it. Is it reached?"""
    cell = grid.cells[place]
    gap = Gap(run, min(max(np.float64(cell.range) - front.seen, 0.0), run), front.seen == 0)
    follows_ground, front.seen = front.seen == front.range, cell.range
    # Flying pixels trail down from an edge, and would pass for a ramp.
    is_stray = cell.count * STRAY_RATIO < front.count
    is_stray &= (run > BASELINE) & (front.range < NEAR_RANGE)

    rise, tolerance = cell.height - front.level, ability.step + STEP_SIGMAS * grid.noise[cell.ring]
    by_slope = rise
    if abs(rise) > min(_drift(gap, front), ability.step):
        low, high = _slope_limits(ability, gap, place, front, grid.cells)
        if rise > 0:
            by_slope = min(rise, high, max(_crest(ability.step, cell, grid) - front.level, 0.0))
        else:
            cell.is_ledge = rise < -tolerance and _is_under_ledge(ability, cell, grid)
            by_slope = 0.0 if front.has_dropped or cell.is_ledge or is_stray else max(rise, low)

    step = rise - by_slope
    if step < -tolerance:
        cell.state, cell.falls, front.has_dropped = SUNK, -step, True
        # Or one false ramp could open up a whole lower level from the side.
        front.is_settled |= 0 < front.range < NEAR_RANGE and cell.height < -tolerance
        return False
    if not cell.is_bare:
        return False
    if step > tolerance:
        # The face of a high step stays an obstacle, even if its top can be reached from the side.
        is_abrupt = (
            abs(front.earlier) < ability.step if gap.is_first else gap.unseen < MAX_RISER_GAP
        )
        cell.is_riser = follows_ground and is_abrupt
        front.is_settled |= cell.is_riser
        return False
    is_foot = step > tolerance / 2 and _keeps_rising(tolerance - step, cell, grid.cells[place + 1])
    if is_foot or (is_stray and rise < 0):
        return False
    grid.levels[cell.ring, cell.column], cell.is_start = front.level + by_slope, gap.is_first
    return True


@inline
def _drift(gap: Gap, front: np.record) -> float:
    """How far level ground may stray over a gap. The start plane fits the nearest ground."""
    return DRIFT * gap.unseen if front.ring else 0.0


@inline
def _slope_limits(
    ability: Ability, gap: Gap, place: int, front: np.record, cells: np.ndarray
) -> tuple[float, float]:
    """The fall and the rise over a gap that the slope before it, or the one after it, explains."""
    before = ahead = 0.0
    if abs(front.slope) > DRIFT:  # Noise alone tilts the last ground by less.
        before = front.slope * min(gap.run, gap.unseen + 2 * BASELINE)
    if cells[place].is_bare:
        ahead = (
            _slope_ahead(ability.slope, max(BASELINE, gap.unseen / 2), place, cells) * gap.unseen
        )
    if gap.is_first and abs(front.earlier) > ability.step / 2:
        before = front.earlier + ahead * min(BASELINE / gap.unseen, 1.0)
    drift = min(_drift(gap, front), ability.step)  # Or a long shadow could hide a box or a drop.
    sag = _drift(gap, front) if front.range > NEAR_RANGE else drift
    low, high = min(before, ahead, 0.0) - sag, max(before, ahead, 0.0) + drift
    return max(low, -ability.slope * gap.run), min(high, ability.slope * gap.run)


@inline
def _crest(max_step: float, cell: np.record, grid: Grid) -> float:
    """The highest that a ramp can be here. A rise narrower than the robot is no ramp."""
    sectors, column = grid.sector, cell.column
    reach = int(HALF_WIDTH * max_step / (ring_range(float(cell.ring)) * math.tau / SECTORS)) + 1
    left = right = math.inf
    for other in range(max(column - reach, 0), min(column + reach + 1, len(sectors))):
        beside = grid.cells[grid.places[cell.ring, np.uint64(other)]]
        if beside.count and abs(sectors[other] - sectors[column]) <= reach:
            left = min(left, np.float64(beside.height)) if other < column else left
            right = min(right, np.float64(beside.height)) if other > column else right
    crest = max(left, right) if max(left, right) < math.inf else min(left, right)
    return crest + grid.noise[cell.ring]


@inline
def _is_under_ledge(ability: Ability, cell: np.record, grid: Grid) -> bool:
    """Whether level ground runs on beside a sunk layer, too close for a slope: a kerb's side."""
    column, level = cell.column, grid.levels[cell.ring, cell.column]
    true_ring = min(int(RING_SCALE * math.sqrt(cell.range)), len(grid.places) - 1)
    tolerance = ability.step + STEP_SIGMAS * grid.noise[cell.ring]
    for other in range(
        max(column - LEDGE_SECTORS, 0), min(column + LEDGE_SECTORS + 1, len(grid.sector))
    ):
        beside = grid.cells[grid.places[true_ring, other]]
        if beside.is_bare and not beside.has_above and abs(beside.height - level) <= tolerance:
            across = (grid.sector[other] - grid.sector[column]) * cell.range * math.tau / SECTORS
            apart = math.hypot(across, beside.range - cell.range)
            if beside.height - cell.height > tolerance + ability.slope * apart:
                return True
    return False


@inline
def _keeps_rising(allowed: float, cell: np.record, later: np.record) -> bool:
    """Whether the next cell is over `allowed` higher. Then a step is just an obstacle's foot."""
    is_near = (later.count > 0) & (later.range - cell.range < 2 * BASELINE)
    return is_near & ((later.height - cell.height > allowed) | (later.is_covered > 0))


@inline
def _slope_ahead(max_slope: float, baseline: float, place: int, cells: np.ndarray) -> float:
    """The slope over the next baseline, and uphill over one more. 0 if it is no ramp's."""
    cell, slope, found, needed = cells[place], 0.0, 0, baseline
    for ahead in range(place + 1, len(cells)):
        later = cells[ahead]
        if not later.is_bare:
            break
        run = later.range - cell.range
        if run >= needed or (not found and run >= baseline / 2):
            new = np.float64((later.height - cell.height) / run)
            slope = min(max(slope, min(new, 0.0)), max(new, 0.0)) if found else new
        if run >= needed:
            found, needed = found + 1, run + baseline
            if found == 2 or slope < 0:  # A ramp down may end soon, and no box mimics it.
                break
    return slope if abs(slope) <= max_slope + DRIFT / 2 else 0.0


@inline
def _step_aside(width: float, tolerance: float, cell: np.record, levels: np.ndarray) -> bool:
    """Whether a bare cell is reached from the ground `width` beside it, whose level it has."""
    level, drift = levels[cell.ring, cell.column], DRIFT * width
    rise = np.float64(cell.height - level)
    if cell.is_ledge or abs(rise) > tolerance + drift:
        return False
    highest = max(np.float64(cell.height), 0.0)  # Or a steep slope is climbed sideways.
    levels[cell.ring, cell.column] = min(level + min(max(rise, -drift), drift), highest)
    return True


@inline
def _take(max_slope: float, cell: np.record, front: np.record, grid: Grid) -> None:
    """Make a cell ground, and lay the surface straight from the last ground to it."""
    ring, column, last = np.int64(cell.ring), cell.column, np.int64(front.ring)
    level, run = grid.levels[ring, column], max(np.float64(cell.range - front.range), 1e-3)
    if not cell.falls:
        for ahead in range(1, ring - last):
            between, share = np.uint64(last + ahead), ahead / (ring - last)
            if not grid.cells[grid.places[between, column]].is_riser:
                grid.levels[between, column] = front.level + share * (level - front.level)
    slope = min(max((level - front.level) / run, -max_slope), max_slope)
    front.slope += (slope - front.slope) * min(run / BASELINE, 1.0)
    front.ring, front.range, front.level, front.count = ring, cell.range, level, cell.count
    cell.state, front.distance, front.has_dropped = GROUND, 0, False
