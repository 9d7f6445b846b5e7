"""What a walked grid says of the ground as a whole."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.scene.ground.cells import EMPTY, FALSE, GROUND, Grid
from lin_dbscan_ros.scene.ground.drops import is_plain_fall
from lin_dbscan_ros.scene.ground.grid import RING_SCALE, SECTORS, Readings, ring_range

MIN_WIDTH = 0.5  # Metres. Narrower ground adds nothing to its length.
MIN_DEPTH, DEPTH_PER_METRE = 0.04, 0.02  # m and m/m. A camera can bend a flat floor down this far.
IN_A_ROW = 3  # Readings. Glints come singly, and a real surface gives so many in a row.


class Summary(NamedTuple):
    """How much ground there is."""

    readings: int
    area: float  # m², before each sector's first drop.
    length: float  # Metres, likewise.
    near_errors: np.ndarray  # (columns,) from the start plane to the nearest bare layer; or 0.


class SeenGround(NamedTuple):
    """Readings of ground, in the cloud's frame."""

    cells: np.ndarray  # (m, 3) one from each cell, ring by ring.
    nearest: np.ndarray  # (3, SECTORS) each sector's nearest point, if it is ground; else NaN.


def summarise(grid: Grid, max_step: float) -> Summary:
    """Measure the ground."""
    errors = np.zeros(len(grid.sector))
    return Summary(*tally(grid, max_step, np.zeros(len(grid.noise), np.int64), errors), errors)


def seen_ground(readings: Readings, grid: Grid) -> SeenGround:
    """List the ground."""
    cells, nearest = np.empty((len(grid.cells), 3), np.float32), np.empty((3, SECTORS))
    starts = np.zeros(len(grid.noise) + 1, np.int64)
    return SeenGround(cells[: list_ground(readings, grid, starts, cells, nearest)], nearest)


def points_under(readings: Readings, grid: Grid) -> np.ndarray:
    """(3, k) the sample's points that lie well under the ground, and are no reflections."""
    picks = np.empty(len(readings.cell), np.int64)
    count = list_under(readings, grid, np.empty(SECTORS, np.uint8), picks)
    return readings.points.take(picks[:count], axis=1)


@bare_kernel
def tally(
    grid: Grid, max_step: float, counts: np.ndarray, out_errors: np.ndarray
) -> tuple[int, float, float]:
    """The numbers of a `Summary`. `counts`, for the cells of each ring, comes as zeros."""
    readings, has_bare, has_dropped = 0, False, False
    for cell in grid.cells:
        if cell.state == EMPTY:
            has_bare = has_dropped = False
            continue
        if not has_bare and not cell.standing:
            has_bare, out_errors[cell.column] = True, abs(cell.height)
        has_dropped |= is_plain_fall(cell, max_step, grid.noise)
        readings += cell.count * (cell.state == GROUND)
        counts[cell.ring] += (cell.state == GROUND) & ~has_dropped
    area = length = 0.0
    for ring in range(len(counts)):
        radius = ring_range(float(ring))
        width = counts[ring] * radius * math.tau / SECTORS
        depth = 2 * math.sqrt(radius) / RING_SCALE
        area, length = area + width * depth, length + depth * (width >= MIN_WIDTH)
    return readings, area, length


@bare_kernel
def list_ground(
    readings: Readings, grid: Grid, starts: np.ndarray, out: np.ndarray, out_nearest: np.ndarray
) -> int:
    """Fill the arrays of `SeenGround` by a counting sort, and count. `starts` comes as zeros."""
    for cell in grid.cells:
        starts[cell.ring + 1] += cell.state == GROUND
    for ring in range(1, len(starts)):
        starts[ring] += starts[ring - 1]
    for sector in range(SECTORS):
        out_nearest[0, sector] = out_nearest[1, sector] = out_nearest[2, sector] = math.nan
    for cell in grid.cells:
        if cell.state != GROUND:
            continue
        for axis in range(3):
            out[starts[cell.ring], axis] = readings.points[axis, cell.farthest]
        starts[cell.ring] += 1
        if cell.is_start:  # A step is not carried over.
            step = readings.height[cell.farthest] - grid.levels[cell.ring, cell.column]
            for axis in range(3):
                place = readings.points[axis, cell.farthest] - readings.pose[2, axis] * step
                out_nearest[axis, grid.sector[cell.column]] = place
    return starts[-1]


@bare_kernel
def list_under(readings: Readings, grid: Grid, columns: np.ndarray, out: np.ndarray) -> int:
    """List the readings of `points_under`, and count them. `columns` is room for each sector's."""
    for column in range(len(grid.sector)):
        columns[grid.sector[column]] = column
    count, in_a_row = 0, IN_A_ROW
    for index in range(len(readings.cell)):
        cell = np.uint32(readings.cell[index])
        at = cell // SECTORS, columns[cell % SECTORS]
        least = MIN_DEPTH + DEPTH_PER_METRE * (readings.range[index] + 2 * readings.pose[2, 3])
        is_deep = grid.levels[at] - readings.height[index] > least
        in_a_row = in_a_row + 1 if is_deep and grid.cells[grid.places[at]].state != FALSE else 0
        out[count] = index
        count += in_a_row >= IN_A_ROW
    return count
