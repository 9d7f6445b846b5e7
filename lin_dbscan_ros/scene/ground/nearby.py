"""The readings that may be the ground right around a lidar.

A lidar sees far, so most of its ground is banks and hills whose planes do not pass under the robot.
"""

import math

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.params.ground import GroundParams
from lin_dbscan_ros.scene.ground.grid import Grid, is_bare, make_grid
from lin_dbscan_ros.scene.ground.search import PlaneSearch

CELLS_PER_SECTOR = 6
MIN_CELLS_PER_SECTOR = 0.3  # Indoors, the tops of things line up by chance in fewer.
MIN_LIDAR_HEIGHT = 0.15  # Metres. Its level beams must pass clear over the ground.
FAR_FACTOR = 3.0  # Readings this many times further than the median are not nearby.
ROUGHNESS = 2.0  # Thicknesses. Over many metres, a road strays this far from one plane.
DEEP = 200.0  # Metres. Seen from a plane this far down, each cell's layer is its lowest.


def nearby_search(points: np.ndarray, up: np.ndarray, params: GroundParams) -> PlaneSearch:
    """A search among one reading from each of the first level cells of each sector."""
    squares = np.einsum("ij,ij->j", points, points)
    points = points.compress(squares <= FAR_FACTOR**2 * np.median(squares[::16]), axis=1)
    grid = make_grid(points, np.append(up, DEEP), params.max_step)
    picks = np.empty(len(grid.sector) * CELLS_PER_SECTOR, np.int64)
    count = pick_level(grid, math.tan(math.radians(min(params.max_tilt, 89.0))), picks)
    search = PlaneSearch(points.take(picks[:count], axis=1), ROUGHNESS * params.thickness)
    search.min_support = max(search.min_support, round(MIN_CELLS_PER_SECTOR * len(grid.sector)))
    return search


@bare_kernel
def pick_level(grid: Grid, max_slope: float, out_picks: np.ndarray) -> int:
    """List each sector's first bare cells that are level with the cell before. Count them.

    All that one beam hits is in line too, but that line passes through the sensor.
    """
    count = 0
    for column in range(grid.cells.shape[1]):
        sector, before, limit = grid.cells[:, column], -1, count + CELLS_PER_SECTOR
        for ring, cell in enumerate(sector):
            if not cell.count:
                continue
            if before >= 0 and is_bare(sector[before]) and is_bare(cell):
                slope = (cell.height - sector[before].height) / (cell.range - sector[before].range)
                if (
                    abs(slope) <= max_slope
                    and cell.height - slope * cell.range < DEEP - MIN_LIDAR_HEIGHT
                ):
                    for pick in (sector[before].farthest, cell.farthest):
                        if count < limit and (not count or out_picks[count - 1] != pick):
                            out_picks[count] = pick
                            count += 1
            before = ring
    return count
