"""What MCAP and ROS 1 files share: messages in chunks, and an index, unless power was lost."""

import heapq
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import BinaryIO, NamedTuple

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.bags.records import (
    CUT_SHORT,
    Contents,
    OverrunError,
    Record,
    Records,
    Span,
    Topic,
    Warn,
)

BLOCK_BYTES = 2**20
MAX_WAITING_BYTES = 2**28  # Of messages that wait for earlier ones, where chunks overlap in time.
PAGE_BYTES = 4096

Message = tuple[int, int, memoryview]  # Channel, time in nanoseconds, data.


class Block(NamedTuple):
    """A run of records that is read in one go: most often one chunk."""

    start_ns: int  # Of its earliest message.
    first: int  # Where its first record starts in the file,
    last: int  # and its last.
    channels: Collection[int]  # Empty if that is not known.


@dataclass
class Index:
    """Where a file's messages are. `read_record` consumes a record, and gives its messages."""

    read_record: Callable[[Span, dict[int, Topic]], Iterator[Message]]
    end: int
    topics: dict[int, Topic] = field(default_factory=dict)  # By channel. Reading adds to it.
    counts: Counter[int] = field(default_factory=Counter)
    blocks: list[Block] = field(default_factory=list)

    def scan(self, file: BinaryIO, start: int, warn: Warn) -> None:
        """Fill the index in by reading every record."""
        span = Span(file, start, self.end)
        while span:
            first = last = span.at
            start_ns, channels = 2**64, Counter[int]()
            while span and span.at - first < BLOCK_BYTES:
                last = span.at
                for channel, time_ns, _ in self._messages(span, self.topics, warn):
                    start_ns = min(start_ns, time_ns)
                    channels[channel] += 1
            if channels:
                self.counts.update(channels)
                self.blocks.append(Block(start_ns, first, last, tuple(channels)))
        if self.counts.keys() - self.topics.keys():
            warn("it is damaged: some messages belong to no topic")

    def contents(self) -> Contents:
        """The index as every kind of bag file gives it."""
        counts = Counter[Topic]()
        for channel, topic in self.topics.items():
            counts[topic] += self.counts[channel]
        return Contents(dict(counts), self._records)

    def _records(self, path: Path, topics: Collection[Topic], warn: Warn) -> Records:
        wanted = {channel for channel, topic in self.topics.items() if topic in topics}
        blocks = [each for each in self.blocks if not each.channels or wanted & {*each.channels}]
        blocks.sort(key=lambda block: (block.start_ns, block.first))
        queue: list[tuple[int, int, Record]] = []
        waiting, order = 0, count()
        with path.open("rb") as file:
            for block, following in zip(blocks, [*blocks[1:], None]):
                span = Span(file, min(block.first, self.end), self.end)
                while span and span.at <= block.last:
                    for channel, time_ns, data in self._messages(span, {}, warn):
                        if channel in wanted:
                            # A small message is copied, so that it keeps no whole chunk alive.
                            kept = bytes(data) if len(data) < PAGE_BYTES else data
                            record = Record(self.topics[channel], time_ns, kept)
                            heapq.heappush(queue, (time_ns, next(order), record))
                            waiting += len(data)
                while queue and (
                    not following
                    or queue[0][0] <= following.start_ns
                    or waiting > MAX_WAITING_BYTES
                ):
                    record = heapq.heappop(queue)[2]
                    waiting -= len(record.data)
                    yield record

    def _messages(self, span: Span, topics: dict[int, Topic], warn: Warn) -> Iterator[Message]:
        at = span.at
        try:
            yield from self.read_record(span, topics)
        except InputError as error:
            cut = isinstance(error, OverrunError) and not span
            warn(CUT_SHORT if cut else f"the record at byte {at:,} is lost: {error}")


def written_size(file: BinaryIO) -> int:
    """A file's size, less the zeros that stand where a power loss kept data from the disk."""
    size = end = os.fstat(file.fileno()).st_size
    while end:
        start = max(end - BLOCK_BYTES, 0)
        end = start + len(os.pread(file.fileno(), end - start, start).rstrip(b"\0"))
        if end > start:
            break
    return end if size - end >= PAGE_BYTES else size
