"""A laser scan of the obstacles: the nearest on each bearing, after REP 117."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.navigation.bins import FARTHEST
from lin_dbscan_ros.scene.navigation.points import dot, point_of, row_of
from lin_dbscan_ros.scene.navigation.sample import FLOOR, PER_RADIAN, SILENT, Sample
from lin_dbscan_ros.scene.navigation.view import Image, Survey
from lin_dbscan_ros.scene.prepare.axes import is_world

BEARINGS = 720
INCREMENT = math.tau / BEARINGS
ARCTANGENT = tuple(map(np.float32, (0.999866, -0.3302995, 0.180141, -0.085133, 0.0208351)))
POINT_RADIUS = 0.04  # Metres that a point stands for, where points are a cell apart.
# A bearing is free if its floor is seen this far, or else this share of as far as any floor is.
FREE_RANGE, FREE_SHARE = 2.5, 0.5
LEVEL = math.cos(math.radians(2.0))  # A lidar that is tilted by less gives the scan its own frame.

Floor = tuple[float, ...]  # Its up, the sensor's height above it, and how far it must be seen.
Radius = tuple[float, float]  # Of a point: metres, plus radians.


class Scan(NamedTuple):
    """Bearing k is −π + k·`INCREMENT` from the frame's x, anticlockwise."""

    ranges: np.ndarray  # (BEARINGS,) float32 metres. Inf: free. NaN: unknown.
    range_max: float  # Metres: the sensor's reach.
    frame_id: str  # A level frame.
    pose: np.ndarray  # 4×4, from the sensor's frame into that one.


def level_frame(frame: Frame, ground: Ground) -> tuple[str, np.ndarray]:
    """The robot's frame if TF gives one, or else a level one at the sensor. And the way there."""
    cloud, target = frame.cloud, frame.params.target_frame
    if cloud.to_target is not None and target and not is_world(target):
        return target, cloud.to_target
    if frame.base is not None and frame.base.name:
        return frame.base
    pose = np.eye(4)
    if ground.up[2] >= LEVEL:
        return cloud.frame_id, pose
    up, ahead = ground.up.tolist(), [0.0, 0.0, 0.0]
    ahead[frame.forward] = frame.looks_along.sign
    left = cross(up, ahead) if abs(up[frame.forward]) < LEVEL else ground.axes[1].tolist()
    left = [part / math.hypot(*left) for part in left]
    pose[:3, :3] = cross(left, up), left, up
    return f"{cloud.frame_id}_level", pose


def cross(a: list[float], b: list[float]) -> list[float]:
    """The cross product. For one pair, NumPy's takes fifty times as long."""
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def make_scan(
    frame: Frame,
    ground: Ground,
    sample: Sample,
    others: np.ndarray,
    survey: Survey | None,
    reach: float,
) -> Scan:
    """The scan of the solid readings and (3, m) `others`. With no view, no bearing is free."""
    frame_id, pose = level_frame(frame, ground)
    top = frame.params.obstacles.scan_height - (0 if math.isnan(ground.height) else ground.height)
    # Its rows give x and y in the scan's frame, and the height over the robot's top.
    slab = np.array([*pose[:2].tolist(), [*ground.up.tolist(), -top]], np.float32)
    ranges, seen, hole = np.full((3, BEARINGS), np.inf, np.float32)
    radius = 0.0 if survey is not None and survey.dense else POINT_RADIUS
    lower_ranges(sample.xyz, sample.solid, slab, (radius, 0.0), ranges)
    if others.size:
        lower_ranges(others, np.ones(others.shape[1], bool), slab, (POINT_RADIUS, 0.0), ranges)
    if survey is not None:
        trace_floor(survey, ground, slab, seen, hole)
    empty = ranges == np.inf
    reach = max(reach, float(ranges[~empty].max(initial=0)))
    ranges[empty & ((seen == np.inf) | (hole < np.inf))] = np.nan
    return Scan(ranges, math.floor(reach) + 1.0, frame_id, pose)


def trace_floor(
    survey: Survey, ground: Ground, slab: np.ndarray, out_seen: np.ndarray, out_hole: np.ndarray
) -> None:
    """Lower the bearings on which the floor is seen far enough, and those with a hole before."""
    image, far = survey.view.image, min(FREE_SHARE * survey.farthest_floor, FREE_RANGE)
    xyz, flags = np.empty_like(survey.rays), np.empty((2, image.kind.size), bool)
    floor_points(image, survey.rays, (*ground.up.tolist(), float(ground.height), far), xyz, flags)
    lower_ranges(xyz, flags[0], slab, (0.0, 1 / PER_RADIAN), out_seen)
    lower_ranges(xyz, flags[1], slab, (0.0, 0.5 / PER_RADIAN), out_hole)


@bare_kernel
def floor_points(
    image: Image, rays: np.ndarray, floor: Floor, out_xyz: np.ndarray, out_flags: np.ndarray
) -> None:
    """Where each ray meets the floor, and whether that is seen far enough, or is a hole before."""
    up_x, up_y, up_z, height, far = floor
    for i in range(image.kind.shape[0]):
        for j in range(image.kind.shape[1]):
            at, kind = np.uint32(i * image.kind.shape[1] + j), image.kind[i, j]
            x, y, z = point_of(rays, at)
            descent = -(up_x * x + up_y * y + up_z * z)
            out_flags[0, at] = (kind == FLOOR) & (image.free[i, j] >= far)
            out_flags[1, at] = (kind == SILENT) & (descent * far > height)
            length = height / descent if kind == SILENT else image.free[i, j]
            out_xyz[0, at], out_xyz[1, at], out_xyz[2, at] = x * length, y * length, z * length


def lower_ranges(
    xyz: np.ndarray, chosen: np.ndarray, slab: np.ndarray, radius: Radius, out: np.ndarray
) -> None:
    """Lower the ranges that the `chosen` points cover."""
    polar = np.empty((2, len(chosen)), np.float32)
    _to_polar(xyz, chosen, slab, polar)
    _lower(polar, radius, out)


@inline
def bearing_of(x: np.float32, y: np.float32) -> np.float32:
    """atan2 to within 0.001°, as a polynomial (Abramowitz and Stegun 4.4.47), which vectorises."""
    steep = abs(y) > abs(x)
    ratio = abs(x / y if steep else y / x)
    square, (a, b, c, d, e) = ratio * ratio, ARCTANGENT
    angle = ratio * (a + square * (b + square * (c + square * (d + square * e))))
    angle = np.float32(math.pi / 2) - angle if steep else angle
    angle = np.float32(math.pi) - angle if x < 0 else angle
    return -angle if y < 0 else angle


@bare_kernel
def _to_polar(xyz: np.ndarray, chosen: np.ndarray, slab: np.ndarray, out: np.ndarray) -> None:
    """Write each point's bearing, in increments, and its range: Inf if it does not count."""
    to_ahead, to_left, to_top = row_of(slab, 0), row_of(slab, 1), row_of(slab, 2)
    for at in range(len(chosen)):
        point = point_of(xyz, at)
        ahead, left = dot(to_ahead, point), dot(to_left, point)
        range_m = np.sqrt(ahead * ahead + left * left)
        counts = chosen[at] & (dot(to_top, point) <= np.float32(0))
        counts &= (range_m > np.float32(0)) & (range_m < np.float32(FARTHEST))
        bearing = bearing_of(ahead, left) * np.float32(1 / INCREMENT)
        bearing += np.float32(BEARINGS / 2 + 0.5)
        bearing -= np.float32(BEARINGS if bearing >= np.float32(BEARINGS) else 0)
        bearing, range_m = (bearing, range_m) if counts else (np.float32(0), np.float32(np.inf))
        out[0, at], out[1, at] = bearing, range_m


@bare_kernel
def _lower(polar: np.ndarray, radius: Radius, out: np.ndarray) -> None:
    metres, radians = radius
    if not (metres or radians):
        for point in range(polar.shape[1]):
            at = np.uint32(polar[0, point])
            if polar[1, point] < out[at]:  # Seldom, so the next point need not wait for a store.
                out[at] = polar[1, point]
        return
    for point in range(polar.shape[1]):
        middle, range_m = polar[0, point], polar[1, point]
        if range_m == np.inf:
            continue
        half = (min(metres / range_m, 1.0) + radians) * (1 / INCREMENT)
        for bearing in range(int(BEARINGS + middle - half), int(BEARINGS + middle + half) + 1):
            at = np.uint32(np.uint32(bearing) % np.uint32(BEARINGS))
            out[at] = min(out[at], range_m)
