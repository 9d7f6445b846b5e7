"""RVL, from A. Wilson, "Fast Lossless Depth Image Compression" (2017).

The stream is a series of numbers: how many pixels have no reading, how many have one, the step
from the reading before to each of those, and so on.
"""

import struct

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.messages.fields import MAX_COMPRESSED_PIXELS, check_size

SIZE = struct.Struct("<II")
MAX_NUMBER_BITS = 33


def decode_rvl(data: memoryview) -> np.ndarray:
    """The (height, width) uint16 values of a stream that starts with its width and height."""
    if len(data) < SIZE.size + 4:
        raise InputError("its RVL is cut short")
    width, height = SIZE.unpack_from(data)
    check_size(width, height, MAX_COMPRESSED_PIXELS)
    words = np.frombuffer(data, "<u4", (len(data) - SIZE.size) // 4, SIZE.size).copy()
    pixels = np.zeros(width * height, np.uint16)
    if not len(pixels) or not _expand(words, pixels):
        raise InputError(f"its RVL does not hold the {width}×{height} pixels that it claims")
    return pixels.reshape(height, width)


@kernel
def _expand(words: np.ndarray, pixels: np.ndarray) -> bool:
    """Fill `pixels`, and tell whether the stream held exactly that many."""
    filled, depth, number, bits = 0, 0, 0, 0
    steps_left, skipped = 0, False
    for index in range(8 * len(words)):
        # A number is three bits a nibble, lowest first. The fourth bit says that more follow.
        nibble = int(words[index >> 3]) >> (28 - 4 * (index & 7))
        number |= (nibble & 7) << bits
        bits += 3
        if nibble & 8:
            if bits >= MAX_NUMBER_BITS:
                return False
            continue
        if steps_left:
            depth += -(number + 1 >> 1) if number & 1 else number >> 1
            pixels[filled] = depth & 0xFFFF
            filled += 1
            steps_left -= 1
        elif number > len(pixels) - filled:
            return False
        elif skipped:
            steps_left, skipped = number, False
        else:
            filled, skipped = filled + number, True
        if filled == len(pixels):
            return True
        number, bits = 0, 0
    return False
