"""The range-adaptive grid.

Compress range, so that Lin-DBSCAN's uniform grid has larger cells far from the sensor, where the
gaps between readings are wider. Close to the sensor nothing changes.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import inline, kernel
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.params.sensor import SensorParams

ONE = np.float32(1)
NAN = np.float32(np.nan)
FEWEST_POINTS = 3  # Fewer are no object, at any range.
CAMERA_ANGLE = 1 / 525  # Radians between the pixels of a 640×480 Kinect.
LIDAR_ANGLE = 0.011  # Radians: the side of a square as large as a VLP-16's 0.2° by 2°.
ON_FLOOR = 0.05  # Metres. An origin this near the ground is the robot's, and not the sensor's.
CELL_VOXELS = 1.25  # A voxel's point may lie off its centre, so a cell is a little larger.
CELL_PIXELS = 2.5  # Holds together a coarse camera's surface that is seen up to 68° from head-on.


class Spacing(NamedTuple):
    """At a range r, a cloud's points are max(angle · r, voxel) apart."""

    angle: float  # Radians.
    voxel: float = 0.0  # Metres.
    in_scan_order: bool = False  # It is unorganised, but a camera's image without the holes.
    zones: bool = False  # Each reading is the mean of a wide zone, so even one is no speckle.


class Grid(NamedTuple):
    """All that shapes the cells. Unlike `Params`, it is quick to change for one frame."""

    gamma: float
    sensor: SensorParams
    spacing: Spacing


def grid_points(
    xyz: np.ndarray, mask: np.ndarray, grid: Grid, out: np.ndarray
) -> tuple[np.ndarray, float]:
    """The points to cluster, NaN outside `mask`, and a cell's side that bridges their spacing.

    The points are a view of `out`, which is (4, n).
    """
    angle, voxel = grid.spacing.angle, grid.spacing.voxel
    grid = Grid(max(grid.gamma, CELL_VOXELS * voxel), grid.sensor, grid.spacing)
    narrowest_cell = grid.gamma / (2 * uniform_range(grid))  # In radians, under `warp`.
    if grid.sensor.model == "camera" and angle > narrowest_cell:
        cell = angle * (CELL_VOXELS if voxel else CELL_PIXELS)
        near = min(grid.gamma / cell, uniform_range(grid))
        warp_coarse(xyz, mask, near, uniform_range(grid) ** 2 / near, out)
        return out.T, grid.gamma
    warp(xyz, mask, grid, out[:3])
    return out[:3].T, grid.gamma


def warp(xyz: np.ndarray, mask: np.ndarray, params: Params | Grid, warped: np.ndarray) -> None:
    """Fill `warped` with points for a grid of side `gamma`, and with NaN outside `mask`."""
    sensor = params.sensor
    if sensor.model == "camera":
        warp_camera(xyz, mask, uniform_range(params), warped)
    elif sensor.model == "lidar":
        even_height = params.gamma / math.radians(sensor.beam_angle)
        warp_lidar(xyz, mask, uniform_range(params), even_height, warped)
    else:
        blank(xyz, mask, warped)


def uniform_range(params: Params | Grid) -> float:
    """The range up to which cells are `gamma` deep."""
    if params.sensor.model == "camera":
        return math.sqrt(params.gamma / params.sensor.depth_step)
    return params.gamma / params.sensor.range_step if params.sensor.model == "lidar" else math.inf


def cell_size(params: Params, range_m: float) -> tuple[float, float]:
    """A cell's size across and along the line of sight, in metres."""
    beyond = max(range_m / uniform_range(params), 1.0)
    if params.sensor.model == "lidar":
        return params.gamma * beyond / (8 * beyond**0.125 - 7), params.gamma * beyond**0.875
    return params.gamma * beyond / (2 - 1 / beyond), params.gamma * beyond**2


def nominal_angle(params: Params) -> float:
    """The angle between the points of the sensor that `min_cluster_size` is stated for."""
    return LIDAR_ANGLE if params.sensor.model == "lidar" else CAMERA_ANGLE


def size_range(params: Params) -> float:
    """The range up to which `min_cluster_size` holds."""
    return math.inf if params.sensor.model == "none" else float(params.sensor.size_range)


@inline
def range_of(xyz: np.ndarray, point: int) -> float:
    """A point's distance from the sensor."""
    at = np.uint64(point)
    x, y, z = np.float64(xyz[0, at]), np.float64(xyz[1, at]), np.float64(xyz[2, at])
    return math.sqrt(x * x + y * y + z * z)


@kernel
def warp_camera(xyz: np.ndarray, mask: np.ndarray, even: float, warped: np.ndarray) -> None:
    """Beyond `even`, a range r becomes even·(2 − even/r): even steps of disparity.

    Range stands in for depth, so it does not matter which axis points forward.
    """
    start = np.float32(even)
    for point in range(len(mask)):
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        nearness = min(start / np.sqrt(x * x + y * y + z * z), ONE)
        scale = nearness * (ONE + ONE - nearness) if mask[point] else NAN
        warped[0, point], warped[1, point], warped[2, point] = x * scale, y * scale, z * scale


@kernel
def warp_coarse(
    xyz: np.ndarray, mask: np.ndarray, near: float, far: float, warped: np.ndarray
) -> None:
    """Four rows: direction and log range. Beyond `near`, cells grow in step with the pixels.

    Beyond `far` the camera's depth steps are the deeper, and range is compressed as disparity.
    """
    for point in range(len(mask)):
        distance = range_of(xyz, point) if mask[point] else math.nan
        for axis in range(3):
            warped[axis, point] = xyz[axis, point] * near / (near if distance < near else distance)
        beyond = math.log(min(distance, far) / near) + 2 - far / max(distance, far)
        warped[3, point] = near * beyond if distance > near else distance


@kernel
def warp_lidar(
    xyz: np.ndarray, mask: np.ndarray, even: float, even_height: float, warped: np.ndarray
) -> None:
    """Beyond `even`, range grows about as its logarithm; beyond `even_height`, z as elevation."""
    start, start_height = np.float32(even), np.float32(even_height)
    for point in range(len(mask)):
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        reach = np.sqrt(x * x + y * y)
        beyond = max(reach / start, ONE)
        # 8·(t^⅛ − 1) is close to log t. Square roots vectorise, and round alike on every processor.
        compressed = np.float32(8) * np.sqrt(np.sqrt(np.sqrt(beyond))) - np.float32(7)
        scale = compressed / beyond if mask[point] else NAN
        warped[0, point], warped[1, point] = x * scale, y * scale
        warped[2, point] = z / max(reach / start_height, ONE)


@kernel
def blank(xyz: np.ndarray, mask: np.ndarray, warped: np.ndarray) -> None:
    """Copy the points of `mask` as they are."""
    for axis in range(3):
        for point in range(len(mask)):
            warped[axis, point] = xyz[axis, point] * (ONE if mask[point] else NAN)
