"""The fields that sensor messages share: a stamp and a block of bytes."""

from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.scene.cloud import MAX_POINTS

SECOND = 1_000_000_000  # Nanoseconds.
# 4096×4096. Lower than for clouds, because a few compressed bytes can stand for this many.
MAX_COMPRESSED_PIXELS = 2**24


def read_stamp(header: Any) -> int:
    """A header's stamp in nanoseconds."""
    return int(header.stamp.sec) * SECOND + int(header.stamp.nanosec)


def read_data(message: Any) -> np.ndarray:
    """A view of `data`, be it rclpy's array, a bag reader's or plain bytes."""
    if isinstance(message.data, list):
        return np.array(message.data, np.uint8)
    return np.frombuffer(message.data, np.uint8)


def check_size(width: int, height: int, limit: int = MAX_POINTS) -> None:
    """Refuse a claimed size before anything is allocated for it."""
    if max(width * height, width, height) > limit:
        raise InputError(f"it claims {width}×{height} points; the limit is {limit:,}")


def check_empty(width: int, height: int, data: np.ndarray) -> None:
    """Refuse data that comes with no size: to read it as empty would give a false all-clear."""
    if len(data):
        raise InputError(f"it has {len(data):,} bytes of data, but a size of {width}×{height}")


def row_pitch(claimed: int, packed: int, height: int, available: int) -> int:
    """The bytes from one row to the next, given the `row_step` or `step` that a message claims.

    Drivers leave that at 0, and filters leave it stale, so it counts only where it fits the data.
    """
    if available < height * packed:
        raise InputError(
            f"its data is cut short: {available:,} bytes, where its size needs {height * packed:,}"
        )
    if height == 1 or available == height * packed:
        return packed
    if claimed >= packed and available >= (height - 1) * claimed + packed:
        return claimed
    if claimed < packed and available % height == 0:
        return available // height
    raise InputError(
        f"its rows cannot be found: {available:,} bytes are not {height} rows of {packed:,} bytes, "
        f"nor of the {claimed:,} that it claims"
    )
