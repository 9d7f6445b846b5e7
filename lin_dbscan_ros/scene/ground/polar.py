"""A polar grid about a lidar, with the lowest point of each cell."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.ground.plane import axes_of

SECTORS = 192  # From 1.2° to 2.4° wide.
RING_SCALE = 48  # A range r is in the ring 48·r^¼, which is 0.24 m deep at 4 m, and 2.6 m at 100 m.
RINGS = 224  # To 470 m.
SLACK_PER_METRE = 0.003  # A lidar's beams are aimed to about 0.2°.
HEADROOM, HEADROOM_PER_METRE = 1.0, 0.06  # More than the gap between beams. Above it is a canopy.


class PolarGrid(NamedTuple):
    """Tables of (SECTORS, RINGS), and where each point is in them."""

    cells: np.ndarray  # (n,) flat index into the tables; -1 for none.
    heights: np.ndarray  # (n,) along `up`.
    lowest: np.ndarray  # The index of the cell's lowest point.
    lows: np.ndarray  # Its height; infinity if the cell is empty.
    ranges: np.ndarray  # Its distance from the vertical through the sensor.
    bare: np.ndarray  # Whether the cell has points, and nothing stands on them.


def polar_grid(xyz: np.ndarray, kept: np.ndarray, up: np.ndarray, thickness: float) -> PolarGrid:
    """Sort the `kept` points of planar `xyz` into cells about the axis `up`."""
    cells, (heights, reaches) = np.empty(len(kept), np.int32), np.empty((2, len(kept)), np.float32)
    locate(xyz, kept, axes_of(up).astype(np.float32), cells, heights, reaches)
    lowest, lows = np.zeros(SECTORS * RINGS, np.int32), np.full(SECTORS * RINGS, np.inf, np.float32)
    ranges, bare = np.zeros_like(lows), np.zeros(len(lows), np.bool_)
    find_lowest(cells, heights, reaches, lowest, lows, ranges, bare)
    clear_covered(cells, heights, lows, ranges, thickness, bare)
    tables = (table.reshape(SECTORS, RINGS) for table in (lowest, lows, ranges, bare))
    return PolarGrid(cells, heights, *tables)


@kernel
def slab_at(thickness: float, reach: float) -> float:
    """The ground's thickness at a range."""
    return thickness + SLACK_PER_METRE * reach


@kernel
def locate(
    xyz: np.ndarray,
    kept: np.ndarray,
    axes: np.ndarray,
    cells: np.ndarray,
    heights: np.ndarray,
    reaches: np.ndarray,
) -> None:
    """Each point's cell, height and range.

    There is no arctangent or logarithm here, since processors round those differently.
    """
    for point in range(len(kept)):
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        u = axes[0, 0] * x + axes[0, 1] * y + axes[0, 2] * z
        v = axes[1, 0] * x + axes[1, 1] * y + axes[1, 2] * z
        heights[point] = axes[2, 0] * x + axes[2, 1] * y + axes[2, 2] * z
        reaches[point] = np.sqrt(u * u + v * v)
        ring = RING_SCALE * np.sqrt(np.sqrt(reaches[point]))
        cells[point] = -1
        if kept[point] and 1 <= ring < RINGS and abs(heights[point]) < math.inf:
            rise = v / (abs(u) + abs(v))
            quarters = 1 + rise if u > 0 else 3 - rise
            cells[point] = min(int(quarters * (SECTORS // 4)), SECTORS - 1) * RINGS + int(ring)


@kernel
def find_lowest(
    cells: np.ndarray,
    heights: np.ndarray,
    reaches: np.ndarray,
    lowest: np.ndarray,
    lows: np.ndarray,
    ranges: np.ndarray,
    filled: np.ndarray,
) -> None:
    """Note the lowest point of each cell."""
    for point in range(len(cells)):
        cell = cells[point]
        if cell >= 0 and heights[point] < lows[cell]:
            lowest[cell], lows[cell], ranges[cell] = point, heights[point], reaches[point]
            filled[cell] = True


@kernel
def clear_covered(
    cells: np.ndarray,
    heights: np.ndarray,
    lows: np.ndarray,
    ranges: np.ndarray,
    thickness: float,
    bare: np.ndarray,
) -> None:
    """Clear the cells that have a point well above their lowest.

    The next ring counts too, with more slack: a wall may lean, or stand on the border.
    """
    for point in range(len(cells)):
        if cells[point] >= 0:
            for back in range(2):
                cell = cells[point] - back
                slab = (1 + 2 * back) * slab_at(thickness, ranges[cell])
                if (
                    slab
                    < heights[point] - lows[cell]
                    < HEADROOM + HEADROOM_PER_METRE * ranges[cell]
                ):
                    bare[cell] = False
