"""A laser scan of the obstacles: the nearest on each bearing, after REP 117."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.navigation.bins import FARTHEST, FLOOR, PER_RADIAN, SILENT
from lin_dbscan_ros.scene.navigation.view import View
from lin_dbscan_ros.scene.prepare.axes import is_world

BEARINGS = 720
INCREMENT = math.tau / BEARINGS
ARCTANGENT = tuple(map(np.float32, (0.999866, -0.3302995, 0.180141, -0.085133, 0.0208351)))
POINT_RADIUS = 0.04  # Metres that a point stands for, where points are a cell apart.
# A bearing is free if its floor is seen this far, or else this share of as far as any floor is.
FREE_RANGE, FREE_SHARE = 2.5, 0.5
LEVEL = math.cos(math.radians(2.0))  # A lidar that is tilted by less gives the scan its own frame.


class Scan(NamedTuple):
    """Bearing k is −π + k·`INCREMENT` from the frame's x, anticlockwise."""

    ranges: np.ndarray  # (BEARINGS,) float32 metres. Inf: free. NaN: unknown.
    range_max: float  # Metres: the sensor's reach.
    frame_id: str  # A level frame.
    pose: np.ndarray  # 4×4, from the sensor's frame into that one.


class Slab(NamedTuple):
    """The points that count, and the way into the scan's frame."""

    x: tuple  # Each is four float32, to multiply with (x, y, z, 1).
    y: tuple
    top: tuple  # Points on this plane's positive side pass over the robot.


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
    ahead = np.eye(3)[frame.forward] * frame.looks_along.sign
    left = np.cross(ground.up, ahead) if abs(ground.up @ ahead) < LEVEL else ground.axes[1]
    left = left / np.linalg.norm(left)
    pose[:3, :3] = np.cross(left, ground.up), left, ground.up
    return f"{cloud.frame_id}_level", pose


def make_scan(
    frame: Frame,
    ground: Ground,
    solid: np.ndarray,
    others: np.ndarray,
    view: View | None,
    reach: float,
) -> Scan:
    """The scan of the `solid` readings and (m, 3) `others`. With no view, no bearing is free."""
    frame_id, pose = level_frame(frame, ground)
    top = frame.params.obstacles.scan_height - (0 if math.isnan(ground.height) else ground.height)
    slab = Slab(*map(tuple, np.array([*pose[:2], (*ground.up, -top)], np.float32)))
    ranges = np.full(BEARINGS, np.inf, np.float32)
    chosen = np.flatnonzero(solid) if view is None else view.sample[solid[view.sample]]
    radius = 0.0 if view is not None and view.dense else POINT_RADIUS
    lower_ranges(frame.xyz.take(chosen, 1), slab, (radius, 0.0), ranges)
    lower_to(others, slab, (POINT_RADIUS, 0.0), ranges)
    empty = np.isinf(ranges)
    reach = max(reach, float(ranges[~empty].max(initial=0)))
    ranges[empty if view is None else empty & ~free_bearings(view, ground, slab)] = np.nan
    return Scan(ranges, math.floor(reach) + 1.0, frame_id, pose)


def free_bearings(view: View, ground: Ground, slab: Slab) -> np.ndarray:
    """Whether the floor on each bearing is seen far enough, and with no hole on the way."""
    image, floor = view.image, view.image.kind == FLOOR
    far = min(FREE_SHARE * float(image.free[floor].max(initial=0)), FREE_RANGE)
    seen, hole = np.full((2, BEARINGS), np.inf, np.float32)
    floor &= image.free >= far
    lower_to(image.rays[floor] * image.free[floor, None], slab, (0.0, 1 / PER_RADIAN), seen)
    descent = -(image.rays @ ground.up)
    dark = (image.kind == SILENT) & (descent * far > ground.height)
    holes = image.rays[dark] * (ground.height / descent[dark, None])
    lower_to(holes, slab, (0.0, 0.5 / PER_RADIAN), hole)
    return np.isfinite(seen) & np.isinf(hole)


def lower_to(points: np.ndarray, slab: Slab, radius: tuple[float, float], out: np.ndarray) -> None:
    """`lower_ranges` for (m, 3) points."""
    lower_ranges(np.ascontiguousarray(points.T, np.float32), slab, radius, out)


def lower_ranges(xyz: np.ndarray, slab: Slab, radius: tuple[float, float], out: np.ndarray) -> None:
    """Lower the ranges that (3, m) points cover. Their `radius` is in metres, plus radians."""
    polar = np.empty((2, xyz.shape[1]), np.float32)
    _to_polar(xyz, slab, polar)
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
def _to_polar(xyz: np.ndarray, slab: Slab, out: np.ndarray) -> None:
    """Write each point's bearing and its range, which is 0 if the point is too high."""
    (xx, xy, xz, x0), (yx, yy, yz, y0), (tx, ty, tz, t0) = slab
    for point in range(xyz.shape[1]):
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        ahead, left = xx * x + xy * y + xz * z + x0, yx * x + yy * y + yz * z + y0
        is_low = tx * x + ty * y + tz * z + t0 <= 0
        out[0, point] = bearing_of(ahead, left)
        out[1, point] = np.sqrt(ahead * ahead + left * left) if is_low else np.float32(0)


@bare_kernel
def _lower(polar: np.ndarray, radius: tuple[float, float], out: np.ndarray) -> None:
    metres, radians = radius
    for point in range(polar.shape[1]):
        range_m = polar[1, point]
        if 0 < range_m < FARTHEST:
            middle = polar[0, point] * (1 / INCREMENT) + (1.5 * BEARINGS + 0.5)
            half = (min(metres / range_m, 1.0) + radians if metres else radians) * (1 / INCREMENT)
            for bearing in range(int(middle - half), int(middle + half) + 1):
                at = np.uint32(bearing) % np.uint32(BEARINGS)
                out[at] = min(out[at], range_m)
