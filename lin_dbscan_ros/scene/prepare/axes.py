"""The directions of a cloud: which way the sensor looks, which way is up, and its lens."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud

X_AXIS, Z_AXIS = 0, 2
CONE_SAMPLE, LENS_SAMPLE = 251, 997  # Points. Primes do not fall in step with an image's columns.
WIDEST_VIEW = 2.75  # tan 70°: no depth camera sees further from its axis.
IN_CONE_SHARE = 0.98  # The rest may be stray points.


class Forward(NamedTuple):
    """The axis that a sensor looks along."""

    axis: int
    sign: float = 1.0  # -1 for the OpenGL axes that the RealSense Viewer saves: y up, -z forward.


class Base(NamedTuple):
    """A level TF frame that moves with the robot."""

    name: str
    pose: np.ndarray  # 4×4, from the cloud's frame into this one.

    @property
    def is_footprint(self) -> bool:
        """Whether its origin is on the floor, as REP 120 has it."""
        return self.name.endswith("footprint")

    @property
    def holds_cloud(self) -> bool:
        """Whether the cloud is already in this frame, so that its origin is not the sensor."""
        return bool(self.name) and np.allclose(self.pose, np.eye(4))


def find_forward(xyz: np.ndarray, kept: np.ndarray) -> Forward:
    """z for a cloud whose points lie in a cone around +z or -z. Otherwise x.

    The frame's name cannot tell: Gazebo sends x-forward clouds under optical names.
    """
    for sign in (1.0, -1.0):
        seen, in_view, ahead = count_in_view(xyz, kept, len(kept) // CONE_SAMPLE | 1, sign)
        if seen < CONE_SAMPLE // 8:
            seen, in_view, ahead = count_in_view(xyz, kept, 1, sign)
        if in_view >= IN_CONE_SHARE * seen and 2 * ahead >= seen:
            return Forward(Z_AXIS, sign)
    return Forward(X_AXIS)


def find_base(cloud: Cloud, forward: Forward, target_frame: str) -> Base | None:
    """base_footprint or base_link if TF reaches one, or else a target frame that is no world's."""
    is_gazebo = "optical" in cloud.frame_id and forward.axis != Z_AXIS
    if cloud.to_base is not None and not (is_gazebo and cloud.to_target is None):
        return Base(cloud.base_frame, cloud.to_base)
    if cloud.to_target is not None and not is_world(target_frame):
        return Base(target_frame, cloud.to_target)
    return None


def is_world(frame_id: str) -> bool:
    """Whether a TF frame stands still while the robot moves, by the names of REP 105."""
    return frame_id.endswith(("odom", "map", "world", "earth"))


def has_fixed_frame(params: Params) -> bool:
    """Whether `params` name a TF frame that stands still. `target_frame` may ride on the robot."""
    return bool(params.fixed_frame) or is_world(params.target_frame)


def rough_up(forward: Forward, to_level: np.ndarray | None, params: Params) -> np.ndarray:
    """A unit vector: the z of a level TF frame if there is one, else the axis that `up` names."""
    if to_level is not None:
        return np.array(to_level[2, :3], np.float64)
    name = params.up
    if name == "auto":
        name = "+z"
        if params.sensor.model != "lidar" and forward.axis == Z_AXIS:
            name = "-y" if forward.sign > 0 else "+y"
    up = np.zeros(3)
    up["xyz".index(name[1])] = 1.0 if name[0] == "+" else -1.0
    return up


def level_axes(up: np.ndarray) -> np.ndarray:
    """Rows u, v and up of a right-handed frame. u is the cloud's x made level, or else its y."""
    x, y, z = up.tolist()
    u = (1 - x * x, -x * y, -x * z) if abs(x) < 0.9 else (-y * x, 1 - y * y, -y * z)
    ux, uy, uz = (each / math.hypot(*u) for each in u)
    return np.array([(ux, uy, uz), (y * uz - z * uy, z * ux - x * uz, x * uy - y * ux), (x, y, z)])


def estimate_focal(xyz: np.ndarray, forward: int) -> float:
    """The focal length in pixels, from the median angle between consecutive points; or 0."""
    firsts = np.arange(0, xyz.shape[1] - 1, xyz.shape[1] // LENS_SAMPLE | 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        pairs = xyz[:, [firsts, firsts + 1]].astype(np.float64)
        rays = pairs / pairs[forward]
        steps = np.abs(rays[:, 1] - rays[:, 0]).max(axis=0)
    steps = steps[np.isfinite(steps) & (steps > 0)]
    return 1 / float(np.median(steps)) if len(steps) else 0.0


@kernel
def count_in_view(
    xyz: np.ndarray, kept: np.ndarray, step: int, sign: float
) -> tuple[int, int, int]:
    """Of every `step`th point, count those kept, those in the cone, and those more z than x."""
    seen = in_view = ahead = 0
    for point in range(0, len(kept), step):
        if kept[point]:
            x, y, z = np.float64(xyz[0, point]), np.float64(xyz[1, point]), sign * xyz[2, point]
            seen += 1
            in_view += np.sqrt(x * x + y * y) < WIDEST_VIEW * z
            ahead += z > x
    return seen, in_view, ahead
