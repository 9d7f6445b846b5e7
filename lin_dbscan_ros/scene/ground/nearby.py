"""The readings that may be the ground right around a lidar.

A lidar sees far, so most of its ground is banks and hills whose planes do not pass under the robot.
"""

import math

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.params.ground import GroundParams
from lin_dbscan_ros.scene.ground.cells import CELL, find_layer
from lin_dbscan_ros.scene.ground.grid import END, SECTORS, Readings, place
from lin_dbscan_ros.scene.ground.sample import median
from lin_dbscan_ros.scene.ground.search import PlaneSearch

CELLS_PER_SECTOR = 6
MIN_CELLS_PER_SECTOR = 0.3  # Indoors, the tops of things line up by chance in fewer.
MIN_LIDAR_HEIGHT = 0.15  # Metres. Its level beams must pass clear over the ground.
FAR_FACTOR = 3.0  # Readings this many times further than the median are not nearby.
ROUGHNESS = 2.0  # Thicknesses. Over many metres, a road strays this far from one plane.
DEEP = 200.0  # Metres. Seen from a plane this far down, each cell's layer is its lowest.


def nearby_search(points: np.ndarray, up: np.ndarray, params: GroundParams) -> PlaneSearch:
    """A search among one reading from each of the first level cells of each sector."""
    squares = np.square(points[:, ::16]).sum(axis=0)
    plane = np.array([*up.tolist(), DEEP])
    readings, sectors = place(points, plane, FAR_FACTOR**2 * median(squares))
    picks = np.empty(len(sectors) * CELLS_PER_SECTOR, np.int64)
    limits = float(params.max_step), math.tan(math.radians(min(params.max_tilt, 89.0)))
    count = pick_level(readings, sectors, limits, np.empty(1, CELL), picks)
    search = PlaneSearch(points.take(picks[:count], axis=1), ROUGHNESS * params.thickness)
    search.min_support = max(search.min_support, round(MIN_CELLS_PER_SECTOR * len(sectors)))
    return search


@bare_kernel
def pick_level(
    readings: Readings, sectors: np.ndarray, limits: tuple, room: np.ndarray, out: np.ndarray
) -> int:
    """List each sector's first bare cells that are level with the cell before. Count them.

    All that one beam hits is in line too, but that line passes through the sensor. `limits` are
    the step and the slope, and `room` is for one cell.
    """
    (max_step, max_slope), cell, count = limits, room[0], 0
    for sector in sectors:
        cell.is_bare, limit = False, count + CELLS_PER_SECTOR
        for at in range(sector, len(readings.firsts), SECTORS):
            if readings.firsts[at] == END:
                continue
            was_bare, height, reach, before = cell.is_bare, cell.height, cell.range, cell.farthest
            find_layer(readings, at, max_step, cell)
            slope = (cell.height - height) / (cell.range - reach)
            is_level = was_bare and cell.is_bare and abs(slope) <= max_slope
            if is_level and cell.height - slope * cell.range < DEEP - MIN_LIDAR_HEIGHT:
                for pick in (before, cell.farthest):
                    if count < limit and (not count or out[count - 1] != pick):
                        out[count] = pick
                        count += 1
                if count == limit:
                    break
    return count
