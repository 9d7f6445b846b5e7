"""Leave out points by range, by box, and where the robot sees itself."""

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.params.crop import FAR, CropParams
from lin_dbscan_ros.scene.prepare.readings import is_reading, readings

EVERYWHERE = ((-FAR,) * 3, (FAR,) * 3)
UNMOVED = np.eye(4, dtype=np.float32)


def crop(
    xyz: np.ndarray, to_target: np.ndarray | None, params: CropParams
) -> tuple[np.ndarray, np.ndarray]:
    """(n,) the readings, and those that are kept. Boxes are in the target frame, if any."""
    if not params.enabled:
        return (valid := readings(xyz)), valid
    valid, kept = np.empty(xyz.shape[1], np.bool_), np.empty(xyz.shape[1], np.bool_)
    keep_range(xyz, params.min_range**2, params.max_range**2, valid, kept)
    pose = UNMOVED if to_target is None else np.array(to_target, np.float32, order="C")
    if (params.box_min, params.box_max) != EVERYWHERE:
        keep_side(xyz, pose, np.array([params.box_min, params.box_max], np.float32), True, kept)
    if params.body_min != params.body_max:
        keep_side(xyz, pose, np.array([params.body_min, params.body_max], np.float32), False, kept)
    return valid, kept


@kernel
def keep_range(
    xyz: np.ndarray, low: float, high: float, valid: np.ndarray, kept: np.ndarray
) -> None:
    """Mark the readings, and in the same pass those whose squared range is from `low` to `high`."""
    near, far = np.float32(low), np.float32(high)
    for point in range(len(kept)):
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        square = x * x + y * y + z * z
        valid[point] = reading = is_reading(x, y, z)
        kept[point] = reading & (square >= near) & (square <= far)


@kernel
def keep_side(
    xyz: np.ndarray, pose: np.ndarray, box: np.ndarray, inner: bool, kept: np.ndarray
) -> None:
    """Keep only the inner, or only the outer, side of a box given by two corners."""
    for point in range(len(kept)):
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        inside = True
        for axis in range(3):
            along = pose[axis, 0] * x + pose[axis, 1] * y + pose[axis, 2] * z + pose[axis, 3]
            inside &= (along >= box[0, axis]) & (along <= box[1, axis])
        kept[point] &= inside == inner
