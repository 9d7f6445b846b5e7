"""PCL's PCD files: versions .5 to .7, as text, binary or compressed with LZF."""

import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.offline.reading.formats.parsing import (
    WANTED,
    Points,
    check_count,
    check_names,
    from_fields,
    header_lines,
    read_columns,
    read_exactly,
    text_rows,
    whole_number,
)

Header = dict[str, list[str]]
KEYS = ("FIELDS", "SIZE", "TYPE", "COUNT", "WIDTH", "HEIGHT", "VIEWPOINT", "POINTS", "DATA")
TYPES = ("F4", "F8", "I1", "I2", "I4", "I8", "U1", "U2", "U4", "U8")
MAX_POINT_BYTES = 1_000_000
FILLER = b"\0\x1a \t\r\n"  # What writers and editors leave after the data.
MAX_LZF_RATIO = 88  # The longest back-reference packs 264 bytes into 3.


class Field(NamedTuple):
    """One entry of FIELDS, which is `values` numbers long."""

    name: str
    dtype: np.dtype
    values: int

    @property
    def size(self) -> int:
        """Bytes in each point."""
        return self.dtype.itemsize * self.values


def read_pcd(path: Path) -> Points:
    """Read a PCD file's coordinates as they are stored, and its `label` field."""
    with path.open("rb") as file:
        header = _read_header(file)
        fields, shapes = _fields(header), _shapes(header)
        encoding = " ".join(header["DATA"]).lower()
        if encoding not in READERS:
            raise InputError(f"its DATA is {encoding[:30]!r}, not one of {', '.join(READERS)}")
        start, note = file.tell(), _viewpoint_note(header)
        claimed = max(height * width for height, width in shapes)
        if encoding == "ascii" and (rows := _count_rows(file)) > claimed:
            check_count(rows)
            shapes, note = (
                [(1, rows)],
                f"its header has {claimed:,} points, but all {rows:,} rows are read",
            )
        for height, width in shapes:  # Where the header contradicts itself, the data decides.
            file.seek(start)
            try:
                count = height * width
                columns = READERS[encoding if count else "binary"](file, fields, count)
                if len(shapes) == 1 or not file.read(MAX_POINT_BYTES).strip(FILLER):
                    return from_fields(columns, (height, width))._replace(note=note)
            except InputError:
                if len(shapes) == 1:
                    raise
    (_, count), (height, width) = shapes
    raise InputError(
        f"its header has {count:,} POINTS, but is {width} × {height}, and its data is neither: "
        "correct the header, or save it again"
    )


def write_pcd(path: Path, points: np.ndarray) -> None:
    """Write a (height, width) array of little-endian records as a binary PCD file."""
    names = points.dtype.names or ()
    types = [points.dtype[name] for name in names]
    header = [
        "# .PCD v0.7 - Point Cloud Data file format",
        "VERSION 0.7",
        "FIELDS " + " ".join(names),
        "SIZE " + " ".join(str(dtype.itemsize) for dtype in types),
        "TYPE " + " ".join(dtype.kind.upper() for dtype in types),
        "COUNT" + " 1" * len(names),
        f"WIDTH {points.shape[1]}",
        f"HEIGHT {points.shape[0]}",
        "VIEWPOINT 0 0 0 1 0 0 0",
        f"POINTS {points.size}",
        "DATA binary\n",
    ]
    path.write_bytes("\n".join(header).encode() + points.tobytes())


def _read_header(file: BinaryIO) -> Header:
    header: Header = {}
    for key, *words in header_lines(file):
        key = key.upper().replace("COLUMNS", "FIELDS")
        if key in header:
            raise InputError(f"its header has two {key} lines")
        if key in KEYS:
            header[key] = " ".join(words).partition("#")[0].split()
        if key == "DATA" and "FIELDS" in header:
            return header
    raise InputError("it does not start with a PCD header, from FIELDS to DATA in plain text")


def _fields(header: Header) -> list[Field]:
    names = [name.lower() for name in header["FIELDS"]]
    check_names(names)
    defaults = {"SIZE": "4", "TYPE": "F", "COUNT": "1"}
    lines = {key: header.get(key, [word] * len(names)) for key, word in defaults.items()}
    for key, words in lines.items():
        if len(words) != len(names):
            raise InputError(f"its header has {len(names)} FIELDS but {len(words)} of {key}")
    fields = []
    for name, size, kind, count in zip(names, *lines.values()):
        if kind.upper() + size not in TYPES:
            raise InputError(f"its field {name!r:.30} has TYPE {kind!r:.9} and SIZE {size!r:.9}")
        field = Field(name, np.dtype(f"<{kind.lower()}{size}"), whole_number(count, "COUNT"))
        if name in ("x", "y", "z") and field.values != 1:
            raise InputError(f"its field {name} has a COUNT of {field.values}, not 1")
        fields.append(field)
    if sum(field.size for field in fields) > MAX_POINT_BYTES:
        raise InputError(f"it claims points of over {MAX_POINT_BYTES:,} bytes each")
    return fields


def _shapes(header: Header) -> list[tuple[int, int]]:
    """The height and width. Two readings, if a filter changed POINTS or WIDTH but not both."""
    claims = {
        key: whole_number(" ".join(header[key]), key)
        for key in ("WIDTH", "HEIGHT", "POINTS")
        if key in header
    }
    if "WIDTH" not in claims and "POINTS" not in claims:
        raise InputError("its header has neither WIDTH nor POINTS")
    height, width = claims.get("HEIGHT", 1), claims.get("WIDTH", claims.get("POINTS", 0))
    count = claims.get("POINTS", height * width)
    check_count(max(height * width, height, width, count))
    return [(height, width)] if count == height * width else [(1, count), (height, width)]


def _is_wanted(field: Field) -> bool:
    return field.name in WANTED and field.values == 1


def _read_ascii(file: BinaryIO, fields: list[Field], count: int) -> dict[str, np.ndarray]:
    columns, width = {}, 0
    for field in fields:
        if _is_wanted(field):
            is_packed = field.name.startswith("rgb")  # Its text may be an integer under TYPE F.
            columns[field.name] = (width, np.dtype("f8") if is_packed else field.dtype)
        width += field.values
    return read_columns(text_rows(file), count, width, columns)


def _count_rows(file: BinaryIO) -> int:
    return sum(1 for row in text_rows(file) if row.strip(FILLER))


def _read_binary(file: BinaryIO, fields: list[Field], count: int) -> dict[str, np.ndarray]:
    step = sum(field.size for field in fields)
    rows = np.frombuffer(read_exactly(file, count * step), np.uint8).reshape(count, step)
    columns, offset = {}, 0
    for field in fields:
        if _is_wanted(field):
            columns[field.name] = rows[:, offset : offset + field.size].copy().view(field.dtype)
        offset += field.size
    return columns


def _read_compressed(file: BinaryIO, fields: list[Field], count: int) -> dict[str, np.ndarray]:
    packed_size, size = struct.unpack("<II", read_exactly(file, 8))
    if size != count * sum(field.size for field in fields):
        fields = [field for field in fields if field.name != "_"]  # PCL leaves padding out.
    if size != count * sum(field.size for field in fields):
        raise InputError(f"its data unpacks to {size:,} bytes, which is not {count:,} such points")
    plain = decompress_lzf(read_exactly(file, packed_size), size)
    columns, offset = {}, 0
    for field in fields:  # One field after another, not one point after another.
        if _is_wanted(field):
            columns[field.name] = plain[offset : offset + count * field.size].view(field.dtype)
        offset += count * field.size
    return columns


READERS = {"ascii": _read_ascii, "binary": _read_binary, "binary_compressed": _read_compressed}


def _viewpoint_note(header: Header) -> str:
    # The rotation is never applied: PCL's Kinect grabber writes half a turn there, for its viewer,
    # over points that are in the optical frame all the same.
    try:
        position = [float(word) for word in header.get("VIEWPOINT", [])[:3]]
    except ValueError:
        return ""
    if not any(abs(value) > 0.1 for value in position):
        return ""
    where = ", ".join(f"{value:g}" for value in position)
    return f"its VIEWPOINT puts the sensor at ({where}), but ranges are measured from (0, 0, 0)"


def decompress_lzf(packed: bytes, size: int) -> np.ndarray:
    """The `size` bytes that `packed` stands for."""
    if size <= MAX_LZF_RATIO * len(packed):
        plain = np.empty(size, np.uint8)
        if _expand_lzf(np.frombuffer(packed, np.uint8), plain):
            return plain
    raise InputError("its compressed data is damaged")


@kernel
def _expand_lzf(packed: np.ndarray, plain: np.ndarray) -> bool:
    """Fill `plain`. False if `packed` reaches outside either array, or does not fill it."""
    read = written = 0
    while read < len(packed):
        control = int(packed[read])
        read += 1
        if control < 32:  # A literal run.
            length = control + 1
            if read + length > len(packed) or written + length > len(plain):
                return False
            for step in range(length):
                plain[written + step] = packed[read + step]
            read += length
        else:  # A back-reference, which may overlap itself.
            length = (control >> 5) + 2
            if length == 9 and read < len(packed):
                length += int(packed[read])
                read += 1
            if read == len(packed):
                return False
            origin = written - ((control & 31) << 8) - int(packed[read]) - 1
            read += 1
            if origin < 0 or written + length > len(plain):
                return False
            for step in range(length):
                plain[written + step] = plain[origin + step]
        written += length
    return written == len(plain)
