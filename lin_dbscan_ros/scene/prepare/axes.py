"""The directions of a cloud: which way the sensor looks, which way is up, and its lens."""

import math

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.params import Params

X_AXIS, Z_AXIS = 0, 2
CONE_SAMPLE, LENS_SAMPLE = 251, 997  # Points. Primes do not fall in step with an image's columns.
WIDEST_VIEW = 2.75  # tan 70°: no depth camera sees further from its axis.
IN_CONE_SHARE = 0.98  # The rest may be stray points.


def forward_axis(xyz: np.ndarray, kept: np.ndarray) -> int:
    """z for an optical cloud, whose points lie in a cone around +z. Otherwise x.

    The frame's name cannot tell: Gazebo sends x-forward clouds under optical names.
    """
    seen, in_view, ahead = count_in_view(xyz, kept, len(kept) // CONE_SAMPLE | 1)
    if seen < CONE_SAMPLE // 8:
        seen, in_view, ahead = count_in_view(xyz, kept, 1)
    return Z_AXIS if in_view >= IN_CONE_SHARE * seen and 2 * ahead >= seen else X_AXIS


def rough_up(forward: int, to_target: np.ndarray | None, params: Params) -> np.ndarray:
    """A unit vector: the target frame's z if there is one, else the axis that `up` names."""
    if to_target is not None:
        return np.array(to_target[2, :3], np.float64)
    name = params.up
    if name == "auto":
        name = "-y" if params.sensor.model != "lidar" and forward == Z_AXIS else "+z"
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
def count_in_view(xyz: np.ndarray, kept: np.ndarray, step: int) -> tuple[int, int, int]:
    """Of every `step`th point, count those kept, those in the cone, and those more z than x."""
    seen = in_view = ahead = 0
    for point in range(0, len(kept), step):
        if kept[point]:
            x, y, z = np.float64(xyz[0, point]), np.float64(xyz[1, point]), xyz[2, point]
            seen += 1
            in_view += np.sqrt(x * x + y * y) < WIDEST_VIEW * z
            ahead += z > x
    return seen, in_view, ahead
