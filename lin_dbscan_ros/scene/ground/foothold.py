"""The plane of the ground next to a lidar, from which the terrain is followed."""

import math

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.ground.candidate import Candidate, Limits
from lin_dbscan_ros.scene.ground.polar import RINGS, SECTORS, PolarGrid
from lin_dbscan_ros.scene.ground.result import Unsure
from lin_dbscan_ros.scene.ground.search import PlaneSearch

CELLS_PER_SECTOR = 6
MIN_CELLS_PER_SECTOR = 0.5  # Indoors, the tops of things line up by chance in fewer.
CLEARANCE = 2.0  # Thicknesses from the ground up to the sensor. Its flat beams must pass over.


def find_foothold(xyz: np.ndarray, grid: PolarGrid, limits: Limits) -> Candidate:
    """The main plane of the nearest level cells, or one under it. Raises `Unsure` for none."""
    picks = np.empty(SECTORS * CELLS_PER_SECTOR, np.int64)
    steepest, drop = math.tan(limits.tilt), CLEARANCE * limits.thickness
    count = pick_level(grid.lowest, grid.lows, grid.ranges, grid.bare, steepest, drop, picks)
    planes = PlaneSearch(xyz.take(picks[:count], axis=1), limits).planes()
    fewest = MIN_CELLS_PER_SECTOR * np.count_nonzero(grid.lows.min(axis=1) < math.inf)
    planes = [each for each in planes if each.height > drop and each.count(-1, 1) >= fewest]
    if not planes:
        raise Unsure(f"too little bare ground {limits}")
    found = planes[0]
    for other in planes[1:]:
        if _lies_over(found, other):
            found = other
    return found


def _lies_over(upper: Candidate, lower: Candidate) -> bool:
    """As desks lie over a floor. Where a slope begins, each plane is on one side of the other."""
    over, under = upper.share_between(lower, 1, math.inf), lower.share_between(upper, -math.inf, -1)
    return min(over, under) > 0.9


@kernel
def pick_level(
    lowest: np.ndarray,
    lows: np.ndarray,
    ranges: np.ndarray,
    bare: np.ndarray,
    steepest: float,
    drop: float,
    picks: np.ndarray,
) -> int:
    """List the points of each sector's first bare cells that are level with the cell before.

    All that one flat beam hits is level too. But the line through it meets the sensor.
    """
    count = 0
    for sector in range(SECTORS):
        before, listed, limit = -1, -1, count + CELLS_PER_SECTOR
        for ring in range(RINGS):
            if lows[sector, ring] == math.inf:
                continue
            if before >= 0 and bare[sector, before] and bare[sector, ring]:
                run = ranges[sector, ring] - ranges[sector, before]
                slope = (lows[sector, ring] - lows[sector, before]) / run
                passes_at = lows[sector, ring] - slope * ranges[sector, ring]
                if abs(slope) <= steepest and passes_at < -drop:
                    for cell in (before, ring):
                        if cell != listed and count < limit:
                            picks[count], listed = lowest[sector, cell], cell
                            count += 1
            before = ring
    return count
