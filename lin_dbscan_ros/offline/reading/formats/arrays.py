"""Bare arrays of numbers: NumPy's .npy, and PNG or TIFF depth images."""

import math
import warnings
from pathlib import Path
from typing import IO, Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages import png
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.formats.parsing import (
    WANTED,
    Points,
    check_count,
    check_names,
    first_bytes,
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


def load_array(path: Path) -> np.ndarray:
    """Read an .npy file."""
    with path.open("rb") as file:
        return read_array(file, path.stat().st_size)


def read_npy(path: Path) -> Points | np.ndarray:
    """Read points from the first three columns or the fields x, y and z; or else a depth image."""
    array = load_array(path)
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


def read_image(path: Path) -> np.ndarray:
    """The (height, width) values of a 16-bit or floating-point image."""
    start = first_bytes(path)
    if start.startswith(png.SIGNATURE) and tuple(start[24:29]) == png.GREY_16:
        # The node's own decoder: Pillow takes a PNG with too few rows, and makes the rest zeros.
        return png.decode_png(memoryview(path.read_bytes())).astype(np.uint16)
    pillow = require("PIL.Image", "Reading this image")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of odd tags, and of sizes that are checked here.
        try:
            return _values(pillow.open(file, formats=("PNG", "TIFF")))
        except InputError:
            raise
        except pillow.UnidentifiedImageError:
            raise InputError("it is not a PNG or TIFF image with one number a pixel") from None
        except Exception as error:  # Pillow's decoders raise many kinds.
            raise InputError(f"the image cannot be decoded: {error}") from None


def _values(image: Any) -> np.ndarray:
    check_count(image.width * image.height)
    if not image.mode.startswith(("I", "F")):
        raise InputError(
            f"it is a picture (mode {image.mode}), not a depth image, which has one 16-bit or "
            "floating-point number a pixel"
        )
    if getattr(image, "is_animated", False):
        raise InputError("it holds several images: save one to a file, and give their folder")
    boxes = [box for _, box, *_ in image.tile]  # Pillow would fill what they leave out with zeros.
    if sum((x1 - x0) * (y1 - y0) for x0, y0, x1, y1 in boxes) < image.width * image.height:
        raise InputError(f"it claims {image.width} × {image.height} pixels, and holds fewer")
    values = np.asarray(image)
    if values.dtype.kind == "f":
        return values.astype(np.float32)
    if values.min() < 0 or values.max() > 65535:
        raise InputError("it has values outside 0 to 65535: save depth as 16 bits or as floats")
    return values.astype(np.uint16)
