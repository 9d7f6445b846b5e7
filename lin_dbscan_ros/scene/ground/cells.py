"""The cells of the polar grid, each with the layer of its readings that may be ground."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.ground.grid import END, SECTORS, Readings, ring_range

LAYER_GROWTH, MAX_LAYER_GROWTH = 0.008, 0.06  # A layer widens with noise: m/m, and m at most.
CLEARANCE = np.float32(0.3)  # Metres. What is higher overhangs,
CLEARANCE_GROWTH = np.float32(0.04)  # but for a beam's gap, in m/m.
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
            ("height", "f4"),  # The mean height of the layer's readings,
            ("spread", "f4"),  # its standard deviation,
            ("range", "f4"),  # and their mean distance along the ground.
            ("falls", "f4"),  # Above 0 if the cell lies under the ground before it, by so much.
            ("count", "u2"),  # Readings in the layer.
            ("standing", "u2"),  # Readings that stand on the layer.
            ("farthest", "u2"),  # The layer's last reading, as an index into the sample.
            ("ring", "u2"),
            ("column", "u1"),
            ("state", "u1"),
            ("is_covered", "u1"),  # Something stands on the layer.
            ("is_bare", "u1"),  # Nothing does, and it is no rubble or face of something low.
            ("has_above", "u1"),  # Some reading is well above the start plane. Overhangs count.
            ("is_ledge", "u1"),  # It lies right beside higher ground.
            ("is_riser", "u1"),  # It is too high a step up from the ground just before it.
            ("is_start", "u1"),  # It is the nearest of its sector, and is reached from the robot.
        ],
    )
)


class Grid(NamedTuple):
    """Only sectors that hold a reading have a column, so a sparse sensor's are neighbours.

    Most of a lidar's cells are empty, so only those with readings are listed.
    """

    sector: np.ndarray  # (columns,) each column's sector.
    cells: np.ndarray  # Of CELL, each column's outwards, with an EMPTY one before and after.
    places: np.ndarray  # (rings, columns) into `cells`; 0 if empty.
    levels: np.ndarray  # (rings, columns) the height of the nearest ground, less a step just taken.
    noise: np.ndarray  # (rings,) standard deviation of the ground's height, in metres.


def make_grid(readings: Readings, sector: np.ndarray, max_step: float) -> Grid:
    """The layers and the noise. `sector` lists the sectors in use, and must not be empty."""
    rings, columns = shape = len(readings.firsts) // SECTORS, len(sector)
    cells = np.empty(min(len(readings.cell), rings * columns) + columns + 1, CELL)
    places = np.empty(shape, np.uint16)
    count = fill_cells(readings, sector, max_step, cells, places)
    grid = Grid(
        sector, cells[:count], places, np.zeros(shape, np.float32), np.empty(rings, np.float32)
    )
    errors = np.empty((rings // NOISE_BAND + 1, NOISE_BAND * columns), np.float32)
    measure_noise(max_step, errors, np.zeros(len(errors), np.int64), grid)
    return grid


@inline
def layer_width(max_step: float, ring: int) -> float:
    """How far a reading may be from a layer's height, and still belong to it."""
    return max_step + min(LAYER_GROWTH * ring_range(float(ring)), MAX_LAYER_GROWTH)


@bare_kernel
def fill_cells(
    readings: Readings,
    sectors: np.ndarray,
    max_step: float,
    out: np.ndarray,
    out_places: np.ndarray,
) -> int:
    """List the cells that have readings, column by column. Return the length of the list."""
    count = 1
    _clear(out[0])
    for column in range(len(sectors)):
        start = count
        for ring in range(len(out_places)):  # No branch: which cells are empty cannot be predicted.
            is_used = readings.firsts[np.uint64(ring * SECTORS + sectors[column])] != END
            out[np.uint64(count)].ring, out_places[ring, column] = ring, count * is_used
            count += is_used
        for place in range(start, count):
            cell, ring = out[place], out[place].ring
            _clear(cell)
            cell.ring, cell.column, cell.state = ring, column, BLOCKED
            find_layer(readings, ring * SECTORS + sectors[column], max_step, cell)
        _clear(out[count])
        count += 1
    return count


@inline
def _clear(cell: np.record) -> None:
    cell.height = cell.spread = cell.range = cell.falls = cell.count = cell.standing = 0
    cell.is_covered = cell.is_bare = cell.has_above = cell.is_ledge = cell.is_riser = False
    cell.is_start, cell.state, cell.farthest, cell.ring, cell.column = False, EMPTY, 0, 0, 0


@inline
def find_layer(readings: Readings, cell: int, max_step: float, out: np.record) -> None:
    """A cell's layer: two steps of mean shift from the reading that is nearest to the start plane.

    The sums multiply by 0 or 1, since a branch would often be mispredicted.
    """
    heights, ranges, following = readings.height, readings.range, readings.following
    first, width = readings.firsts[cell], np.float32(layer_width(max_step, cell // SECTORS))
    level = top = heights[first]
    index = following[first]
    while index != END:
        level = heights[index] if abs(heights[index]) < abs(level) else level
        top, index = max(top, heights[index]), following[index]
    level += _mean_offset(heights, following, first, level, width)

    count = total = squares = reaches = np.float32(0)
    standing = 0
    index, farthest, longest = first, np.int64(first), np.float32(0)
    while index != END:
        offset, reach = heights[index] - level, ranges[index]
        inside = np.float32(abs(offset) <= width)
        count, total = count + inside, total + inside * offset
        squares, reaches = squares + inside * offset * offset, reaches + inside * reach
        headroom = width + CLEARANCE + CLEARANCE_GROWTH * reach
        standing += (offset > width) & (offset < headroom)
        farthest += (index - farthest) * (inside * reach > longest)
        longest, index = max(longest, inside * reach), following[index]
    shift = total / count
    out.height, out.range = level + shift, reaches / count
    out.spread = np.sqrt(max(squares / count - shift * shift, np.float32(0)))
    out.count, out.standing, out.farthest, out.has_above = count, standing, farthest, top > width
    out.is_covered = is_covered = standing > STRAY_SHARE * count
    out.is_bare = not (is_covered | ((out.height > 0) & (out.spread > ROUGH_SHARE * width)))


@inline
def _mean_offset(
    heights: np.ndarray, following: np.ndarray, index: int, level: np.float32, width: np.float32
) -> np.float32:
    """From `level`, of the readings within `width` of it in the list that starts at `index`."""
    count = total = np.float32(0)
    while index != END:
        offset = heights[index] - level
        inside = np.float32(abs(offset) <= width)
        count, total, index = count + inside, total + inside * offset, following[index]
    return total / count


@bare_kernel
def measure_noise(max_step: float, errors: np.ndarray, counts: np.ndarray, grid: Grid) -> None:
    """The noise of each band of rings, from the spread in bare cells and between neighbours.

    Stereo noise is smooth over many pixels, so the spread within a cell alone would miss it.
    `errors` is room for a row for each band, and `counts`, which comes as zeros, for their lengths.
    """
    cells, places = grid.cells, grid.places
    for cell in cells:
        if not cell.is_bare or not cell.column:
            continue
        place = places[cell.ring, cell.column - 1]
        # A sparse sensor's row may cross into the next ring.
        beside = cells[place if place else places[cell.ring - 1, cell.column - 1]]
        band = cell.ring // NOISE_BAND
        first = band * NOISE_BAND
        near_plane = layer_width(max_step, first) + LEVEL_SLOPE * ring_range(float(first))
        spread, rise = np.float64(cell.spread), np.float64(cell.height - beside.height)
        errors[band, counts[band]] = math.sqrt(spread * spread + rise * rise)
        counts[band] += beside.is_bare & (abs(cell.height) < near_plane)
    noise = FIRST_NOISE
    for ring in range(len(grid.noise)):
        if ring % NOISE_BAND == 0:
            band, limit, before = ring // NOISE_BAND, layer_width(max_step, ring), noise
            for _ in range(2):  # The second mean leaves out the steps and slopes in the first.
                total = count = 0.0
                for place in range(counts[band]):
                    error = errors[band, place]
                    total, count = total + error * (error < limit), count + (error < limit)
                # Three cells' worth of the band before steadies a band that has few of its own.
                noise = (total + 3 * before) / (count + 3)
                limit = 3 * noise
        grid.noise[ring] = noise
