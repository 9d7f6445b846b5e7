"""ROS 1 bags, of format 2.0: http://wiki.ros.org/Bags/Format/2.0."""

import struct
from collections.abc import Iterator
from pathlib import Path

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.bags.chunks import Block, Index, Message, written_size
from lin_dbscan_ros.offline.reading.bags.records import (
    CUT_SHORT,
    MAX_RECORD_BYTES,
    Contents,
    OverrunError,
    Span,
    Topic,
    Warn,
    unpack,
)

MAGIC = b"#ROSBAG V2.0\n"
MESSAGE, CHUNK, CONNECTION = b"\x02", b"\x05", b"\x07"


class Fields(dict[bytes, bytes]):
    """The name=value pairs that head a record."""

    def __init__(self, span: Span) -> None:
        pairs = Span.over(span.rest())
        while pairs:
            name, equals, value = bytes(pairs.sized().rest()).partition(b"=")
            if not equals:
                raise InputError("its header is damaged")
            self[name] = value

    def __missing__(self, name: bytes) -> bytes:
        raise InputError(f"its header has no {name.decode()}")

    def number(self, name: bytes) -> int:
        """A field as an unsigned integer."""
        return int.from_bytes(self[name][:8], "little")

    def time_ns(self, name: bytes) -> int:
        """A field of seconds and nanoseconds."""
        nanoseconds, seconds = divmod(self.number(name), 2**32)
        return seconds * 10**9 + nanoseconds

    def text(self, name: bytes) -> str:
        """A field as a string."""
        return self[name].decode(errors="replace")


def read_contents(path: Path, warn: Warn) -> Contents:
    """Take the index at the file's end, or read the file through if it has none."""
    with path.open("rb") as file:
        size = written_size(file)
        span = Span(file, len(MAGIC), size)
        try:
            header = Fields(span.sized())
        except OverrunError:
            raise InputError(CUT_SHORT) from None
        if header.get(b"encryptor"):
            raise InputError("it is encrypted: run `rosbag decrypt` on it")
        try:
            index = _read_index(header, Span(file, min(header.number(b"index_pos"), size), size))
        except (InputError, struct.error):
            warn(CUT_SHORT)
            index = Index(_read_record, size)
            index.scan(file, len(MAGIC), warn)
    return index.contents()


def _read_index(header: Fields, span: Span) -> Index:
    if not span.at:
        raise InputError("the recorder never wrote its index")
    index = Index(_read_record, span.end)
    for _ in range(header.number(b"conn_count")):
        _add_connection(Fields(span.sized()), span.sized(), index.topics)
    for _ in range(header.number(b"chunk_count")):
        fields, counts = Fields(span.sized()), dict(struct.iter_unpack("<II", span.sized().rest()))
        at = fields.number(b"chunk_pos")
        index.counts.update(counts)
        index.blocks.append(Block(fields.time_ns(b"start_time"), at, at, tuple(counts)))
    return index


def _add_connection(fields: Fields, data: Span, topics: dict[int, Topic]) -> None:
    topic = Topic.of(fields.text(b"topic"), Fields(data).text(b"type"), "ros1")
    topics[fields.number(b"conn")] = topic


def _read_record(span: Span, topics: dict[int, Topic], in_chunk: bool = False) -> Iterator[Message]:
    try:
        fields = Fields(span.sized())
        kind, (size,) = fields[b"op"], span.numbers("I")
    except InputError:
        span.split(len(span))  # Without this record's length, the next cannot be found.
        raise
    data = span.split(size, partial=kind == CHUNK)
    if kind == MESSAGE:
        yield fields.number(b"conn"), fields.time_ns(b"time"), data.rest()
    elif kind == CONNECTION:
        _add_connection(fields, data, topics)
    elif kind == CHUNK and not in_chunk:
        compression, limit = fields.text(b"compression"), fields.number(b"size")
        if not size and compression != "none":  # The recorder fills both sizes in afterwards.
            data, limit = span.split(len(span)), MAX_RECORD_BYTES
        records = Span.over(unpack(compression, data.rest(), limit))
        while records:
            yield from _read_record(records, topics, in_chunk=True)
