"""MCAP files, of the ros2 or the ros1 profile: https://mcap.dev/spec."""

import os
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.bags.chunks import Block, Index, Message, written_size
from lin_dbscan_ros.offline.reading.bags.records import (
    CUT_SHORT,
    Contents,
    Span,
    Topic,
    Warn,
    unpack,
)

MAGIC = b"\x89MCAP0\r\n"
SCHEMA, CHANNEL, MESSAGE, CHUNK = 3, 4, 5, 6


def read_contents(path: Path, warn: Warn) -> Contents:
    """Take the file's summary, or read it through if it has none."""
    with path.open("rb") as file:
        size = written_size(file)
        closed = size >= 16 and os.pread(file.fileno(), 8, size - 8) == MAGIC
        index = _from_summary(file, size) if closed else None
        if not closed:
            warn(CUT_SHORT)
        if index is None:
            index = Index(partial(_read_record, {}), size - 8 * closed)
            index.scan(file, len(MAGIC), warn)
    return index.contents()


def _from_summary(file: BinaryIO, size: int) -> Index | None:
    reader = require("mcap.reader", "Reading MCAP bags")
    index = Index(partial(_read_record, {}), size)
    try:
        summary = reader.SeekingReader(file).get_summary()
        for key, channel in summary.channels.items():
            schema = summary.schemas[channel.schema_id].name if channel.schema_id else ""
            index.topics[key] = Topic.of(channel.topic, schema, channel.message_encoding)
        index.counts.update(summary.statistics.channel_message_counts)
    except Exception:  # Every part of a summary is optional, and any may be damaged.
        return None
    for chunk in summary.chunk_indexes:
        at = chunk.chunk_start_offset
        index.blocks.append(
            Block(chunk.message_start_time, at, at, tuple(chunk.message_index_offsets))
        )
    whole = index.blocks and index.counts and index.counts.keys() <= index.topics.keys()
    return index if whole else None


def _read_record(
    schemas: dict[int, str], span: Span, topics: dict[int, Topic], in_chunk: bool = False
) -> Iterator[Message]:
    opcode, size = span.numbers("BQ")
    if not opcode:
        span.split(len(span))
        raise InputError("zeros stand where it should, so nothing after it can be found")
    body = span.split(size, partial=opcode == CHUNK)
    if opcode == MESSAGE:
        channel, _, time_ns, _ = body.numbers("HIQQ")
        yield channel, time_ns, body.rest()
    elif opcode == SCHEMA:
        (key,) = body.numbers("H")
        schemas[key] = body.text()
    elif opcode == CHANNEL:
        key, schema = body.numbers("HH")
        name, encoding = body.text(), body.text()
        topics.setdefault(key, Topic.of(name, schemas.get(schema, ""), encoding))
    elif opcode == CHUNK and not in_chunk:
        records = _open_chunk(body, cut=len(body) < size)
        while records:
            yield from _read_record(schemas, records, topics, in_chunk=True)


def _open_chunk(body: Span, cut: bool) -> Span:
    _, _, size, crc = body.numbers("QQQI")
    compression = body.text()
    plain = unpack(compression, body.split(body.numbers("Q")[0], partial=cut).rest(), size)
    if not cut and (len(plain) != size or (crc and zlib.crc32(plain) != crc)):
        raise InputError("its size or its checksum is wrong")
    return Span.over(plain)
