"""Flying pixels: at an edge, a depth camera blends the near surface with the far one.

They trail along the line of sight, and would tie an object to the wall behind it.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import BLOCK, Rows, list_marks, rows_from
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.prepare.sensor_model import range_of

LONGEST_TRAIL = 8  # Pixels. A longer one is a real surface, seen edge-on.
EDGE_CELLS = 2.0  # A smaller jump is no edge, but the camera's own depth steps.
CLEAR_CELLS = 3.0  # A gap this wide nearly always separates clusters.


class Steps(NamedTuple):
    """The steps from each pixel to the one `stride` on, and the grid's cell size."""

    steep: np.ndarray
    stride: int
    gamma: float
    depth_step: float


def drop_flying(frame: Frame, mask: np.ndarray) -> None:
    """Clear the flying pixels in `mask`, if the cloud is a camera's image."""
    xyz, shape, params = frame.xyz, frame.cloud.shape, frame.params
    sensor = params.sensor
    if sensor.model != "camera" or sensor.flying_angle == 0 or min(shape) < 2:
        return
    limit = math.cos(math.radians(sensor.flying_angle)) ** 2
    across, down = np.empty(len(mask) - 1, np.bool_), np.empty(len(mask) - shape[1], np.bool_)
    mark_steep(xyz, limit, across, down)
    block = np.empty(BLOCK, np.uint8), np.empty(BLOCK, np.int64)
    for steep, stride in ((across, 1), (down, shape[1])):
        drop_trails(xyz, Steps(steep, stride, params.gamma, sensor.depth_step), block, mask)


@bare_kernel
def mark_steep(xyz: np.ndarray, limit: float, across: np.ndarray, down: np.ndarray) -> None:
    """Mark the steps to the next pixel whose squared cosine to the ray is over `limit`."""
    for first in range(0, len(across), BLOCK):
        for steep in (across, down):
            onward = rows_from(xyz, first + xyz.shape[1] - len(steep))
            mark_steps(rows_from(xyz, first), onward, np.float32(limit), steep[first:][:BLOCK])


@inline
def mark_steps(here: Rows, onward: Rows, limit: np.float32, steep: np.ndarray) -> None:
    """Mark the steep steps from the points `here` to those `onward`."""
    (xs, ys, zs), (next_xs, next_ys, next_zs) = here, onward
    for step in range(len(steep)):
        x, y, z = xs[step], ys[step], zs[step]
        dx, dy, dz = next_xs[step] - x, next_ys[step] - y, next_zs[step] - z
        along = x * dx + y * dy + z * dz
        is_steep = along * along > limit * (x * x + y * y + z * z) * (dx * dx + dy * dy + dz * dz)
        # A step to (0, 0, 0) is along the line of sight too, but that is no reading.
        steep[step] = is_steep & ((dx != -x) | (dy != -y) | (dz != -z))


@inline
def mark_both(first: np.ndarray, second: np.ndarray, marks: np.ndarray) -> None:
    """Mark where two masks are both set, as far as the `second` goes."""
    for point in range(len(second)):
        marks[point] = first[point] & second[point]


@bare_kernel
def drop_trails(xyz: np.ndarray, steps: Steps, block: tuple, mask: np.ndarray) -> None:
    """Find each chain of two or more steep steps, and clear it if it is a trail."""
    (marks, starts), steep, stride = block, steps.steep, steps.stride
    for first in range(0, len(steep) - stride, BLOCK):
        onward = steep[first + stride :][:BLOCK]
        mark_both(steep[first:], onward, marks)
        for start in starts[: list_marks(marks, len(onward), first, starts, 0)]:
            if start < stride or not steep[start - stride]:
                end = start + stride
                while end < len(steep) and steep[end]:
                    end += stride
                if end - start <= (LONGEST_TRAIL + 1) * stride:
                    drop_trail(xyz, steps, start, end, mask)


@inline
def drop_trail(xyz: np.ndarray, steps: Steps, start: int, end: int, mask: np.ndarray) -> None:
    """Clear the pixels between `start` and `end`, if an edge lies between those two."""
    first, last = range_of(xyz, start), range_of(xyz, end)
    near, far = min(first, last), max(first, last)
    cell = max(steps.gamma, steps.depth_step * near * far)
    if far - near >= EDGE_CELLS * cell:
        # The rim of a round object is steep too. It stays, as long as a clear gap is left.
        rim = max(min(cell, (far - near - CLEAR_CELLS * cell) / 2), 0.0)
        for point in range(start + steps.stride, end, steps.stride):
            if near + rim < range_of(xyz, point) < far - rim:
                mask[point] = False
