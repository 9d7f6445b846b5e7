"""Flying pixels: at an edge, a depth camera blends the near surface with the far one.

They trail along the line of sight, and would tie an object to the wall behind it.
"""

import math

import numpy as np

from lin_dbscan_ros.clustering.kernel import inline, kernel
from lin_dbscan_ros.scene.params import Params

LONGEST_TRAIL = 8  # Pixels. A longer one is a real surface, seen edge-on.
EDGE_CELLS = 2.0  # A smaller jump is no edge, but the camera's own depth steps.
CLEAR_CELLS = 3.0  # Seldom is a gap this wide crossed, however it lies in the grid.


def without_flying(
    xyz: np.ndarray, shape: tuple[int, int], mask: np.ndarray, params: Params
) -> np.ndarray:
    """`mask` less the flying pixels, if the cloud is a camera's image."""
    sensor = params.sensor
    if sensor.model != "camera" or sensor.flying_angle == 0 or min(shape) < 2:
        return mask
    limit = math.cos(math.radians(sensor.flying_angle)) ** 2
    solid = mask.copy()
    for stride in (1, shape[1]):
        steep = np.empty(len(mask) - stride, np.bool_)
        mark_steep(xyz, stride, limit, steep)
        starts = np.flatnonzero(steep[:-stride] & steep[stride:])
        drop_trails(xyz, steep, starts, stride, params.gamma, sensor.depth_step, solid)
    return solid


@kernel
def mark_steep(xyz: np.ndarray, stride: int, limit: float, steep: np.ndarray) -> None:
    """Mark the steps to the pixel `stride` on whose squared cosine to the ray is over `limit`."""
    least = np.float32(limit)
    for point in range(len(steep)):
        other = np.uint64(point + stride)  # Unsigned: a check for negative indices stops SIMD.
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        dx, dy, dz = xyz[0, other] - x, xyz[1, other] - y, xyz[2, other] - z
        along = x * dx + y * dy + z * dz
        is_steep = along * along > least * (x * x + y * y + z * z) * (dx * dx + dy * dy + dz * dz)
        # A step to (0, 0, 0) is along the line of sight too, but that is no reading.
        steep[point] = is_steep & ((dx != -x) | (dy != -y) | (dz != -z))


@kernel
def drop_trails(
    xyz: np.ndarray,
    steep: np.ndarray,
    starts: np.ndarray,
    stride: int,
    gamma: float,
    depth_step: float,
    solid: np.ndarray,
) -> None:
    """Clear the pixels inside each short chain of steep steps that crosses an edge."""
    for start in starts:
        if start >= stride and steep[start - stride]:
            continue
        end = start + stride
        while end < len(steep) and steep[end]:
            end += stride
        first, last = range_of(xyz, start), range_of(xyz, end)
        near, far = min(first, last), max(first, last)
        cell = max(gamma, depth_step * near * far)
        if far - near < EDGE_CELLS * cell or end - start > (LONGEST_TRAIL + 1) * stride:
            continue
        # The rim of a round object is steep too. It stays, as long as a clear gap is left.
        rim = max(min(cell, (far - near - CLEAR_CELLS * cell) / 2), 0.0)
        for point in range(start + stride, end, stride):
            if near + rim < range_of(xyz, point) < far - rim:
                solid[point] = False


@inline
def range_of(xyz: np.ndarray, point: int) -> float:
    """A point's distance from the sensor."""
    x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
    return np.sqrt(x * x + y * y + z * z)
