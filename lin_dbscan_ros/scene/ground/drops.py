"""Tell drop-offs from reflections, and trace their edges."""

import math

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.ground.cells import EMPTY, FALSE, GROUND, MIRRORED, SUNK, Grid
from lin_dbscan_ros.scene.ground.grid import (
    MAX_RINGS,
    RING_SCALE,
    SECTORS,
    Readings,
    ray_origin,
    ring_range,
)
from lin_dbscan_ros.scene.ground.walk import BASELINE, DRIFT, Ability

DROP_SIGMAS = 3.0  # A drop must be this many deviations of the noise deeper than a step.
MAX_RAMP_DEPTH = 0.75  # Metres. Building codes allow a ramp no more between two landings.
STOPPING_RANGE = 1.2  # Metres. Nearer, a robot can no longer wait for a hidden ramp to show,
HIDDEN_SLOPE = 0.5  # so only one within this share of `max_slope` is assumed.
GRAZING = 0.36  # tan 20°. A floor mirrors well only at a flatter angle (Fresnel).
TRUSTED_RANGE = 2.0  # Metres. Nearer, what could be either a mirror or a wide drop is a drop.
RANGE_ERROR = 0.1  # Share of its range by which a reflection may miss what it mirrors.
MAX_PATCH = 0.5  # Metres from a shiny patch to the plain floor beside or behind it.
SAME_LEVEL = 0.1  # Metres. Ground that differs by more is not the floor that a ray went into.
MAX_LINK = 1.0  # Metres between the edges of two nearby sectors that are one edge.
MAX_LINK_SECTORS = 3  # An edge is joined across sectors that got no reading from below.
EDGE_SPACING = 0.04  # Metres between an edge's points: less than a costmap's cell.
MIN_UNSEEN = 0.3  # Metres of floor with no reading that count as a hole.

RING_RANGES = ((np.arange(MAX_RINGS + 1) + 0.5) / RING_SCALE) ** 2  # To the middle of each.
EDGE = np.dtype((np.record, [("column", "i8"), ("u", "f8"), ("v", "f8"), ("height", "f8")]))


def find_drops(readings: Readings, grid: Grid, ability: Ability, max_range: float) -> np.ndarray:
    """The EDGE of each drop in each sector, by column. Reflections stop being SUNK."""
    edges = np.empty(len(grid.cells), EDGE)
    return edges[: list_drops(ability, max_range, readings, grid, edges)]


def find_unseen(readings: Readings, grid: Grid, max_range: float) -> np.ndarray:
    """The EDGE of each stretch of ground that is followed by no reading at all."""
    rows = []
    for column in range(1, len(grid.sector) - 1):
        rings = np.flatnonzero(grid.places[:, column])
        gaps = np.diff(RING_RANGES[rings], append=math.inf)
        # Readings thin out with range, so a gap counts only if it is much wider than the last.
        sudden = gaps > np.maximum(MIN_UNSEEN, 3 * np.append(math.inf, gaps[:-1]))
        ends = grid.cells[grid.places[rings[sudden], column]]
        for end in ends[(ends["state"] == GROUND) & (ends["range"] < max_range)]:
            u, v = readings.pose[:2, :3] @ readings.points[:, end["farthest"]]
            rows.append((column, u, v, end["height"]))
    return np.array(rows, EDGE)


def trace(edges: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """(m, 3) points along the edges, in the cloud's frame. A very short edge is noise."""
    level = np.empty((len(edges) * (2 + int(MAX_LINK / EDGE_SPACING)), 3))
    count = link_edges(edges, np.zeros(len(edges), np.bool_), level)
    return (level[:count] - pose[:, 3]) @ pose[:, :3].astype(np.float64) if count else level[:0]


@bare_kernel
def list_drops(
    ability: Ability, max_range: float, readings: Readings, grid: Grid, out: np.ndarray
) -> int:
    """Judge each stretch of cells that fall below the ground, and list those that are drops."""
    cells, origin = grid.cells, ray_origin(readings.pose)
    count, last, votes, marked = 0, 0, 0, False
    mirrored = 0.0  # The range of the last reflection.
    for place in range(len(cells)):
        cell = cells[place]
        if cell.state == EMPTY:  # The next sector begins, with no ground so far.
            last, votes, marked, mirrored = place, 0, False, 0.0
            continue
        if cell.falls:
            verdict = _judge(place, origin, grid)
            if verdict == SUNK and abs(mirrored - cell.range) < RANGE_ERROR * cell.range:
                verdict = MIRRORED  # More of the same upright thing.
            mirrored = cell.range if verdict == MIRRORED else mirrored
            cell.state = verdict if cell.state == SUNK else cell.state
            if verdict != SUNK:
                votes -= 1
            elif is_plain_fall(cell, ability.step, grid.noise):
                votes += cell.is_ledge > 0 or not _may_be_ramp(ability.slope, place, last, grid)
        if votes > 0 and not marked:
            reach = cells[last].range if cells[last].count else ring_range(float(cell.ring))
            if reach <= max_range:
                _place_edge(cell, cells[last], readings, out[count])
                count, marked = count + 1, True
        if cell.state == GROUND:
            last = place
            votes, marked = (votes, marked) if cell.falls else (0, False)
    return count


@inline
def is_plain_fall(cell: np.record, max_step: float, noise: np.ndarray) -> bool:
    """Whether a cell's layer is plainly under the ground before it."""
    return cell.falls > max_step + DROP_SIGMAS * noise[cell.ring]


@inline
def _may_be_ramp(max_slope: float, place: int, last: int, grid: Grid) -> bool:
    """Whether a ramp could lead down to a sunk layer, out of sight under the ray that found it."""
    ground, cell, later = grid.cells[last], grid.cells[place], grid.cells[place + 1]
    if not ground.count and grid.levels[cell.ring, cell.column] - cell.height < cell.falls / 2:
        return True  # The sectors beside it have followed a ramp down to here.
    crossing = ring_range(float(cell.ring))
    start = ground.range if ground.count else crossing / 2
    is_close = (ring_range(float(ground.ring)) if ground.count else start) <= STOPPING_RANGE
    slope = HIDDEN_SLOPE * max_slope if is_close else max_slope
    if later.count:
        if later.height < cell.height - DRIFT * max(np.float64(later.range - cell.range), BASELINE):
            slope = max_slope  # The layer is seen to lie on a slope.
        else:
            start = max(start, crossing - BASELINE)  # It is level: any ramp is in the shadow.
    return cell.falls <= min(slope * (cell.range - start), MAX_RAMP_DEPTH)


@inline
def _judge(place: int, origin: np.float32, grid: Grid) -> int:
    """Whether a layer under the ground is SUNK, MIRRORED or FALSE.

    A reflection lies right under the thing that it mirrors, and its ray seems to run on under solid
    floor. A stairwell can show either sign, so one alone counts only where a reflection is likely.
    """
    cells, cell = grid.cells, grid.cells[place]
    reach, level = ring_range(float(cell.ring)), grid.levels[cell.ring, cell.column]
    nearest = int(RING_SCALE * math.sqrt(cell.range * (1 - RANGE_ERROR)))
    farthest = int(RING_SCALE * math.sqrt(cell.range * (1 + RANGE_ERROR)))
    has_original = False
    for ring in range(nearest, min(farthest + 1, len(grid.places))):
        for column in range(max(cell.column - 1, 0), min(cell.column + 2, len(grid.sector))):
            has_original |= cells[grid.places[ring, column]].has_above > 0
    is_grazing = reach * GRAZING >= origin
    behind = _ground_in(cell.ring + 1, nearest, int(np.int64(cell.column)), level, grid)
    if behind < cell.range * (1 - RANGE_ERROR) and (
        has_original or is_grazing or behind - reach < MAX_PATCH
    ):
        return FALSE
    if has_original and is_grazing and reach >= TRUSTED_RANGE:
        return MIRRORED
    runs_on = cell.range > reach + TRUSTED_RANGE  # Further than it could in a narrow hole.
    if is_grazing and (has_original or runs_on) and _is_patch(reach, cell.column, level, grid):
        return MIRRORED
    return SUNK


@inline
def _ground_in(first: int, end: int, column: int, level: np.float32, grid: Grid) -> float:
    """The range of a column's first ground at about `level` in some rings; else infinity."""
    for ring in range(first, min(end, len(grid.places))):
        cell = grid.cells[grid.places[ring, column]]
        if cell.state == GROUND and not cell.falls and abs(cell.height - level) < SAME_LEVEL:
            return cell.range
    return math.inf


@inline
def _is_patch(reach: float, column: int, level: np.float32, grid: Grid) -> bool:
    """Whether floor shows close by on both sides, and beyond a straight edge at `reach`."""
    left = right = False
    for other in range(len(grid.sector)):
        angle = abs(grid.sector[other] - grid.sector[column]) * math.tau / SECTORS
        if angle * reach <= MAX_PATCH and angle < 1:
            beyond = int(RING_SCALE * math.sqrt(reach / math.cos(angle))) + 1
            shows = _ground_in(beyond, len(grid.places), other, level, grid) < reach + TRUSTED_RANGE
            left, right = left | (shows & (other < column)), right | (shows & (other > column))
    return left & right


@inline
def _place_edge(cell: np.record, ground: np.record, readings: Readings, out: np.record) -> None:
    """At the last reading of `ground`. With none, where the first sunk ray crosses the plane."""
    pose, points = readings.pose, readings.points
    index = ground.farthest if ground.count else cell.farthest
    x, y, z = points[0, index], points[1, index], points[2, index]
    scale = 1.0 if ground.count else ring_range(cell.ring - 0.5) / readings.range[index]
    out.u = scale * (pose[0, 0] * x + pose[0, 1] * y + pose[0, 2] * z)
    out.v = scale * (pose[1, 0] * x + pose[1, 1] * y + pose[1, 2] * z)
    out.column, out.height = cell.column, ground.height


@bare_kernel
def link_edges(edges: np.ndarray, is_linked: np.ndarray, out: np.ndarray) -> int:
    """Draw lines of points along the chains of three edges or more. Count the points.

    `is_linked` comes cleared, and notes the edges that continue another.
    """
    count = 0
    for index in range(len(edges)):
        following = _next_edge(index, edges)
        if following < 0:
            continue
        is_linked[following] = True
        if not is_linked[index] and _next_edge(following, edges) < 0:
            continue
        edge, other = edges[index], edges[following]
        steps = int(math.hypot(other.u - edge.u, other.v - edge.v) / EDGE_SPACING) + 1
        for step in range(steps + 1):
            share = step / steps
            out[count, 0] = edge.u + share * (other.u - edge.u)
            out[count, 1] = edge.v + share * (other.v - edge.v)
            out[count, 2] = edge.height + share * (other.height - edge.height)
            count += 1
    return count


@inline
def _next_edge(index: int, edges: np.ndarray) -> int:
    """The edge that continues one, or -1."""
    edge, best, length = edges[index], -1, MAX_LINK
    for later in range(index + 1, len(edges)):
        other = edges[later]
        if other.column > edge.column + MAX_LINK_SECTORS:
            break
        apart = math.hypot(other.u - edge.u, other.v - edge.v)
        if other.column > edge.column and apart < length:
            best, length = later, apart
    return best
