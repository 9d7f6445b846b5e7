"""image_transport's `compressedDepth`: a 12-byte header, then a PNG or RVL image."""

import struct
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.fields import read_data
from lin_dbscan_ros.messages.png import SIGNATURE, decode_png
from lin_dbscan_ros.messages.rvl import decode_rvl

HEADER = struct.Struct("<iff")  # A constant, and the two terms of the inverse-depth code.
JPEG_START = b"\xff\xd8\xff"


def decompress(message: Any) -> np.ndarray:
    """A CompressedImage's (height, width) depths: uint16 millimetres or float32 metres."""
    encoding, _, codec = (part.strip() for part in message.format.partition(";"))
    data = read_data(message).data
    is_png = data[HEADER.size : HEADER.size + len(SIGNATURE)] == SIGNATURE
    if data[: len(SIGNATURE)] == SIGNATURE:  # The `compressed` transport: PNG with no header.
        return decode_png(data)
    if data[: len(JPEG_START)] == JPEG_START:
        raise InputError(
            "it was compressed as JPEG, which keeps 8 bits and destroys depth: use the topic's "
            "/compressedDepth, not its /compressed"
        )
    if encoding not in ("16UC1", "mono16", "32FC1") or not (is_png or "compressedDepth" in codec):
        raise InputError(
            f"its format is {message.format!r:.60}, not compressedDepth of 16UC1, mono16 or 32FC1"
        )
    decode = decode_rvl if codec.endswith("rvl") else decode_png
    values = decode(data[HEADER.size :])
    return _from_inverse(values, *HEADER.unpack_from(data)[1:]) if encoding == "32FC1" else values


def _from_inverse(codes: np.ndarray, scale: float, offset: float) -> np.ndarray:
    if not (0 < scale < np.inf and -np.inf < offset < np.inf):
        raise InputError(f"its header has the impossible depth terms {scale:g} and {offset:g}")
    with np.errstate(all="ignore"):
        metres = np.float32(scale) / (codes.astype(np.float32) - np.float32(offset))
    metres[codes == 0] = np.nan
    return metres
