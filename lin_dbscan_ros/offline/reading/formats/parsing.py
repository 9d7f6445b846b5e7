"""What the cloud formats share: bounded headers, rows of text, and fields turned into a cloud."""

import io
import os
import re
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.scene.cloud import MAX_POINTS, Cloud

MAX_HEADER_BYTES = 1_000_000
MAX_LINE_BYTES = 1_000_000
CHANNELS = ("red", "green", "blue")
WANTED = ("x", "y", "z", "label", "rgb", "rgba", *CHANNELS)
WINDOWS_NAN = re.compile(rb"1[.,]#(QNAN|SNAN|IND|INF)\d*|nan\(\w*\)")  # As Microsoft's C prints it.


class Points(NamedTuple):
    """The content of a cloud file."""

    cloud: Cloud
    truth: np.ndarray | None = None
    note: str = ""


def first_bytes(path: Path) -> bytes:
    """Enough of a file to tell its kind, once it is known to be a file with data in it."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise InputError("it is a device or a pipe: save it as a file first")
    with path.open("rb") as file:
        start = file.read(32)
    if not start:
        raise InputError("the file is empty")
    if start.startswith(b"version https://git-lfs"):
        raise InputError("it is a Git LFS pointer, not the data: run `git lfs pull`")
    return start


def header_lines(file: BinaryIO) -> Iterator[list[str]]:
    """The words of each line that has any, leaving the file just after the line."""
    while line := file.readline(MAX_HEADER_BYTES):
        if file.tell() == len(line) and line[:200].count(b"\r") > 2 and line[:200].isascii():
            raise InputError("its lines end in CR alone: save it with Unix or Windows line ends")
        if file.tell() >= MAX_HEADER_BYTES:
            return
        if words := line.decode("utf-8-sig", errors="replace").split():
            yield words


def whole_number(word: str, what: str) -> int:
    """Read a count in a header."""
    if not (word.isascii() and word.isdigit() and len(word) < 19):
        raise InputError(f"its {what} is {word[:30]!r}, which is not a count")
    return int(word)


def check_count(points: int) -> None:
    """Refuse a claim before any memory is given to it."""
    if points > MAX_POINTS:
        raise InputError(f"it claims {points:,} points; the limit is {MAX_POINTS:,}")


def check_names(names: Sequence[str]) -> None:
    """Refuse fields that do not say where the points are."""
    missing = [axis for axis in "xyz" if axis not in names]
    if missing:
        has = " ".join(names)[:200]
        raise InputError(f"it has no {', '.join(missing)} field: its fields are {has!r}")
    for name in ("x", "y", "z", "label"):
        if names.count(name) > 1:
            raise InputError(f"it has two fields called {name}")


def read_exactly(file: BinaryIO, size: int) -> bytes:
    """The next `size` bytes, once it is known that the file has them."""
    left = os.fstat(file.fileno()).st_size - file.tell()
    if size > left:
        raise InputError(f"it is cut short: its header promises {size:,} bytes; {left:,} are there")
    return file.read(size)


def text_rows(file: BinaryIO) -> Iterator[bytes]:
    """The lines that hold anything but a comment."""
    while line := file.readline(MAX_LINE_BYTES):
        if len(line) == MAX_LINE_BYTES:
            raise InputError(f"it has a line of over {MAX_LINE_BYTES:,} bytes")
        if b"#" in line or b"(" in line:
            line = WINDOWS_NAN.sub(b"nan", line)
        if row := line.partition(b"#")[0].strip():
            yield row


def read_columns(
    rows: Iterator[bytes], count: int, width: int, columns: Mapping[str, tuple[int, np.dtype]]
) -> dict[str, np.ndarray]:
    """Read `count` rows of `width` numbers. `columns` gives each field's place and type."""
    blocks = [np.empty((0, len(columns)))]
    places = [place for place, _ in columns.values()]
    for first in range(0, count, 65536):
        wanted = min(65536, count - first)
        block = list(islice(rows, wanted))
        if len(block) < wanted:
            found = first + len(block)
            raise InputError(f"it is cut short: it promises {count:,} points and has {found:,}")
        blocks.append(_numbers(block, first, width, places))
    table = np.concatenate(blocks)
    with np.errstate(over="ignore"):  # Beyond float32 is Inf, which means no reading.
        return {
            name: column.astype(dtype) if dtype.kind == "f" else column
            for (name, (_, dtype)), column in zip(columns.items(), table.T)
        }


def _numbers(rows: list[bytes], first: int, width: int, places: list[int]) -> np.ndarray:
    if b"," in (text := b"\n".join(rows)):
        # Tools that follow the locale write decimal commas. Beside decimal points, or where the
        # spaces alone do not give the row's width, commas part the numbers.
        decimal = len(rows[0].split()) == width and not re.search(rb"\.|,\s", text)
        rows = text.replace(b",", b"." if decimal else b" ").split(b"\n")
    with suppress(ValueError):
        # The row of zeros sets the width, and keeps NumPy from warning of a block with no data.
        text = b"\n".join([b"0 " * width, *rows])
        table = np.loadtxt(io.BytesIO(text), ndmin=2, comments=None)[1:]
        if len(table) == len(rows):
            return table[:, places]
    # Slowly, to name the fault, or to get past one in a field that is not needed.
    table = np.empty((len(rows), len(places)))
    for number, row in enumerate(rows):
        words = row.split()
        where = f"point {first + number + 1:,} ({row[:60].decode(errors='replace')!r})"
        if len(words) != width:
            raise InputError(f"{where} should be {width} numbers with spaces between them")
        try:
            table[number] = [float(words[place]) for place in places]
        except ValueError:
            raise InputError(f"{where} should be numbers such as -1.5, 2e-3 or nan") from None
    return table


def from_fields(fields: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> Points:
    """Make a cloud of the fields x, y, z and the colours, and its truth of `label`."""
    if shape[1] == 1 or 0 in shape:  # Some tools write an unorganised cloud as one column.
        shape = (1, shape[0] * shape[1])
    x, y, z = (fields[axis].reshape(shape) for axis in "xyz")
    rgb = _packed_colours(fields)
    cloud = Cloud(x, y, z, rgb=None if rgb is None else rgb.reshape(shape))
    return Points(cloud, as_truth(fields.get("label")))


def _packed_colours(fields: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """0x00RRGGBB, from PCL's packed field or from one field for each channel."""
    packed = fields.get("rgb", fields.get("rgba"))
    with np.errstate(all="ignore"):
        if packed is not None and packed.dtype.itemsize == 4:
            return packed.view(packed.dtype.str[0] + "u4")
        if packed is not None:  # From text: the integer, or the float that has the same bits.
            is_integer = ((packed == np.rint(packed)) & (packed >= 0) & (packed < 2**32)).all()
            return packed.astype(np.uint32) if is_integer else packed.astype("f4").view(np.uint32)
        if not all(name in fields for name in CHANNELS):
            return None
        channels = np.array([fields[name] for name in CHANNELS], np.float32)
        brightest = np.fmax.reduce(channels, axis=None, initial=0)
        is_fraction = brightest <= 1 and fields["red"].dtype.kind == "f"
        channels *= 255 if is_fraction else 1 / 256 if brightest > 255 else 1
        red, green, blue = (channels + 0.5 * is_fraction).clip(0, 255).astype(np.uint32)
    return np.asarray(red << 16 | green << 8 | blue)


def as_truth(labels: np.ndarray | None) -> np.ndarray | None:
    """A `label` field as (n,) integers, or None if it does not hold whole numbers."""
    if labels is None:
        return None
    with np.errstate(invalid="ignore"):
        whole = labels.astype(np.int64)
        return whole.reshape(-1) if (whole == labels).all() else None
