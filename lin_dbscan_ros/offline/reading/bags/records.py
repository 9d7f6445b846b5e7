"""A bag's topics and serialised records. No length in a file is trusted, compressed or not."""

import bz2
import io
import os
import struct
from collections.abc import Callable, Collection, Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, BinaryIO, NamedTuple

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require

MAX_RECORD_BYTES = 2**30  # Of one message or chunk, once unpacked.
CUT_SHORT = "it is cut short or was never closed (a power loss?), so frames may be lost"

Warn = Callable[[str], None]
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
PIECE_BYTES = 2**18


class Topic(NamedTuple):
    """One stream of messages."""

    name: str
    type: str  # As ROS 2 spells it: sensor_msgs/msg/Image.
    encoding: str  # cdr or ros1, if we can read it.

    @classmethod
    def of(cls, name: str, type_name: str, encoding: str) -> "Topic":
        """Take a type in the spelling of either ROS."""
        if type_name.count("/") == 1:
            type_name = type_name.replace("/", "/msg/")
        return cls(name, type_name, encoding)


class Record(NamedTuple):
    """One message, and when it was recorded."""

    topic: Topic
    time_ns: int
    data: bytes | memoryview


Records = Generator[Record, None, None]


class Contents(NamedTuple):
    """What a look through one file found."""

    counts: dict[Topic, int]
    # Gives the records of some topics in order of time. It takes the path again, because a
    # compressed file is unpacked to a new place each time.
    read: Callable[[Path, Collection[Topic], Warn], Records]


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


def unpack(
    compression: str, packed: bytes | memoryview, limit: int = MAX_RECORD_BYTES
) -> bytes | memoryview:
    """The plain bytes. Data that is cut short gives those before the cut."""
    if limit > MAX_RECORD_BYTES:
        raise InputError(f"it claims {limit:,} bytes; the limit is {MAX_RECORD_BYTES:,}")
    if compression in ("", "none"):
        return packed
    plain = bytearray()
    for piece in pieces(compression, io.BytesIO(packed), limit):
        plain += piece
    return memoryview(plain).toreadonly()


def pieces(compression: str, packed: IO[bytes], limit: int) -> Iterator[bytes]:
    """`unpack` for a stream."""
    stream, total = _open(compression, packed), 0
    while total <= limit:
        try:
            piece = stream.read1(PIECE_BYTES)
        except EOFError:
            return
        except Exception as error:  # Each library has errors of its own.
            raise InputError(f"its {compression} data is damaged: {error}") from None
        if not piece:
            return
        total += len(piece)
        yield piece
    raise InputError(f"it unpacks to more than the {limit:,} bytes allowed")


def _open(compression: str, packed: IO[bytes]) -> Any:
    if compression == "bz2":
        return bz2.open(packed)
    if compression == "lz4":
        return require("lz4.frame", "Reading this bag").open(packed)
    if compression == "zstd":
        decompressor = require("zstandard", "Reading this bag").ZstdDecompressor()
        return decompressor.stream_reader(packed, read_across_frames=True)
    raise InputError(f"its compression is {compression!r:.30}, not zstd, lz4 or bz2")
