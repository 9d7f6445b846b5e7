"""Bare arrays: NumPy's .npy, and the .bin scans of KITTI and nuScenes."""

import math
from pathlib import Path
from typing import IO

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.formats.points import (
    WANTED,
    Points,
    check_count,
    check_names,
    from_fields,
)
from lin_dbscan_ros.scene.cloud import Cloud

MAX_COLUMNS = 16  # A wider table is a depth image, or points stored one to a column.


def read_array(file: IO[bytes], size: int) -> np.ndarray:
    """Read .npy data of `size` bytes. Unlike `np.load`, it never allocates what is only claimed."""
    try:
        read_header = {
            (1, 0): np.lib.format.read_array_header_1_0,
            (2, 0): np.lib.format.read_array_header_2_0,
        }[np.lib.format.read_magic(file)]
        shape, by_column, dtype = read_header(file)
    except Exception:  # NumPy lets the errors of Python's own parser through.
        raise InputError("it is not an array saved by numpy.save") from None
    if dtype.hasobject:
        raise InputError("it holds Python objects, which are unsafe to load: save plain numbers")
    if not dtype.itemsize or dtype.shape or len(shape) > 8 or min(shape, default=0) < 0:
        raise InputError(f"it claims an array of {dtype} with the shape {shape}"[:200])
    check_count(max(math.prod(shape[:-1]), *shape, 0))
    needed = math.prod(shape) * dtype.itemsize
    if needed > size - file.tell() or len(data := file.read(needed)) < needed:
        raise InputError(f"it is cut short: its header promises {needed:,} bytes")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if by_column else "C")


def read_npy(path: Path) -> Points | np.ndarray:
    """Read points from the first three columns or the fields x, y and z; or else a depth image."""
    with path.open("rb") as file:
        array = read_array(file, path.stat().st_size)
    if array.dtype.names and array.ndim in (1, 2):
        check_names(array.dtype.names)
        fields = {name: array[name] for name in WANTED if name in array.dtype.names}
        if all(each.dtype.kind in "fiu" and each.shape == array.shape for each in fields.values()):
            return from_fields(fields, np.atleast_2d(array).shape)
    if array.dtype.kind not in "fiu":
        raise InputError(f"it holds {str(array.dtype)[:100]}, not plain numbers")
    if array.ndim in (2, 3) and 3 <= array.shape[-1] <= MAX_COLUMNS:
        return Points(Cloud.from_xyz(array[..., :3]))
    if array.ndim == 2 and min(array.shape) > MAX_COLUMNS:
        return array
    raise InputError(
        f"its shape is {array.shape}: save points as (n, 3) or (height, width, 3), or depth as "
        "(height, width). `lin-dbscan cluster` takes other tables"
    )


def read_bin(path: Path) -> Points:
    """Read float32 x, y, z and intensity. nuScenes, whose names end in .pcd.bin, adds a ring."""
    columns = 5 if path.name.lower().endswith(".pcd.bin") else 4
    size = path.stat().st_size
    check_count(size // (4 * columns))
    if size % (4 * columns):
        raise InputError(
            f"it is not a KITTI scan: its {size:,} bytes do not divide into points of {4 * columns}"
        )
    return Points(Cloud.from_xyz(np.fromfile(path, "<f4").reshape(-1, columns)[:, :3]))
