"""Ground that is not one plane: start from the plane under a lidar, and walk outwards."""

import math

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.ground.candidate import Limits
from lin_dbscan_ros.scene.ground.foothold import find_foothold
from lin_dbscan_ros.scene.ground.polar import (
    RING_SCALE,
    RINGS,
    SECTORS,
    polar_grid,
    slab_at,
)
from lin_dbscan_ros.scene.ground.result import Ground

RADII = np.square(np.square((np.arange(RINGS) + 0.5) / RING_SCALE))
BLIND_SLOPE = 1 / 3  # Share of the slope that the ground may gain unseen, behind an obstacle.
HOLD_RINGS = 4  # The last ground's height holds this much further, for the foot of a wall.
BUMP_WIDTH = 5.0  # Metres. A narrower rise is an object, up to a car seen from the side.
# How many sectors to either side make up that width, within reason.
BUMP_REACH = np.clip(BUMP_WIDTH / 2 / RADII * SECTORS / math.tau, 1, SECTORS / 16).astype(np.int64)


def find_terrain(xyz: np.ndarray, kept: np.ndarray, limits: Limits, max_slope: float) -> Ground:
    """Mark ground that bends by up to `max_slope` radians. Raises `Unsure` if it has no start."""
    grid = polar_grid(xyz, kept, limits.up, limits.thickness)
    plane = find_foothold(xyz, grid, limits).plane
    # From here on, heights are taken from that plane, so that the sensor's own tilt is no slope.
    rises: np.ndarray = np.full(grid.lows.shape, np.inf, np.float32)
    measure_rises(xyz, grid.lowest, grid.lows, plane, rises)
    surface: np.ndarray = np.full_like(rises, np.inf)
    walk(rises, grid.ranges, grid.bare, math.tan(max_slope), limits.thickness, surface)
    shave_bumps(surface, rises, np.empty(2 * SECTORS, np.float32))
    mask = np.zeros_like(kept)
    surface, rises, lows, ranges = map(np.ravel, (surface, rises, grid.lows, grid.ranges))
    mark_terrain(grid.cells, grid.heights, surface, rises, lows, ranges, limits.thickness, mask)
    return Ground(mask, "found", "", plane[:3].copy(), float(plane[3]))


@kernel
def measure_rises(
    xyz: np.ndarray, lowest: np.ndarray, lows: np.ndarray, plane: np.ndarray, rises: np.ndarray
) -> None:
    """The height above `plane` of each cell's lowest point."""
    for sector in range(SECTORS):
        for ring in range(RINGS):
            if lows[sector, ring] < math.inf:
                point = lowest[sector, ring]
                x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
                rises[sector, ring] = plane[0] * x + plane[1] * y + plane[2] * z + plane[3]


@kernel
def walk(
    rises: np.ndarray,
    ranges: np.ndarray,
    bare: np.ndarray,
    slope: float,
    thickness: float,
    surface: np.ndarray,
) -> None:
    """Along each sector, take the bare cells that a slope can reach from all those before.

    `surface` gets their heights, and straight lines between them.
    """
    for sector in range(SECTORS):
        last, height, reach, top, bottom, blind = 0, 0.0, 0.0, 0.0, 0.0, True
        for ring in range(1, RINGS):
            rise = rises[sector, ring]
            if rise == math.inf:
                continue
            run, slack = ranges[sector, ring] - reach, slab_at(thickness, ranges[sector, ring])
            highest = top + run * slope * (BLIND_SLOPE if blind else 1.0)
            deepest = bottom - run * slope
            if not (bare[sector, ring] and deepest - slack <= rise <= highest + slack):
                blind = blind or rise > height + slack or not bare[sector, ring]
                continue
            for between in range(last + 1, ring):
                part = (RADII[between] - reach) / run
                surface[sector, between] = height + part * (rise - height)
            surface[sector, ring : ring + 1 + HOLD_RINGS] = rise
            last, height, reach, blind = ring, rise, ranges[sector, ring], False
            top, bottom = min(highest, rise), max(deepest, rise)


@kernel
def shave_bumps(surface: np.ndarray, rises: np.ndarray, scratch: np.ndarray) -> None:
    """Lower each cell to the greatest height that its ring keeps, through it, for `BUMP_WIDTH`.

    A low box that only one beam hits looks like a slope from the front, but not from the side.
    """
    for ring in range(RINGS):
        reach = BUMP_REACH[ring]
        for sector in range(SECTORS + 4 * reach):
            scratch[sector] = surface[(sector + SECTORS - 2 * reach) % SECTORS, ring]
        for sector in range(SECTORS):
            if surface[sector, ring] < math.inf and rises[sector, ring] < math.inf:
                # Grow a window from this sector, always to the higher side.
                left, right = sector + 2 * reach - 1, sector + 2 * reach + 1
                least = surface[sector, ring]
                for _ in range(2 * reach):
                    if scratch[left] > scratch[right]:
                        least, left = min(least, scratch[left]), left - 1
                    else:
                        least, right = min(least, scratch[right]), right + 1
                surface[sector, ring] = least


@kernel
def mark_terrain(
    cells: np.ndarray,
    heights: np.ndarray,
    surface: np.ndarray,
    rises: np.ndarray,
    lows: np.ndarray,
    ranges: np.ndarray,
    thickness: float,
    mask: np.ndarray,
) -> None:
    """Mark the points within the slab on the surface, and on their cell's lowest point."""
    for point in range(len(cells)):
        cell = cells[point]
        if cell >= 0:
            slab, above = slab_at(thickness, ranges[cell]), rises[cell] - surface[cell]
            height = heights[point] - lows[cell] + max(above, 0.0)
            mask[point] = height <= slab and above >= -2 * slab
