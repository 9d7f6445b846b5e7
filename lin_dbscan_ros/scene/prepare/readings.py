"""Copy a cloud into the one layout that every kernel reads, and tell which points are readings."""

import math
from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.intrinsics import load, prefetch
from lin_dbscan_ros.jit.vectors import WIDTH, put_vector, xyz_at
from lin_dbscan_ros.scene.cloud import Cloud

AHEAD = 256  # Points that are fetched before they are needed: a message comes from main memory.
Squares = tuple[np.float32, np.float32]  # Of the least range and the greatest.


class Readings(NamedTuple):
    """A cloud's points."""

    xyz: np.ndarray  # (3, n) float32. Loops over it vectorise, whatever the message's layout was.
    valid: np.ndarray  # (n,) bool: it is not NaN, Inf or (0, 0, 0), which all mean "no reading".
    kept: np.ndarray  # (n,) bool: it is valid, and in range.


def read(cloud: Cloud, min_range: float = 0.0, max_range: float = math.inf) -> Readings:
    """Copy and mark the points. A depth image's cloud has this layout, and is not copied again."""
    size, squares = len(cloud), (np.float32(min_range**2), np.float32(max_range**2))
    masks = np.empty(size, np.bool_), np.empty(size, np.bool_)
    if is_packed(cloud):
        readings = Readings(np.empty((3, size), np.float32), *masks)
        unpack(cloud.x.ctypes.data, cloud.x.strides[1], squares, readings)
    else:
        planes = planes_of(cloud) if cloud.lens else None
        readings = Readings(planar(cloud, np.float32) if planes is None else planes, *masks)
        mark_readings(squares, readings)
    return readings


def planar(cloud: Cloud, dtype: type) -> np.ndarray:
    """A (3, n) copy."""
    xyz: np.ndarray = np.empty((3, len(cloud)), dtype)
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
    (height, width), (row, step) = x.shape, x.strides
    return (
        (height == 1 or row == width * step)
        and step >= 12
        and x.dtype == y.dtype == z.dtype == np.float32
        and x.strides == y.strides == z.strides
        and x.ctypes.data + 8 == y.ctypes.data + 4 == z.ctypes.data
    )


@bare_kernel
def unpack(address: int, step: int, squares: Squares, out: Readings) -> None:
    """Copy and mark packed points in one pass. NumPy takes three for the copy alone."""
    (xyz, valid, kept), size, like = out, len(out.valid), np.float32(0)
    whole = max(size - 1, 0) // WIDTH * WIDTH  # Nothing may follow the last point.
    for point in range(0, whole, WIDTH):
        for later in (point + AHEAD, point + AHEAD + WIDTH // 2):  # Four may fill a cache line.
            prefetch(address + later * step)
        xs, ys, zs = xyz_at(address + point * step, step, like)
        put_vector(xyz, point, xs)
        put_vector(xyz, size + point, ys)
        put_vector(xyz, 2 * size + point, zs)
        are_valid, are_kept = marks_of(xs, ys, zs, squares)
        put_vector(valid, point, are_valid)
        put_vector(kept, point, are_kept)
    for point in range(whole, size):
        for axis in range(3):
            xyz[axis, point] = load(address, point * step + 4 * axis, like)
        valid[point], kept[point] = marks_of(xyz[0, point], xyz[1, point], xyz[2, point], squares)


def exact(cloud: Cloud, xyz: np.ndarray) -> np.ndarray:
    """`xyz`, or a float64 copy if float32 has rounded the cloud, as it would a map's."""
    if all(np.can_cast(axis.dtype, np.float32) for axis in (cloud.x, cloud.y, cloud.z)):
        return xyz
    precise = planar(cloud, np.float64)
    return xyz if np.array_equal(precise, xyz, equal_nan=True) else precise


@bare_kernel
def mark_readings(squares: Squares, out: Readings) -> None:
    """Fill the masks for `out.xyz`."""
    xyz, valid, kept = out
    for point in range(len(valid)):
        valid[point], kept[point] = marks_of(xyz[0, point], xyz[1, point], xyz[2, point], squares)


@inline
def marks_of(x: Any, y: Any, z: Any, squares: Squares) -> tuple[Any, Any]:
    """Whether a point, or each of a vector, is valid and is kept. `and` would not vectorise."""
    square, far = x * x + y * y + z * z, np.float32(np.inf)
    x, y, z = abs(x), abs(y), abs(z)
    valid = (x < far) & (y < far) & (z < far) & (x + y + z > np.float32(0))
    return valid, valid & (square >= squares[0]) & (square <= squares[1])
