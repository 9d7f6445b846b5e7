"""Write ROS 2's wire format, little-endian CDR.

ROS publishes such bytes as they are, and bags store them. Building message objects instead
costs about 0.1 ms for each marker, and two more copies of a cloud.
"""

import struct
from functools import lru_cache

import numpy as np

from lin_dbscan_ros.messages.fields import SECOND

PREAMBLE = b"\x00\x01\x00\x00"  # Little-endian CDR. Alignment counts from its end.
Message = bytes | memoryview  # Large messages are views, to save a copy.


class Writer(bytearray):
    """A message as it is being written, from its first serialised fields."""

    def __init__(self, start: bytes) -> None:
        super().__init__(PREAMBLE + start)

    def put(self, code: str, *values: float) -> None:
        """Append numbers of one type, named by its `struct` code."""
        self.put_block(struct.pack(f"<{len(values)}{code}", *values), struct.calcsize("<" + code))

    def put_block(self, block: bytes, alignment: int = 4) -> None:
        """Append fields that are already serialised, the first of which is `alignment` wide."""
        self.extend(bytes((len(PREAMBLE) - len(self)) % alignment) + block)


def with_data(opening: bytes, size: int, ending: bytes = b"") -> tuple[memoryview, np.ndarray]:
    """A message of `opening`, a `uint8[size]` and `ending`, and the array to fill."""
    opening = PREAMBLE + opening + struct.pack("<I", size)
    start, end = len(opening), len(opening) + size
    message = np.empty(end + len(ending), np.uint8)
    view = message.data
    view[:start], view[end:] = opening, ending
    return view, message[start:end]


def string(text: str) -> bytes:
    """A serialised string, to be put at a multiple of 4."""
    encoded = text.encode(errors="replace")
    return struct.pack("<I", len(encoded) + 1) + encoded + b"\0"


def padded(block: bytes) -> bytes:
    """`block`, ready to be followed by a 4-byte field."""
    return block + bytes(-len(block) % 4)


def header(stamp_ns: int | None, frame_id: str) -> bytes:
    """A serialised std_msgs/Header. No stamp is a stamp of 0."""
    seconds, nanoseconds = divmod(int(stamp_ns or 0), SECOND)
    return struct.pack("<II", seconds % 2**32, nanoseconds) + _frame_name(frame_id)


@lru_cache(16)
def _frame_name(frame_id: str) -> bytes:
    return padded(string(frame_id))
