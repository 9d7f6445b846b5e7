"""Unpack LZF, the compression of PCD files, so that reading them needs no further library."""

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.jit import kernel

MAX_RATIO = 88  # The longest copy, 264 bytes, takes 3.


def decompress(packed: bytes, size: int) -> np.ndarray:
    """The `size` bytes that `packed` stands for."""
    if size <= MAX_RATIO * len(packed):
        plain = np.empty(size, np.uint8)
        if _unpack(np.frombuffer(packed, np.uint8), plain):
            return plain
    raise InputError("its compressed data is damaged")


@kernel
def _unpack(packed: np.ndarray, plain: np.ndarray) -> bool:
    """Fill `plain`. False if `packed` reaches outside either array, or does not fill it."""
    read = written = 0
    while read < len(packed):
        control = int(packed[read])
        read += 1
        if control < 32:  # Bytes as they are.
            length = control + 1
            if read + length > len(packed) or written + length > len(plain):
                return False
            for step in range(length):
                plain[written + step] = packed[read + step]
            read += length
        else:  # A copy of earlier output, which may overlap itself.
            length = (control >> 5) + 2
            if length == 9 and read < len(packed):
                length += int(packed[read])
                read += 1
            if read == len(packed):
                return False
            origin = written - ((control & 31) << 8) - int(packed[read]) - 1
            read += 1
            if origin < 0 or written + length > len(plain):
                return False
            for step in range(length):
                plain[written + step] = plain[origin + step]
        written += length
    return written == len(plain)
