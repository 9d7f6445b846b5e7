"""Tell drop-offs from reflections, and trace their edges."""

import math

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline, kernel
from lin_dbscan_ros.scene.ground.grid import (
    EMPTY,
    FALSE,
    GROUND,
    MIRRORED,
    RING_RANGES,
    RING_SCALE,
    SECTORS,
    SUNK,
    Grid,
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

EDGE = np.dtype((np.record, [("column", "i8"), ("u", "f8"), ("v", "f8"), ("height", "f8")]))


def find_drops(grid: Grid, ability: Ability, max_range: float) -> np.ndarray:
    """The EDGE of each drop in each sector, by column. Reflections stop being SUNK."""
    edges = np.empty(grid.cells.size // 2 + 1, EDGE)
    return edges[: list_drops(ability, max_range, grid, edges)]


def find_unseen(grid: Grid, max_range: float) -> np.ndarray:
    """The EDGE of each stretch of ground that is followed by no reading at all."""
    cells, rows = grid.cells, []
    radii = RING_RANGES
    for column in range(1, cells.shape[1] - 1):
        rings = np.flatnonzero(cells["state"][:, column] != EMPTY)
        gaps = np.diff(radii[rings], append=math.inf)
        # Readings thin out with range, so a gap counts only if it is much wider than the last.
        sudden = gaps > np.maximum(MIN_UNSEEN, 3 * np.append(math.inf, gaps[:-1]))
        ends = cells[rings[sudden], column]
        for end in ends[(ends["state"] == GROUND) & (ends["range"] < max_range)]:
            u, v = grid.pose[:2, :3] @ grid.readings.points[:, end["farthest"]]
            rows.append((column, u, v, end["height"]))
    return np.array(rows, EDGE)


def trace(edges: np.ndarray, grid: Grid) -> np.ndarray:
    """(m, 3) points along the edges, in the cloud's frame. A very short edge is noise."""
    level = np.empty((len(edges) * (2 + int(MAX_LINK / EDGE_SPACING)), 3))
    level = level[: link_edges(edges, level)]
    return (level - grid.pose[:, 3]) @ grid.pose[:, :3].astype(np.float64)


@bare_kernel
def list_drops(ability: Ability, max_range: float, grid: Grid, out: np.ndarray) -> int:
    """Judge each stretch of cells that fall below the ground, and list those that are drops."""
    count = 0
    for column in range(grid.cells.shape[1]):
        sector, last, votes, marked = grid.cells[:, column], -1, 0, False
        mirrored = 0.0  # The range of the last reflection.
        for ring, cell in enumerate(sector):
            verdict = _judge(ring, column, grid) if cell.falls else GROUND
            if verdict == SUNK and abs(mirrored - cell.range) < RANGE_ERROR * cell.range:
                verdict = MIRRORED  # More of the same upright thing.
            mirrored = cell.range if verdict == MIRRORED else mirrored
            cell.state = verdict if cell.state == SUNK else cell.state
            votes -= verdict in (MIRRORED, FALSE)
            if verdict == SUNK and cell.falls > ability.step + DROP_SIGMAS * grid.noise[ring]:
                votes += cell.is_ledge or not _may_be_ramp(ability.slope, ring, last, sector)
            reach = sector[last].range if last >= 0 else ring_range(ring)
            if votes > 0 and not marked and reach <= max_range:
                out[count].column, marked = column, True
                _place_edge(ring, last, sector, grid, out[count])
                count += 1
            if cell.state == GROUND:
                last = ring
                votes, marked = (votes, marked) if cell.falls else (0, False)
    return count


@inline
def _may_be_ramp(max_slope: float, ring: int, last: int, sector: np.ndarray) -> bool:
    """Whether a ramp could lead down to a sunk layer, out of sight under the ray that found it."""
    cell, crossing = sector[ring], ring_range(ring)
    if last < 0 and cell.level - cell.height < cell.falls / 2:
        return True  # The sectors beside it have followed a ramp down to here.
    start = sector[last].range if last >= 0 else crossing / 2
    is_close = (ring_range(last) if last >= 0 else start) <= STOPPING_RANGE
    slope = HIDDEN_SLOPE * max_slope if is_close else max_slope
    for later in sector[ring + 1 :]:
        if later.state != EMPTY:
            if later.height < cell.height - DRIFT * max(later.range - cell.range, BASELINE):
                slope = max_slope  # The layer is seen to lie on a slope.
            else:
                start = max(start, crossing - BASELINE)  # It is level: any ramp is in the shadow.
            break
    return cell.falls <= min(slope * (cell.range - start), MAX_RAMP_DEPTH)


@inline
def _judge(ring: int, column: int, grid: Grid) -> int:
    """Whether a layer under the ground is SUNK, MIRRORED or FALSE.

    A reflection lies right under the thing that it mirrors, and its ray seems to run on under solid
    floor. A stairwell can show either sign, so one alone counts only where a reflection is likely.
    """
    cells, cell, reach = grid.cells, grid.cells[ring, column], ring_range(ring)
    nearest = int(RING_SCALE * math.sqrt(cell.range * (1 - RANGE_ERROR)))
    farthest = int(RING_SCALE * math.sqrt(cell.range * (1 + RANGE_ERROR)))
    has_original = False
    for row in cells[nearest : farthest + 1]:
        for there in row[max(column - 1, 0) : column + 2]:
            has_original |= there.above > 0
    is_grazing = reach * GRAZING >= ray_origin(grid.pose)
    behind = _ground_in(cells[ring + 1 : nearest, column], cell.level)
    if behind < cell.range * (1 - RANGE_ERROR) and (
        has_original or is_grazing or behind - reach < MAX_PATCH
    ):
        return FALSE
    if has_original and is_grazing and reach >= TRUSTED_RANGE:
        return MIRRORED
    runs_on = cell.range > reach + TRUSTED_RANGE  # Further than it could in a narrow hole.
    if is_grazing and (has_original or runs_on) and _is_patch(ring, column, grid):
        return MIRRORED
    return SUNK


@inline
def _ground_in(cells: np.ndarray, level: float) -> float:
    """The range of the first of some cells that is ground at about `level`; else infinity."""
    for cell in cells:
        if cell.state == GROUND and not cell.falls and abs(cell.height - level) < SAME_LEVEL:
            return cell.range
    return math.inf


@inline
def _is_patch(ring: int, column: int, grid: Grid) -> bool:
    """Whether floor shows close by on both sides, and beyond a straight edge here."""
    reach, level = ring_range(ring), grid.cells[ring, column].level
    left = right = False
    for other, sector in enumerate(grid.sector):
        angle = abs(sector - grid.sector[column]) * math.tau / SECTORS
        if angle * reach <= MAX_PATCH and angle < 1:
            beyond = int(RING_SCALE * math.sqrt(reach / math.cos(angle))) + 1
            shows = _ground_in(grid.cells[beyond:, other], level) < reach + TRUSTED_RANGE
            left, right = left or (shows and other < column), right or (shows and other > column)
    return left and right


@inline
def _place_edge(ring: int, last: int, sector: np.ndarray, grid: Grid, out: np.record) -> None:
    """At the last reading of ground. With none, where the first sunk ray crosses the plane."""
    index = sector[last if last >= 0 else ring].farthest
    x, y, z = (
        grid.readings.points[0, index],
        grid.readings.points[1, index],
        grid.readings.points[2, index],
    )
    pose = grid.pose
    scale = 1.0 if last >= 0 else ring_range(ring - 0.5) / grid.readings.range[index]
    out.u = scale * (pose[0, 0] * x + pose[0, 1] * y + pose[0, 2] * z)
    out.v = scale * (pose[1, 0] * x + pose[1, 1] * y + pose[1, 2] * z)
    out.height = sector[last].height if last >= 0 else 0.0


@kernel
def link_edges(edges: np.ndarray, out: np.ndarray) -> int:
    """Draw lines of points along the chains of three edges or more. Count the points."""
    following, is_linked = np.full(len(edges), -1), np.zeros(len(edges), np.bool_)
    for index in range(len(edges)):
        following[index] = _next_edge(index, edges)
        if following[index] >= 0:
            is_linked[following[index]] = True
    count = 0
    for index, edge in enumerate(edges):
        if following[index] < 0 or not (is_linked[index] or following[following[index]] >= 0):
            continue
        other = edges[following[index]]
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
