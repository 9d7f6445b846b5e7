"""Measure how far apart a cloud's points are, so that limits of size can be in metres.

A sensor's points are a fixed angle apart. A voxel filter leaves them a fixed distance apart.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import Rows, rows_from
from lin_dbscan_ros.scene.prepare.sensor_model import Spacing, nominal_angle

if TYPE_CHECKING:
    from lin_dbscan_ros.scene.frame import Frame

PAIRS = 127  # Of neighbouring pixels. A prime does not fall in step with an image's columns.
SAME_STEP, SCAN_SHARE = 0.03, 0.75  # In scan order, 75% of steps are within 3% of the median.
FINE_ANGLE = 0.01  # Radians. Wider steps are also even on a voxel-filtered wall.
PROBES = 24  # Points whose neighbours are searched for.
NEIGHBOURS = 4  # On a square lattice, the fourth nearest is still one spacing away.
SEARCH_BLOCK = 128  # Points that are ruled out at once.
SMALL_VOXEL = 0.03  # Metres. A lidar's beams leave wider gaps anyway.
MAX_VOXEL = 0.3  # Metres. Points further apart are separate things, and no thinned surface.
MAX_ANGLE = 0.3  # Radians, likewise. The zones of a 4×4 sensor are 0.2 apart.
MAX_ZONES, ZONE_ANGLE = 256, 0.03  # A multizone sensor has few readings, each over 2° wide.


def measure_spacing(frame: Frame) -> Spacing:
    """The cloud's spacing. What cannot be measured is that of the model's usual sensor."""
    model, (height, width) = frame.params.sensor.model, frame.cloud.shape
    nominal = nominal_angle(frame.params)
    if model == "none" or (model == "lidar" and (min(height, width) > 1 or is_dense(frame))):
        return Spacing(nominal)
    if min(height, width) > 1:
        angle, voxel = pixel_angle(frame), 0.0
    elif model == "camera" and (angle := scan_angle(frame)):
        return Spacing(angle, in_scan_order=True)
    else:
        angle, voxel = neighbour_spacing(frame)
    if model == "lidar" or not 0 < angle <= MAX_ANGLE:
        return Spacing(nominal, voxel)
    return Spacing(angle, voxel, zones=height * width <= MAX_ZONES and angle >= ZONE_ANGLE)


def is_dense(frame: Frame) -> bool:
    """Whether consecutive points are mostly so close that any voxels are too small to matter."""
    firsts = np.arange(0, len(frame.valid) - 1, len(frame.valid) // PAIRS + 1)
    firsts = firsts[frame.valid[firsts] & frame.valid[firsts + 1]]
    steps = np.abs(frame.xyz[:, firsts].astype(np.float64) - frame.xyz[:, firsts + 1]).max(axis=0)
    return 3 * int((steps < SMALL_VOXEL).sum()) > len(steps)


def pixel_angle(frame: Frame) -> float:
    """The angle between the rows of an organised cloud, or between its columns if that is more."""
    lens, width = frame.cloud.lens, frame.cloud.shape[1]
    if lens:
        return 1 / min(lens.fx, lens.fy)
    steps = [sorted_steps(frame, stride) for stride in (1, width)]
    # With no two readings side by side, assume a view of one radian.
    return max((float(each[len(each) // 2]) for each in steps if len(each)), default=1 / width)


def scan_angle(frame: Frame) -> float:
    """The angle between pixels, if the cloud is a fine image with its holes left out. Else 0."""
    steps = sorted_steps(frame, 1)
    angle = float(steps[len(steps) // 2]) if len(steps) else 0.0
    even = np.count_nonzero(np.abs(steps - angle) <= SAME_STEP * angle)
    return angle if angle < FINE_ANGLE and even >= SCAN_SHARE * len(steps) else 0.0


def sorted_steps(frame: Frame, stride: int) -> np.ndarray:
    """A sample of the steps in the image plane from a reading to the one `stride` after it."""
    steps = np.empty(PAIRS)
    return np.sort(steps[: sample_steps(frame.xyz, frame.valid, frame.forward, stride, steps)])


@bare_kernel
def sample_steps(
    xyz: np.ndarray, valid: np.ndarray, forward: int, stride: int, steps: np.ndarray
) -> int:
    """Take the first pair of readings in each stretch of the cloud. Return how many were found."""
    ahead, across, down = xyz[forward], xyz[(forward + 1) % 3], xyz[(forward + 2) % 3]
    count, end = 0, len(valid) - stride
    stretch = max(end, 0) // len(steps) + 1
    for first in range(0, end, stretch):
        for point in range(first, min(first + stretch, end)):
            other = point + stride
            if valid[point] and valid[other]:
                here, there = 1 / np.float64(ahead[point]), 1 / np.float64(ahead[other])
                steps[count] = max(
                    abs(across[other] * there - across[point] * here),
                    abs(down[other] * there - down[point] * here),
                )
                count += 0 < steps[count] < np.inf
                break
    return count


def neighbour_spacing(frame: Frame) -> tuple[float, float]:
    """The angle and the distance that points keep from one another, in a cloud of any order.

    Each is a lower quartile. So the one that does not hold for this cloud comes out too small, and
    the larger of the two is right at any range.
    """
    readings = np.flatnonzero(frame.valid)
    if len(readings) <= NEIGHBOURS:
        return 0.0, 0.0
    probes = readings[np.linspace(0, len(readings) - 1, PROBES).astype(np.int64)]
    squares = np.full((PROBES, NEIGHBOURS), np.inf, np.float32)
    find_nearest(frame.xyz, probes, squares)
    gaps = np.sqrt(squares[:, -1], dtype=np.float64)
    angles = gaps / np.linalg.norm(frame.xyz[:, probes].astype(np.float64), axis=0)
    angle, voxel = (float(np.sort(each)[PROBES // 4]) for each in (angles, gaps))
    return angle, voxel if voxel <= MAX_VOXEL else 0.0


@bare_kernel
def find_nearest(xyz: np.ndarray, probes: np.ndarray, squares: np.ndarray) -> None:
    """The squared distances from each probe to its nearest points, rising. They come as Inf."""
    blocks = (xyz.shape[1] + SEARCH_BLOCK - 1) // SEARCH_BLOCK
    for row, probe in enumerate(probes):
        centre, nearest = (xyz[0, probe], xyz[1, probe], xyz[2, probe]), squares[row]
        for block in range(blocks):  # From the probe's own, which mostly rules out the others.
            first = (probe // SEARCH_BLOCK + block) % blocks * SEARCH_BLOCK
            rows, size = rows_from(xyz, first), min(SEARCH_BLOCK, xyz.shape[1] - first)
            for point in range(size if count_within(rows, size, centre, nearest[-1]) else 0):
                square, place = squared_distance(rows, point, centre), NEIGHBOURS - 1
                if 0 < square < nearest[place]:
                    while place and nearest[place - 1] > square:
                        nearest[place], place = nearest[place - 1], place - 1
                    nearest[place] = square


@inline
def count_within(rows: Rows, size: int, centre: tuple, square: np.float32) -> np.int32:
    """How many of `size` points are at a squared distance under `square`."""
    count = np.int32(0)
    for point in range(size):
        count = np.int32(count + (squared_distance(rows, point, centre) < square))
    return count


@inline
def squared_distance(rows: Rows, point: int, centre: tuple) -> np.float32:
    """From a point to `centre`."""
    x, y, z = rows[0][point] - centre[0], rows[1][point] - centre[1], rows[2][point] - centre[2]
    return x * x + y * y + z * z
