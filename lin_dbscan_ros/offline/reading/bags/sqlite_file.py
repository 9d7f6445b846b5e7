"""The SQLite files of ROS 2 bags."""

import os
import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.bags.records import (
    CUT_SHORT,
    Contents,
    Record,
    Records,
    Topic,
    Warn,
)
from lin_dbscan_ros.offline.reading.temporary import scratch_folder

MAGIC = b"SQLite format 3\0"
MAX_BAD_ROWS = 2000  # One after another. Then the rest of the table is taken as lost.
COLUMNS = "id, topic_id, timestamp, data"

Row = tuple[int, int, int, bytes]


def read_contents(path: Path, warn: Warn) -> Contents:
    """Count each topic's messages: in a damaged file, those that can still be read."""
    page, claimed = _pages(path)
    intact = path.stat().st_size == page * claimed
    if not intact or _log_of(path):
        warn(CUT_SHORT)
    with _connect(path) as database:
        rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
        topics = {key: Topic.of(*map(str, words)) for key, *words in rows}
        by_id = None
        if intact:
            with suppress(sqlite3.DatabaseError):
                query = "SELECT topic_id, count(*) FROM messages GROUP BY topic_id"
                by_id = Counter(dict(database.execute(query)))
            if by_id is None:
                warn("it is damaged: only the messages that could be found are read")
        read = partial(_records, topics, by_id is not None)
        by_id = by_id or Counter(row[1] for row in _readable_rows(database))
    counts = Counter[Topic]()
    for key, topic in topics.items():
        counts[topic] += by_id[key]
    return Contents(dict(counts), read)


def _records(
    topics: dict[int, Topic], intact: bool, path: Path, wanted: Collection[Topic], warn: Warn
) -> Records:
    keys = [key for key, topic in topics.items() if topic in wanted]
    with _connect(path) as database:
        rows = _by_time(database, keys, warn) if intact else _readable_rows(database)
        for _, key, time_ns, data in rows:
            if key in keys and isinstance(time_ns, int) and isinstance(data, bytes):
                yield Record(topics[key], time_ns, data)


def _by_time(database: sqlite3.Connection, keys: list[int], warn: Warn) -> Iterator[Row]:
    # Only the ids are sorted, and each message is fetched alone: one bad page loses one message.
    marks = ", ".join("?" * len(keys))
    ids = f"SELECT id FROM messages NOT INDEXED WHERE topic_id IN ({marks}) ORDER BY timestamp, id"
    row = f"SELECT {COLUMNS} FROM messages WHERE id = ?"
    for (key,) in database.execute(ids, keys):
        try:
            yield from database.execute(row, [key]).fetchall()
        except sqlite3.DatabaseError as error:
            warn(f"message {key} is lost: {error}")


def _readable_rows(database: sqlite3.Connection) -> Iterator[Row]:
    """Each row that can be read, in the order of writing."""
    query = f"SELECT {COLUMNS} FROM messages WHERE id >= ? ORDER BY id LIMIT 1"
    key, failures = 1, 0
    while failures < MAX_BAD_ROWS and key < 2**63:
        try:
            row = database.execute(query, [key]).fetchone()
        except sqlite3.DatabaseError:
            key, failures = key + 1, failures + 1
            continue
        if row is None or not isinstance(row[0], int) or row[0] < key:
            return
        key, failures = row[0] + 1, 0
        yield row


@contextmanager
def _connect(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a database so that nothing in it or beside it changes."""
    page, _ = _pages(path)
    size, log = path.stat().st_size, _log_of(path)
    with ExitStack() as stack:
        address = f"{path.absolute().as_uri()}?immutable=1"
        if log or size % page:
            # SQLite writes as it replays a log, and it would fill half a page up with zeros.
            copy = Path(shutil.copyfile(path, stack.enter_context(scratch_folder()) / "bag"))
            os.truncate(copy, size - size % page)
            if log:
                shutil.copyfile(log, f"{copy}-wal")
            address = copy.as_uri()
        try:
            database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
            database.text_factory = partial(str, errors="replace")
            database.execute("PRAGMA writable_schema = ON")  # Or it refuses a file cut short.
            tables = "SELECT count(*) FROM sqlite_master WHERE type = 'table' AND name IN (?, ?)"
            if database.execute(tables, ["topics", "messages"]).fetchone() != (2,):
                raise InputError("it is an SQLite database without a bag's tables")
            yield database
        except (sqlite3.Error, UnicodeDecodeError) as error:
            raise InputError(f"it is too damaged to read: {error}") from None


def _pages(path: Path) -> tuple[int, int]:
    """The size of a page, and how many the header claims."""
    with path.open("rb") as file:
        header = file.read(32)
    page = int.from_bytes(header[16:18], "big")
    return (page if page > 1 else 65536), int.from_bytes(header[28:32], "big")


def _log_of(path: Path) -> Path | None:
    """The write-ahead log of a recorder that was killed. It holds the last messages."""
    log = Path(f"{path}-wal")
    return log if log.is_file() and log.stat().st_size else None
