"""Leave out points by range, by box, and where the robot sees itself."""

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.params.crop import FAR, CropParams
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.prepare.readings import Readings, read

EVERYWHERE = ((-FAR,) * 3, (FAR,) * 3)
UNMOVED = np.eye(4, dtype=np.float32)


def crop(cloud: Cloud, to_target: np.ndarray | None, params: CropParams) -> Readings:
    """Read a cloud, and mark what the crop keeps. Boxes are in the target frame, if any."""
    if not params.enabled:
        return read(cloud)
    xyz, _, kept = readings = read(cloud, params.min_range, params.max_range)
    pose = UNMOVED if to_target is None else np.array(to_target, np.float32, order="C")
    if (params.box_min, params.box_max) != EVERYWHERE:
        keep_side(xyz, pose, np.array([params.box_min, params.box_max], np.float32), True, kept)
    if params.body_min != params.body_max:
        keep_side(xyz, pose, np.array([params.body_min, params.body_max], np.float32), False, kept)
    return readings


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
