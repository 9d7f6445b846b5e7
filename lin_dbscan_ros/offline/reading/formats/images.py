"""Depth images saved as PNG or TIFF."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages import png
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.formats.points import check_count, first_bytes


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
