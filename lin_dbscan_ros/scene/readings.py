"""Copy a cloud into the one layout that every kernel reads, and tell which points are readings."""

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.scene.cloud import Cloud


def planar(cloud: Cloud, dtype: type = np.float32) -> np.ndarray:
    """A (3, n) copy. Loops over it vectorise, and no layout of a message needs a new compile."""
    xyz: np.ndarray = np.empty((3, *cloud.shape), dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        xyz[0], xyz[1], xyz[2] = cloud.x, cloud.y, cloud.z
    return xyz.reshape(3, len(cloud))


def exact(cloud: Cloud, xyz: np.ndarray) -> np.ndarray:
    """`xyz`, or a float64 copy if float32 has rounded the cloud, as it would a map's."""
    if all(np.can_cast(axis.dtype, np.float32) for axis in (cloud.x, cloud.y, cloud.z)):
        return xyz
    precise = planar(cloud, np.float64)
    return xyz if np.array_equal(precise, xyz, equal_nan=True) else precise


def readings(xyz: np.ndarray) -> np.ndarray:
    """(n,) false for NaN, Inf and exactly (0, 0, 0), which are how drivers say "no reading"."""
    valid = np.empty(xyz.shape[1], np.bool_)
    mark_readings(xyz, valid)
    return valid


@kernel
def mark_readings(xyz: np.ndarray, valid: np.ndarray) -> None:
    """Fill `valid`. `&` and not `and`: a branch would keep the loop from vectorising."""
    far = np.float32(np.inf)
    for point in range(len(valid)):
        x, y, z = abs(xyz[0, point]), abs(xyz[1, point]), abs(xyz[2, point])
        valid[point] = (x < far) & (y < far) & (z < far) & (x + y + z > np.float32(0))
