"""Read binary records without ever believing a length that the bytes cannot back."""

import os
import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.bags.storage import MAX_RECORD_BYTES


class OverrunError(InputError):
    """A record reaches past the end of what holds it."""


@dataclass
class Span:
    """The bytes from `at` up to `end` of a file or a buffer, consumed from the front."""

    source: BinaryIO | memoryview
    at: int
    end: int

    @classmethod
    def over(cls, data: bytes | memoryview) -> "Span":
        """All of a buffer."""
        return cls(memoryview(data), 0, len(data))

    def __len__(self) -> int:
        return self.end - self.at

    def split(self, size: int, partial: bool = False) -> "Span":
        """Pass over the next `size` bytes and give them, unread. With `partial`, fewer will do."""
        front = Span(self.source, self.at, min(self.at + size, self.end))
        self.at = front.end
        if len(front) < size and not partial:
            raise OverrunError("a record is longer than the bytes that hold it")
        return front

    def take(self, size: int) -> memoryview:
        """Read the next `size` bytes."""
        start = self.split(size).at
        if isinstance(self.source, memoryview):
            return self.source[start : self.at]
        if size > MAX_RECORD_BYTES:
            raise InputError(f"a record claims {size:,} bytes; the limit is {MAX_RECORD_BYTES:,}")
        data = os.pread(self.source.fileno(), size, start)
        if len(data) < size:
            raise OverrunError("the file shrank while it was read")
        return memoryview(data)

    def rest(self) -> memoryview:
        """Read all that is left."""
        return self.take(len(self))

    def numbers(self, layout: str) -> tuple[Any, ...]:
        """Read little-endian numbers, given their `struct` codes."""
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}")))

    def sized(self) -> "Span":
        """Pass over a 32-bit length and that many bytes, and give those."""
        return self.split(*self.numbers("I"))

    def text(self) -> str:
        """Read a 32-bit length and that many bytes of UTF-8."""
        return str(self.sized().rest(), "utf-8", "replace")
