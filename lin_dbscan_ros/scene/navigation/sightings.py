"""Points that were seen earlier, one for each cell of the fixed frame, in a hash table.

Rows stay where they are from frame to frame. One that is forgotten keeps its place, with a time in
the past, until the table is next rebuilt.
"""

import operator
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.intrinsics import prefetch_element
from lin_dbscan_ros.scene.frame import IDENTITY
from lin_dbscan_ros.scene.navigation.points import dot, moved, point_of, row_of, taken

# When a cell was first and last seen, and when it is forgotten. The tag is for the table's owner.
RECORD = np.dtype([("first", "f4"), ("last", "f4"), ("until", "f4"), ("tag", "u4")])
Dated = tuple[np.ndarray, np.float32]  # Records, and the time now.

REBUILD_SECONDS = 0.5
SPARE_SHARE = 0.25  # Of a table's rows: room to grow until it is rebuilt.
# Metres and seconds. Places and times count from a multiple of this, so float32 holds them to 3e-5.
ANCHOR_STEP = 256.0
AXIS_BITS, ROW_BITS = 14, 21  # A slot holds a cell and its row. 1.25 cm cells wrap round at 204 m.
MAX_ROWS = (1 << ROW_BITS) - 1
EMPTY = -1
HASH = 0x2545F4914F6CDD1D


class Station(NamedTuple):
    """When a frame was taken, and from where."""

    seconds: float
    to_fixed: np.ndarray  # 4×4.
    from_fixed: np.ndarray

    @classmethod
    def at(cls, seconds: float, pose: np.ndarray | None) -> "Station":
        """With no `pose`, the sensor is taken to stand still."""
        if pose is None:
            return cls(seconds, IDENTITY, IDENTITY)
        inverse = IDENTITY.copy()
        inverse[:3, :3] = pose[:3, :3].T
        inverse[:3, 3] = -inverse[:3, :3].dot(pose[:3, 3])
        return cls(seconds, np.array(pose, np.float64, order="C"), inverse)


class Table(NamedTuple):
    """With room for n rows."""

    xyz: np.ndarray  # (3, n) float32.
    records: np.ndarray  # (n,).
    slots: np.ndarray  # int64, for open addressing. Their number is a power of two, above n.
    per_metre: np.float32  # Cells.


class Sightings:
    """Keeps about `most` points: far ones are the noisiest, and a costmap leaves them out."""

    def __init__(self, cell: float, most: int) -> None:
        self._most, self._count, self._incoming = most, 0, 0
        self._table = new_table(0, np.float32(1 / cell))
        self._anchor = [0.0] * 4  # x, y, z and time.
        self._rebuilt = self.now = np.float32(0)
        self._horizon = np.inf  # Metres beyond which a full table takes no points.
        self.to_sensor = self._from_sensor = IDENTITY

    def __len__(self) -> int:
        return self._count

    @property
    def xyz(self) -> np.ndarray:
        """(3, len or more) the points, in the frame that `to_sensor` leads from."""
        return self._table.xyz

    @property
    def records(self) -> np.ndarray:
        """(len,) their times, on the clock of `now`."""
        return self._table.records[: self._count]

    @property
    def dated(self) -> Dated:
        """The records and the time, for a kernel."""
        return self._table.records, self.now

    def live(self) -> np.ndarray:
        """The rows that are not yet forgotten."""
        return (self.records["until"] >= self.now).nonzero()[0]

    def points(self, rows: np.ndarray) -> np.ndarray:
        """(m, 3) some rows' points, in the sensor's frame."""
        return moved(taken(self.xyz, rows), self.to_sensor)

    def advance(self, station: Station) -> None:
        """Go on to a new frame. This may change the rows."""
        here = [*station.to_fixed[:3, 3].tolist(), station.seconds]
        has_left = max(map(abs, map(operator.sub, here, self._anchor))) > ANCHOR_STEP
        if has_left:
            self._move_anchor(np.round(np.array(here) / ANCHOR_STEP) * ANCHOR_STEP)
        self.now = np.float32(station.seconds - self._anchor[3])
        self._from_sensor, self.to_sensor = station.to_fixed, station.from_fixed
        if any(self._anchor[:3]):
            shift = np.eye(4)
            shift[:3, 3] = self._anchor[:3]
            self._from_sensor = station.to_fixed - (shift - IDENTITY)
            self.to_sensor = station.from_fixed @ shift
        if has_left or abs(self.now - self._rebuilt) > REBUILD_SECONDS:
            self._rebuild(self._incoming)

    def take_in(
        self, xyz: np.ndarray, tags: np.ndarray, max_range: float, lifetimes: tuple[float, float]
    ) -> None:
        """Take in those of the sensor's points that have a tag and are in range.

        A cell is kept for the first of the `lifetimes` if it is new, and else for the second.
        """
        self._incoming = int(np.count_nonzero(tags))
        if self._count + self._incoming > len(self._table.records):
            self._rebuild(self._incoming)
        now = float(self.now)
        terms = Terms(self._count, float(min(max_range, self._horizon)), now, now + lifetimes[0])
        end = append(xyz, tags, self._from_sensor, terms, self._table)
        self._merge(end, now + lifetimes[1])

    def _merge(self, end: int, until: float) -> None:
        keys = np.empty(end - self._count, np.int64)
        self._count = merge(self._count, self.now, until, keys, self._table)

    def _move_anchor(self, anchor: np.ndarray) -> None:
        shift = anchor - self._anchor
        self.xyz[:, : self._count] -= shift[:3, None]
        for name in ("first", "last", "until"):
            self.records[name] -= shift[3]
        self._anchor = anchor.tolist()

    def _rebuild(self, incoming: int) -> None:
        """Drop what is forgotten or too far, and make room for `incoming` points."""
        rows, self._horizon = self.live(), np.inf
        xyz = taken(self.xyz, rows)
        if len(rows) > self._most:
            offsets = xyz - self._from_sensor[:3, 3:].astype(np.float32)
            squares = np.einsum("ij,ij->j", offsets, offsets)
            bound = np.partition(squares, self._most)[self._most]
            near = (squares < bound).nonzero()[0]
            rows, xyz, self._horizon = rows.take(near), taken(xyz, near), bound**0.5
        size = min(int((len(rows) + incoming) * (1 + SPARE_SHARE)), MAX_ROWS)
        table = new_table(size, self._table.per_metre)
        table.xyz[:, : len(rows)] = xyz
        self._table.records.take(rows, out=table.records[: len(rows)], mode="clip")
        self._table, self._count, self._rebuilt = table, 0, self.now
        self._merge(len(rows), -np.inf)


def new_table(size: int, per_metre: np.float32) -> Table:
    """An empty table with room for `size` rows."""
    slots = np.full(1 << (size + size // 2).bit_length(), EMPTY, np.int64)
    return Table(np.empty((3, size), np.float32), np.empty(size, RECORD), slots, per_metre)


class Terms(NamedTuple):
    """How points are appended."""

    row: int  # The first free one.
    max_range: float
    now: float
    until: float


@bare_kernel
def append(xyz: np.ndarray, tags: np.ndarray, pose: np.ndarray, terms: Terms, out: Table) -> int:
    """Write the points that have a tag and are in range to free rows. Return the next free row."""
    first, second, third = row_of(pose, 0), row_of(pose, 1), row_of(pose, 2)
    count, bound = terms.row, terms.max_range * terms.max_range
    for at in range(len(tags)):
        x, y, z = point = point_of(xyz, at)
        if tags[at] and x * x + y * y + z * z <= bound and count < len(out.records):
            row, count = np.uint64(count), count + 1
            out.xyz[0, row], out.xyz[1, row] = dot(first, point), dot(second, point)
            out.xyz[2, row], record = dot(third, point), out.records[row]
            record.first = record.last = terms.now
            record.until, record.tag = terms.until, tags[at]
    return count


@inline
def slot_of(key: int, table: Table) -> np.uint64:
    """Where the search for a cell begins."""
    return np.uint64(key * HASH >> 40 & len(table.slots) - 1)


@bare_kernel
def merge(count: int, now: np.float32, until: float, keys: np.ndarray, out: Table) -> int:
    """Move the `len(keys)` rows after the first `count` to their cells' rows. Return the new count.

    A cell that an earlier frame showed keeps its first time, and stays at least `until` then.
    """
    start = total = count
    for at in range(len(keys)):
        key = 0
        for coordinate in point_of(out.xyz, start + at):
            cell = int(np.floor(coordinate * out.per_metre))
            key = key << AXIS_BITS | cell & (1 << AXIS_BITS) - 1
        keys[at] = key
        prefetch_element(out.slots, slot_of(key, out))
    for at in range(len(keys)):
        slot = slot_of(keys[at], out)
        while out.slots[slot] != EMPTY and out.slots[slot] >> ROW_BITS != keys[at]:
            slot = np.uint64(np.int64(slot) + 1 & len(out.slots) - 1)
        is_new = out.slots[slot] == EMPTY
        row = total if is_new else out.slots[slot] & MAX_ROWS
        out.slots[slot], keys[at], total = keys[at] << ROW_BITS | row, row, total + is_new
    for at in range(len(keys)):  # Apart from the search, so that its cache misses overlap.
        row, is_new = np.uint64(keys[at]), keys[at] == count
        count += is_new
        new, old = out.records[np.uint64(start + at)], out.records[row]
        is_known = (not is_new) & (old.until >= now) & (old.first != now)
        old.first = old.first if is_known else new.first
        old.until = max(new.until, np.float32(until)) if is_known else new.until
        old.last, old.tag = new.last, new.tag
        out.xyz[0, row], out.xyz[1, row], out.xyz[2, row] = point_of(out.xyz, start + at)
    return count
