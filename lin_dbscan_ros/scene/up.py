"""Which way is roughly up, in the cloud's frame."""

import numpy as np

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
    step = len(kept) // SAMPLE_SIZE | 1
    picks = step * np.flatnonzero(kept[::step])
    if len(picks) < SAMPLE_SIZE // 8:
        picks = np.flatnonzero(kept)
    x, y, z = xyz[:, picks].astype(np.float64)
    in_view = np.count_nonzero(np.hypot(x, y) < WIDEST_VIEW * z) >= 0.98 * len(picks)
    return bool(in_view and 2 * np.count_nonzero(z > x) >= len(picks))
