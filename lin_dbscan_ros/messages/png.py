"""16-bit grey PNG, the one kind that holds depth. A robot need not have Pillow or OpenCV."""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.messages.fields import MAX_COMPRESSED_PIXELS, check_size

SIGNATURE = b"\x89PNG\r\n\x1a\n"
# Width, height, bits, colour type, compression, filter method, interlacing.
DESCRIPTION = struct.Struct(">IIBBBBB")
GREY_16 = (16, 0, 0, 0, 0)
NONE, SUB, UP, AVERAGE, PAETH = range(5)  # What each row's bytes are predicted from.


def decode_png(data: memoryview) -> np.ndarray:
    """The (height, width) values, big-endian as PNG has them."""
    if data[: len(SIGNATURE)] != SIGNATURE:
        raise InputError("it holds no PNG")
    chunks = _chunks(data)
    kind, description = next(chunks, (b"", b""))
    if kind != b"IHDR" or len(description) != DESCRIPTION.size:
        raise InputError("its PNG has no header")
    width, height, *form = DESCRIPTION.unpack(description)
    if tuple(form) != GREY_16 or not width * height:
        raise InputError("its PNG is not a depth image: 16-bit, grey and not interlaced")
    check_size(width, height, MAX_COMPRESSED_PIXELS)
    size = height * (1 + 2 * width)
    packed = b"".join(body for kind, body in chunks if kind == b"IDAT")
    try:
        filtered = zlib.decompressobj().decompress(packed, size + 1)
    except zlib.error as error:
        raise InputError(f"its PNG is damaged: {error}") from None
    if len(filtered) != size:
        raise InputError(f"its PNG does not hold the {width}×{height} pixels that it claims")
    rows = np.frombuffer(filtered, np.uint8).reshape(height, -1)
    if rows[:, 0].max() > PAETH:
        raise InputError("its PNG is damaged: a row has an unknown filter")
    # A border of zeros above and to the left stands for the pixels outside the image.
    image = np.zeros((height + 1, 2 * width + 2), np.uint8)
    _unfilter(rows, image)
    return image.view(">u2")[1:, 1:]


def encode_png(values: np.ndarray) -> bytes:
    """The PNG of (height, width) uint16 values, compressed for speed."""
    height, width = values.shape
    pixels = values.astype(">u2", order="C").view(np.uint8)
    rows = np.full((height, 1 + 2 * width), SUB, np.uint8)
    rows[:, 1:] = pixels
    rows[:, 3:] -= pixels[:, :-2]
    description = DESCRIPTION.pack(width, height, *GREY_16)
    chunks = b"IHDR" + description, b"IDAT" + zlib.compress(rows.tobytes(), 1), b"IEND"
    return SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )


def _chunks(data: memoryview) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's kind and body, up to the closing one."""
    start = len(SIGNATURE)
    while data[start + 4 : start + 8] != b"IEND":
        end = start + 8 + int.from_bytes(data[start : start + 4], "big")
        if end + 4 > len(data):
            raise InputError("its PNG is cut short")
        if zlib.crc32(data[start + 4 : end]) != int.from_bytes(data[end : end + 4], "big"):
            raise InputError("its PNG is damaged: a checksum is wrong")
        yield bytes(data[start + 4 : start + 8]), data[start + 8 : end]
        start = end + 4


@kernel
def _unfilter(rows: np.ndarray, image: np.ndarray) -> None:
    for index in range(len(rows)):
        method, row, above, here = rows[index, 0], rows[index], image[index], image[index + 1]
        for byte in range(len(row) - 1):
            left, up, corner = (
                np.int64(here[byte]),
                np.int64(above[byte + 2]),
                np.int64(above[byte]),
            )
            if method == PAETH:
                to_left, to_up = abs(up - corner), abs(left - corner)
                to_corner = abs(left + up - 2 * corner)
                guess = up if to_up <= to_corner else corner
                guess = left if to_left <= min(to_up, to_corner) else guess
            elif method == AVERAGE:
                guess = (left + up) >> 1
            else:
                guess = left * (method == SUB) + up * (method == UP)
            here[byte + 2] = (row[byte + 1] + guess) & 0xFF
