"""Flying pixels: at an edge, a depth camera blends the near surface with the far one.

They trail along the line of sight, and would tie an object to the wall behind it.
"""

import math

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.scene.params.sensor import SensorParams

LONGEST_TRAIL = 8  # Pixels. A longer one is a real surface, seen edge-on.
LEVEL, AWAY, CLOSER = 0, 1, 2


def without_flying(
    xyz: np.ndarray, shape: tuple[int, int], mask: np.ndarray, params: SensorParams
) -> np.ndarray:
    """`mask` less the flying pixels, if the cloud is a camera's image."""
    if params.model != "camera" or params.flying_angle == 0 or min(shape) < 2:
        return mask
    steep = math.cos(math.radians(params.flying_angle)) ** 2
    solid = mask.copy()
    for stride in (1, shape[1]):
        steps = np.empty(len(mask) - stride, np.uint8)
        mark_steps(xyz, stride, steep, steps)
        starts = np.flatnonzero((steps[:-stride] != LEVEL) & (steps[stride:] != LEVEL))
        drop_trails(steps, starts, stride, solid)
    return solid


@kernel
def mark_steps(xyz: np.ndarray, stride: int, steep: float, steps: np.ndarray) -> None:
    """Tell whether the step from each pixel to the one `stride` on is along the line of sight."""
    limit = np.float32(steep)
    for point in range(len(steps)):
        other = np.uint64(point + stride)  # Unsigned: a check for negative indices stops SIMD.
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        dx, dy, dz = xyz[0, other] - x, xyz[1, other] - y, xyz[2, other] - z
        along = x * dx + y * dy + z * dz
        is_steep = along * along > limit * (x * x + y * y + z * z) * (dx * dx + dy * dy + dz * dz)
        # A step to (0, 0, 0) is along the line of sight too, but that is no reading.
        is_steep &= (dx != -x) | (dy != -y) | (dz != -z)
        steps[point] = (AWAY if along > np.float32(0) else CLOSER) if is_steep else LEVEL


@kernel
def drop_trails(steps: np.ndarray, starts: np.ndarray, stride: int, solid: np.ndarray) -> None:
    """Clear the pixels inside each short chain of steep steps. `starts` have two in a row."""
    for start in starts:
        if start >= stride and steps[start - stride] != LEVEL:
            continue
        end = start + stride
        while end < len(steps) and steps[end] != LEVEL:
            end += stride
        if end - start <= (LONGEST_TRAIL + 1) * stride:
            for point in range(start + stride, end, stride):
                # A pixel nearer than both its neighbours is no blend: it may be a wire.
                if steps[point - stride] != CLOSER or steps[point] != AWAY:
                    solid[point] = False
