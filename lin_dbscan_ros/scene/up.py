"""Which way is roughly up, in the cloud's frame."""

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.scene.params import Params

SAMPLE_SIZE = 251
WIDEST_VIEW = 2.75  # tan 70°: no depth camera sees further from its axis.


def rough_up(
    xyz: np.ndarray, kept: np.ndarray, to_target: np.ndarray | None, params: Params
) -> np.ndarray:
    """A unit vector: the target frame's z if there is one, else the axis that `up` names."""
    if to_target is not None:
        return np.array(to_target[2, :3], np.float64)
    name = params.up
    if name == "auto":
        name = "-y" if params.sensor.model != "lidar" and is_optical(xyz, kept) else "+z"
    up = np.zeros(3)
    up["xyz".index(name[1])] = 1.0 if name[0] == "+" else -1.0
    return up


def is_optical(xyz: np.ndarray, kept: np.ndarray) -> bool:
    """Whether the points lie in a cone around +z.

    The frame's name cannot tell: Gazebo sends x-forward clouds under optical names.
    """
    seen, in_view, ahead = count_in_view(xyz, kept, len(kept) // SAMPLE_SIZE | 1)
    if seen < SAMPLE_SIZE // 8:
        seen, in_view, ahead = count_in_view(xyz, kept, 1)
    return in_view >= 0.98 * seen and 2 * ahead >= seen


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
