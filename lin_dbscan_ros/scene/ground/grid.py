"""A polar grid about the sensor, with the layer of readings that may be ground in each cell.

Heights are measured from the start plane, which is the ground under the robot. A reading above
that plane belongs to the cell that it stands on. A reading below it belongs to the cell where its
ray crosses the plane. So reflections fall among the floor readings that disprove them, and the
readings past a drop-off begin right at its edge.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline, kernel
from lin_dbscan_ros.scene.prepare.axes import level_axes

SECTORS = 128  # From 1.8° to 3.6° wide.
RING_SCALE = 20.0  # A range r is in ring 20·√r: 10 cm deep at 1 m, and 1 m deep at 100 m.
MAX_RINGS = 400  # To 400 m.
RING_RANGES = ((np.arange(MAX_RINGS + 1) + 0.5) / RING_SCALE) ** 2  # To the middle of each.
MIN_SENSOR_HEIGHT = 0.12  # Metres. A lower origin is a base frame's, and no ray starts there.
LAYER_GROWTH, MAX_LAYER_GROWTH = 0.008, 0.06  # A layer widens with noise: m/m, and m at most.
CLEARANCE, CLEARANCE_GROWTH = 0.3, 0.04  # What is higher overhangs: m, and m/m for a beam's gap.
STRAY_SHARE = 0.1  # Of a layer's readings. Fewer above it are noise, and leave the cell bare.
ROUGH_SHARE = 1 / 3  # Of a layer's width. Readings that spread further are no one surface.
FIRST_NOISE = 0.005  # Metres. Assumed until the frame shows its own.
LEVEL_SLOPE = 0.02  # m/m. Cells further from the start plane may slope, and so seem noisy.
NOISE_BAND = 4  # Rings that share one estimate of the noise.

# A cell's state. BLOCKED: its layer is not ground. SUNK: it is a real surface under the ground.
# MIRRORED: it is under the ground, and may be a reflection. FALSE: it can be nothing else.
EMPTY, BLOCKED, GROUND, SUNK, MIRRORED, FALSE = range(6)
CELL = np.dtype(
    (
        np.record,
        [
            ("width", "f4"),  # How far from its height a reading of the layer may be.
            ("count", "f4"),  # Readings in the layer.
            ("height", "f4"),  # Their mean height,
            ("spread", "f4"),  # its standard deviation,
            ("range", "f4"),  # and their mean distance along the ground.
            ("standing", "f4"),  # Readings that stand on the layer.
            ("above", "f4"),  # Readings well above the start plane, overhangs too.
            ("farthest", "i4"),  # The layer's last reading, as an index into the sample.
            ("is_rough", "i4"),  # The layer is rubble, or the face of something low.
            ("is_ledge", "i4"),  # It lies right beside higher ground.
            ("is_riser", "i4"),  # It is too high a step up from the ground just before it.
            ("state", "i4"),
            ("level", "f4"),  # The height of the nearest ground, less a step just taken.
            ("distance", "f4"),  # To the nearest ground.
            ("falls", "f4"),  # Above 0 if the cell lies under the ground before it, by so much.
        ],
    )
)


class Readings(NamedTuple):
    """A sample of the frame, placed in the grid."""

    points: np.ndarray  # (3, m) in the cloud's frame.
    cell: np.ndarray  # (m,) ring · SECTORS + sector.
    height: np.ndarray  # (m,)
    range: np.ndarray  # (m,) the true distance along the ground.


class Grid(NamedTuple):
    """Only sectors that hold a reading have a column, so a sparse sensor's are neighbours."""

    pose: np.ndarray  # (3, 4) float32, from the cloud's frame into two level axes and height.
    readings: Readings
    column: np.ndarray  # (SECTORS,) each sector's column, or the nearest one.
    sector: np.ndarray  # (columns,) each column's sector.
    cells: np.ndarray  # (rings, columns) of CELL.
    noise: np.ndarray  # (rings,) standard deviation of the ground's height, in metres.


def make_grid(points: np.ndarray, plane: np.ndarray, max_step: float) -> Grid:
    """Sort a planar sample, which must not be empty, into a grid on the start `plane`."""
    pose = np.zeros((3, 4), np.float32)
    pose[:, :3], pose[2, 3] = level_axes(plane[:3]), plane[3]
    count = points.shape[1]
    readings = Readings(points, np.empty(count, np.int32), *np.empty((2, count), np.float32))
    used = np.zeros(SECTORS, np.bool_)
    rings = place_readings(pose, readings, used)
    sector = np.flatnonzero(used)
    column = np.searchsorted((sector[1:] + sector[:-1]) / 2, np.arange(SECTORS))
    cells = np.zeros((rings, len(sector)), CELL)
    grid = Grid(pose, readings, column, sector, cells, np.zeros(rings, np.float32))
    fill_layers(max_step, np.empty((2, count), np.uint32), grid)
    return grid


@inline
def ring_range(ring: float) -> float:
    """The distance to the middle of a ring."""
    return ((ring + 0.5) / RING_SCALE) ** 2


@inline
def ray_origin(pose: np.ndarray) -> np.float32:
    """The height that rays start from. With the sensor's place unknown, they come straight down."""
    return pose[2, 3] if pose[2, 3] >= MIN_SENSOR_HEIGHT else np.float32(1e9)


@inline
def locate(
    u: np.float32, v: np.float32, height: np.float32, origin: np.float32, last_ring: np.float32
) -> np.int32:
    """A point's cell. There is no arctangent here, since processors round it differently."""
    one, zero = np.float32(1), np.float32(0)
    crossing = np.sqrt(u * u + v * v) * origin / (origin - (height if height < zero else zero))
    ring = np.float32(RING_SCALE) * np.sqrt(crossing)
    rise = v / (abs(u) + abs(v))
    sector = (one + rise if u > zero else np.float32(3) - rise) * np.float32(SECTORS // 4)
    # Written so that a NaN gives the last ring and sector.
    ring = ring if ring < last_ring else last_ring
    sector = sector if sector < np.float32(SECTORS - 1) else np.float32(SECTORS - 1)
    return np.int32(np.int32(ring) * np.int32(SECTORS) + np.int32(sector))


@bare_kernel
def place_readings(pose: np.ndarray, out: Readings, out_used: np.ndarray) -> int:
    """Place each point, and mark the sectors in use. Return how many rings are needed."""
    _place(pose, out.points, out.cell, out.height, out.range)
    last = 0
    for cell in out.cell:
        out_used[cell % SECTORS], last = True, max(last, cell)
    return last // SECTORS + 2


@inline
def _place(
    pose: np.ndarray, xyz: np.ndarray, cell: np.ndarray, height: np.ndarray, reach: np.ndarray
) -> None:
    origin = ray_origin(pose)
    for point in range(len(cell)):
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        u = pose[0, 0] * x + pose[0, 1] * y + pose[0, 2] * z
        v = pose[1, 0] * x + pose[1, 1] * y + pose[1, 2] * z
        up = pose[2, 0] * x + pose[2, 1] * y + pose[2, 2] * z + pose[2, 3]
        cell[point] = locate(u, v, up, origin, np.float32(MAX_RINGS - 1))
        height[point], reach[point] = up, np.sqrt(u * u + v * v)


@inline
def layer_width(max_step: float, ring: int | np.uint32) -> float:
    """How far a reading may be from a layer's height, and still belong to it."""
    return max_step + min(LAYER_GROWTH * ring_range(float(ring)), MAX_LAYER_GROWTH)


@kernel
def fill_layers(max_step: float, slots: np.ndarray, grid: Grid) -> None:
    """Find each cell's layer: a mean shift from the reading that is nearest to the start plane.

    `slots` is room for two rows: each reading's place among the cells, and the places in use.
    """
    readings, cells, used = grid.readings, grid.cells.reshape(-1), 0
    for index, height in enumerate(readings.height):
        ring, sector = divmod(np.uint32(readings.cell[index]), np.uint32(SECTORS))
        slot = slots[0, index] = ring * len(grid.sector) + grid.column[sector]
        cell = cells[slot]
        if cell.state == EMPTY:
            cell.state, cell.level, cell.width = BLOCKED, height, layer_width(max_step, ring)
            slots[1, used], used = slot, used + 1
        elif abs(height) < abs(cell.level):
            cell.level = height
    for _ in range(2):
        _shift_layers(readings, slots[0], slots[1, :used], cells)
    _measure_noise(max_step, grid)


@inline
def _shift_layers(
    readings: Readings, slots: np.ndarray, used: np.ndarray, cells: np.ndarray
) -> None:
    """Average the readings around each cell's `level`, and move that to their mean."""
    for slot in used:
        cell = cells[slot]
        cell.count = cell.height = cell.spread = cell.range = cell.standing = cell.above = 0
    for index, slot in enumerate(slots):
        cell, height, reach = cells[slot], readings.height[index], readings.range[index]
        offset = height - cell.level
        cell.above += np.float32(height > cell.width)
        if abs(offset) <= cell.width:
            if not cell.count or reach > readings.range[cell.farthest]:
                cell.farthest = index
            cell.count += np.float32(1)
            cell.height += offset
            cell.spread += offset * offset
            cell.range += reach
        elif 0 < offset < cell.width + CLEARANCE + CLEARANCE_GROWTH * reach:
            cell.standing += np.float32(1)
    for slot in used:
        cell = cells[slot]
        if cell.count:
            shift = cell.height / cell.count
            cell.spread = math.sqrt(max(cell.spread / cell.count - shift * shift, 0))
            cell.height = cell.level = cell.level + shift
            cell.range /= cell.count
            cell.is_rough = cell.height > 0 and cell.spread > ROUGH_SHARE * cell.width


@inline
def is_covered(cell: np.record) -> bool:
    """Whether something stands on the cell's layer."""
    return cell.standing > STRAY_SHARE * cell.count


@inline
def is_bare(cell: np.record) -> bool:
    """Whether the cell has a smooth layer, and nothing stands on it."""
    return cell.count > 0 and not cell.is_rough and not is_covered(cell)


@inline
def _measure_noise(max_step: float, grid: Grid) -> None:
    """The noise of each band of rings, from the spread in bare cells and between neighbours.

    Stereo noise is smooth over many pixels, so the spread within a cell alone would miss it.
    """
    cells, noise = grid.cells, FIRST_NOISE
    for first in range(0, len(cells), NOISE_BAND):
        limit = layer_width(max_step, first)
        near_plane = limit + LEVEL_SLOPE * ring_range(first)
        for _ in range(2):  # The second mean leaves out the steps and slopes that raised the first.
            total = count = 0.0
            for ring in range(first, min(first + NOISE_BAND, len(cells))):
                for column in range(1, cells.shape[1]):
                    cell, beside = cells[ring, column], cells[ring, column - 1]
                    if not cell.count:
                        continue
                    if not beside.count:  # A sparse sensor's row may cross into the next ring.
                        beside = cells[ring - 1, column - 1]
                    if is_bare(cell) and is_bare(beside) and abs(cell.height) < near_plane:
                        error = math.hypot(cell.spread, cell.height - beside.height)
                        total, count = total + error * (error < limit), count + (error < limit)
            # Three cells' worth of the band before steadies a band that has few of its own.
            estimate = (total + 3 * noise) / (count + 3)
            limit = 3 * estimate
        noise = estimate
        for ring in range(first, min(first + NOISE_BAND, len(cells))):
            grid.noise[ring] = noise
