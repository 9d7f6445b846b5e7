"""The vertices of PLY files, as text or binary. Faces are passed over."""

import os
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.formats.parsing import (
    CHANNELS,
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

BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
TYPE_NAMES = {
    "i1": "char",
    "u1": "uchar",
    "i2": "short",
    "u2": "ushort",
    "i4": "int",
    "u4": "uint",
    "f4": "float",
    "f8": "double",
}
TYPES = {name: code for code, name in TYPE_NAMES.items()} | {
    np.dtype(code).name: code for code in (*TYPE_NAMES, "i8", "u8")
}
# CloudCompare puts "scalar_" before the names of its fields.
ALIASES = {"scalar_label": "label"} | {f"diffuse_{name}": name for name in CHANNELS}
VIEWPORT = ("viewportx", "viewporty")


class Property(NamedTuple):
    """One column of an element."""

    name: str
    code: str  # NumPy's, of its numbers.
    length_code: str = ""  # Of the count that comes first, if it is a list.


@dataclass
class Element:
    """A table in the file."""

    name: str
    rows: int
    properties: list[Property] = field(default_factory=list)

    @property
    def scalars(self) -> list[Property]:
        """The properties that are no lists."""
        return [each for each in self.properties if not each.length_code]


def read_ply(path: Path) -> Points:
    """Read a PLY file's vertices, with their colours and their `label` property."""
    with path.open("rb") as file:
        encoding, elements, shape = _read_header(file)
        names = [element.name for element in elements]
        if "vertex" not in names:
            raise InputError("it has no vertex element")
        place = names.index("vertex")
        vertices, after = elements[place], [each for each in elements[place + 1 :] if each.rows]
        check_count(vertices.rows)
        check_names([each.name for each in vertices.scalars])
        _mend_pcl_colours(file, encoding, elements, vertices)
        if encoding == "ascii":
            read = partial(_read_text, text_rows(file))
        else:
            read = partial(_read_binary, file, BYTE_ORDERS[encoding])
        for element in elements[:place]:
            read(element, ())
        columns = read(vertices, WANTED)
        if after and after[0].name == "camera":  # Where PCL keeps an organised cloud's shape.
            with suppress(InputError, KeyError, ValueError, OverflowError):
                camera = read(after[0], VIEWPORT)
                shape = int(camera["viewporty"][0]), int(camera["viewportx"][0])
    organised = min(shape) > 0 and shape[0] * shape[1] == vertices.rows
    return from_fields(columns, shape if organised else (1, vertices.rows))


def write_ply(path: Path, points: np.ndarray) -> None:
    """Write a (height, width) array of little-endian records as a binary PLY file."""
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"obj_info num_cols {points.shape[1]}",
        f"obj_info num_rows {points.shape[0]}",
        f"element vertex {points.size}",
        *(
            f"property {TYPE_NAMES[points.dtype[name].str[1:]]} {name}"
            for name in points.dtype.names or ()
        ),
        "end_header\n",
    ]
    path.write_bytes("\n".join(header).encode() + points.tobytes())


def _read_header(file: BinaryIO) -> tuple[str, list[Element], tuple[int, int]]:
    """The encoding, the elements, and the height and width if it gives them as PCL does."""
    lines = ([word.lower() for word in words] for words in header_lines(file))
    if next(lines, None) != ["ply"]:
        raise InputError("it does not start with the line 'ply', in plain text")
    encoding, grid = "", {"num_rows": 0, "num_cols": 0}
    elements: list[Element] = []
    for words in lines:
        match words:
            case ["format", name, *_] if name in BYTE_ORDERS:
                encoding = name
            case ["element", name, rows]:
                elements.append(Element(name, whole_number(rows, f"number of {name!r:.30}")))
            case ["property", "list", size, kind, name] if elements and {size, kind} <= {*TYPES}:
                elements[-1].properties.append(Property(name, TYPES[kind], TYPES[size]))
            case ["property", kind, name, *_] if elements and kind in TYPES:
                elements[-1].properties.append(Property(ALIASES.get(name, name), TYPES[kind]))
            case ["obj_info", key, number] if key in grid:
                grid[key] = whole_number(number, key)
            case ["end_header"] if encoding:
                return encoding, elements, (grid["num_rows"], grid["num_cols"])
            case ["format" | "element" | "property", *_]:
                raise InputError(f"its header has a line that is not PLY: {' '.join(words)!r:.80}")
    raise InputError("its header lacks a format line or end_header")


def _mend_pcl_colours(
    file: BinaryIO, encoding: str, elements: list[Element], vertices: Element
) -> None:
    """Given an integer `rgb`, PCL declares three channels but writes the packed number."""
    channels = [Property(name, "u1") for name in CHANNELS]
    properties, start = vertices.properties, file.tell()
    at = properties.index(channels[0]) if channels[0] in properties else 0
    if properties[at : at + 3] != channels or vertices is not elements[0] or not vertices.rows:
        return
    if encoding == "ascii":
        packed = len(next(text_rows(file), b"").split()) == len(properties) - 2
        file.seek(start)
    else:  # One byte too many for each vertex. A range_grid holds an index for each.
        fixed = sum(each.rows * sum(int(p.code[1]) for p in each.scalars) for each in elements)
        grid = sum(e.rows + 4 * vertices.rows for e in elements if e.name == "range_grid")
        lists = any(
            e.rows and e.scalars != e.properties for e in elements if e.name != "range_grid"
        )
        extra = os.fstat(file.fileno()).st_size - start - fixed - grid
        packed = not lists and extra == vertices.rows > len(b"\r\n")
    if packed:
        properties[at : at + 3] = [Property("rgb", "u4")]


def _read_text(
    rows: Iterator[bytes], element: Element, wanted: Collection[str]
) -> dict[str, np.ndarray]:
    """The `wanted` columns of the element that comes next."""
    scalars = element.scalars
    if not wanted:
        deque(islice(rows, element.rows), maxlen=0)
        return {}
    if scalars != element.properties:
        rows = (_without_lists(row, element) for row in rows)
    typed = {
        each.name: (place, np.dtype(each.code))
        for place, each in enumerate(scalars)
        if each.name in wanted
    }
    return read_columns(rows, element.rows, len(scalars), typed)


def _without_lists(row: bytes, element: Element) -> bytes:
    words, kept, at = row.split(), [], 0
    for each in element.properties:
        if not each.length_code:
            kept += words[at : at + 1]
        elif at < len(words):
            at += whole_number(words[at].decode(errors="replace"), f"length of {each.name!r:.30}")
        at += 1
    return b" ".join(kept + words[at:])


def _read_binary(
    file: BinaryIO, order: str, element: Element, wanted: Collection[str]
) -> dict[str, np.ndarray]:
    """The `wanted` columns of the element that comes next."""
    scalars = element.scalars
    record = np.dtype([("", order + each.code) for each in scalars])
    if scalars == element.properties:
        data = read_exactly(file, element.rows * record.itemsize)
    else:
        data = b"".join(_scalar_bytes(file, order, element))
    names = {each.name: f"f{place}" for place, each in enumerate(scalars) if each.name in wanted}
    return {name: np.frombuffer(data, record)[key] for name, key in names.items()}


def _scalar_bytes(file: BinaryIO, order: str, element: Element) -> Iterator[bytes]:
    """Rows with lists differ in length, so they are walked one by one."""
    byte_order: Literal["big", "little"] = "big" if order == ">" else "little"
    end = os.fstat(file.fileno()).st_size
    sizes = [(int(each.code[1]), int(each.length_code[1:] or 0)) for each in element.properties]
    for _ in range(element.rows):
        for size, length_size in sizes:
            data = file.read(length_size or size)
            skipped = size * int.from_bytes(data, byte_order) if length_size else 0
            if len(data) < (length_size or size) or (skipped and file.tell() + skipped > end):
                raise InputError(f"it is cut short or damaged, in its {element.name!r:.30} element")
            if length_size:
                file.read(skipped)
            else:
                yield data
