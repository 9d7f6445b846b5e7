"""Sort readings into bins of direction, about 1° wide, whatever the cloud's order and resolution.

A camera's bins are those of a pinhole, and a lidar's lie on a cylinder. So the field of view of
each is a set of whole rows and columns.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.prepare.axes import CONE_SAMPLE, IN_CONE_SHARE, WIDEST_VIEW
from lin_dbscan_ros.scene.prepare.sensor_model import Spacing

PER_RADIAN = 64  # Bins, at the centre. One is as wide as a 5 cm costmap cell at 3.2 m.
HALF = round(WIDEST_VIEW * PER_RADIAN)
SIDE = 2 * HALF  # Rows, and columns.
FARTHEST = 10_000.0  # Metres. Beyond is junk.
ROLL_HYSTERESIS = 0.3  # Of a cosine: a camera that is rolled by 45° must not keep changing axes.
STRIDES = (3, 7, 11, 13)  # For unorganised clouds: primes that divide no usual image's width.
EMPTY = np.iinfo(np.int64).max

# What a bin's nearest reading is. The first four have a layer each.
FLOOR, SOLID, LOWER, NOISE, SILENT = range(5)
LAYERS = 4


class Projection(NamedTuple):
    """From the sensor's frame to bins."""

    axes: np.ndarray  # (3, 3) float32 rows: across, up and forward. Each is an axis of the cloud.
    spinning: bool  # A cylinder, and no pinhole.


class Binned(NamedTuple):
    """The readings of one frame by direction."""

    nearest: np.ndarray  # (LAYERS, SIDE, SIDE) int64: a float32 range, above the point's index.
    outline: np.ndarray  # (4,) float32: the least and most column, then row.


def choose_projection(frame: Frame, up: np.ndarray, last: Projection | None) -> Projection:
    """A pinhole if the readings lie in a cone. Rows count along the axis that is nearest to up."""
    step = len(frame.valid) // CONE_SAMPLE | 1
    sample = frame.xyz[:, ::step][:, frame.valid[::step]].astype(np.float64)
    forward = np.eye(3)[frame.forward] * frame.looks_along.sign
    in_cone = forward @ sample * math.hypot(1, WIDEST_VIEW) > np.linalg.norm(sample, axis=0)
    spinning = frame.params.sensor.model == "lidar" or in_cone.sum() < IN_CONE_SHARE * len(in_cone)
    upright = up * (1 - np.abs(forward))
    axis = np.abs(upright).argmax() if upright.any() else 1
    if (
        last is not None
        and last.spinning == spinning
        and (spinning or last.axes[2] @ forward > 0)
        and last.axes[1] @ up > abs(upright[axis]) - ROLL_HYSTERESIS
    ):
        return last
    rows = np.eye(3)[axis] * (-1 if up[axis] < 0 else 1)
    return Projection(
        np.array([np.cross(rows, forward), rows, forward], np.float32), bool(spinning)
    )


@inline
def locate(projection: Projection, x: Any, y: Any, z: Any) -> tuple[float, float, float]:
    """A point's column and row, as fractions, and its depth. Behind a camera that is negative."""
    m, x, y, z = projection.axes, np.float32(x), np.float32(y), np.float32(z)
    across = m[0, 0] * x + m[0, 1] * y + m[0, 2] * z
    up = m[1, 0] * x + m[1, 1] * y + m[1, 2] * z
    depth = m[2, 0] * x + m[2, 1] * y + m[2, 2] * z
    half, scale = np.float32(HALF), np.float32(PER_RADIAN)
    if not projection.spinning:
        return half + across * (scale / depth), half + up * (scale / depth), depth
    # A pseudo-angle in quarter turns: it rises with the azimuth, and is quicker than atan2.
    turn = across / (abs(across) + abs(depth))
    turn = turn if depth >= 0 else (np.float32(2) if across > 0 else np.float32(-2)) - turn
    depth = np.sqrt(across * across + depth * depth)
    return half + turn * np.float32(HALF / 2), half + up * (scale / depth), depth


def directions(projection: Projection, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(rows, columns, 3) unit vectors: the inverse of `locate`."""
    across, ahead = (columns - HALF) / PER_RADIAN, np.ones(len(columns))
    if projection.spinning:
        turn = (columns - HALF) / (HALF / 2)
        ahead = 1 - np.abs(turn)
        across = np.sign(turn) * (1 - np.abs(ahead))
        across, ahead = (across, ahead) / np.hypot(across, ahead)
    level = np.outer(across, projection.axes[0]) + np.outer(ahead, projection.axes[2])
    up = (rows[:, None] - HALF) / PER_RADIAN
    lengths = np.sqrt(across**2 + ahead**2 + up**2)
    return ((level + up[..., None] * projection.axes[1]) / lengths[..., None]).astype(np.float32)


def sample_readings(frame: Frame, spacing: Spacing, cells: np.ndarray) -> np.ndarray:
    """The indices of enough points to fill the bins, and of every solid cell.

    A fine image is thinned by a stride of at most a bin's width, so a wire still hits its bins.
    """
    height, width = frame.cloud.shape
    is_image = frame.params.sensor.model == "camera" and (height > 1 or spacing.in_scan_order)
    pixels = int(1 / (spacing.angle * PER_RADIAN)) if is_image and not spacing.voxel else 1
    if pixels < STRIDES[0]:
        return np.arange(height * width)
    if min(height, width) > 1:
        return np.concatenate([diagonals(height, width, min(pixels, height, width)), cells])
    stride = max(prime for prime in STRIDES if prime <= pixels)
    return np.concatenate([np.arange(0, height * width, stride), cells])


@lru_cache(maxsize=4)
def diagonals(height: int, width: int, stride: int) -> np.ndarray:
    """The indices of every `stride`th pixel of each row and of each column."""
    return np.flatnonzero(np.add.outer(np.arange(height), np.arange(width)) % stride == 0)


class Readings(NamedTuple):
    """A frame's points, and what they are."""

    xyz: np.ndarray  # (3, n) float32.
    sample: np.ndarray  # The indices of the points to bin.
    valid: np.ndarray  # This and the rest are (n,) bool.
    kept: np.ndarray
    solid: np.ndarray
    ground: np.ndarray
    below: np.ndarray


@bare_kernel
def bin_readings(readings: Readings, projection: Projection, out: Binned) -> None:
    """Lower `out.nearest` to the readings, and widen `out.outline` to hold them."""
    left, right, low, high = out.outline[0], out.outline[1], out.outline[2], out.outline[3]
    for index in readings.sample:
        point = np.uint64(index)
        if not readings.valid[point]:
            continue
        x, y, z = readings.xyz[0, point], readings.xyz[1, point], readings.xyz[2, point]
        column, row, depth = locate(projection, x, y, z)
        if not (0 < depth < FARTHEST and 0 <= column < SIDE and 0 <= row < SIDE):
            continue
        left, right, low, high = (
            min(left, column),
            max(right, column),
            min(low, row),
            max(high, row),
        )
        if readings.ground[point]:
            layer = FLOOR
        elif readings.solid[point] or not readings.kept[point]:
            layer = SOLID  # What the crop left out may be the robot's body, which hides things too.
        else:
            layer = LOWER if readings.below[point] else NOISE
        key = np.int64(np.float32(np.sqrt(x * x + y * y + z * z)).view(np.int32)) << 32 | index
        place = layer, np.uint32(row), np.uint32(column)
        out.nearest[place] = min(out.nearest[place], key)
    out.outline[0], out.outline[1], out.outline[2], out.outline[3] = left, right, low, high
