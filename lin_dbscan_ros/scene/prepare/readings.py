"""Copy a cloud into the one layout that every kernel reads, and tell which points are readings."""

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline, kernel
from lin_dbscan_ros.jit.intrinsics import load
from lin_dbscan_ros.jit.vectors import WIDTH, put_vector, xyz_at
from lin_dbscan_ros.scene.cloud import Cloud


def planar(cloud: Cloud, dtype: type = np.float32) -> np.ndarray:
    """A (3, n) copy. Loops over it vectorise, and no layout of a message needs a new compile.

    A depth image's cloud was made in this layout, and is not copied again.
    """
    if dtype is np.float32 and cloud.lens and (planes := planes_of(cloud)) is not None:
        return planes
    xyz: np.ndarray = np.empty((3, len(cloud)), dtype)
    if dtype is np.float32 and is_packed(cloud):
        unpack(cloud.x.ctypes.data, cloud.x.strides[1], xyz)
    else:
        image = xyz.reshape(3, *cloud.shape)
        with np.errstate(over="ignore", invalid="ignore"):
            image[0], image[1], image[2] = cloud.x, cloud.y, cloud.z
    return xyz


def planes_of(cloud: Cloud) -> np.ndarray | None:
    """The (3, n) array of which x, y and z are the whole rows, if there is one."""
    planes = cloud.x.base
    if not (isinstance(planes, np.ndarray) and planes.dtype == np.float32 and planes.flags.carray):
        return None
    if planes.shape != (3, *cloud.shape):
        return None
    rows = zip((cloud.x, cloud.y, cloud.z), planes)
    is_same = all(axis.__array_interface__ == row.__array_interface__ for axis, row in rows)
    return planes.reshape(3, -1) if is_same else None


def is_packed(cloud: Cloud) -> bool:
    """Whether the points are evenly spaced in memory, each with float32 x, y and z in a row."""
    x, y, z = cloud.x, cloud.y, cloud.z
    (height, width), (row, step), start = x.shape, x.strides, x.ctypes.data
    return (
        (height == 1 or row == width * step)
        and x.dtype == y.dtype == z.dtype == np.float32
        and x.strides == y.strides == z.strides
        and (y.ctypes.data, z.ctypes.data) == (start + 4, start + 8)
    )


@bare_kernel
def unpack(address: int, step: int, out: np.ndarray) -> None:
    """Copy packed points in one pass, where NumPy takes three."""
    size = out.shape[1]
    whole = max(size - 1, 0) // WIDTH * WIDTH if step >= 4 else 0  # Nothing may follow the last.
    for point in range(0, whole, WIDTH):
        for axis, vector in enumerate(xyz_at(address + point * step, step, np.float32(0))):
            put_vector(out, axis * size + point, vector)
    for point in range(whole, size):
        for axis in range(3):
            out[axis, point] = load(address, point * step + 4 * axis, np.float32(0))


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
    """Fill `valid`."""
    for point in range(len(valid)):
        valid[point] = is_reading(xyz[0, point], xyz[1, point], xyz[2, point])


@inline
def is_reading(x: np.float32, y: np.float32, z: np.float32) -> np.bool_:
    """`&` and not `and`: a branch would keep the caller's loop from vectorising."""
    x, y, z, far = abs(x), abs(y), abs(z), np.float32(np.inf)
    return (x < far) & (y < far) & (z < far) & (x + y + z > np.float32(0))
