"""The vertices of PLY files, as text or binary. Faces are passed over."""

import os
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lin_dbscan_ros.errors import InputError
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


@dataclass
class Element:
    """A table in the file. A property's type is None if it is a list."""

    name: str
    rows: int
    properties: list[tuple[str, str | None]] = field(default_factory=list)

    def record(self, byte_order: str) -> np.dtype:
        """The layout of one row, with fields named by their place."""
        if any(code is None for _, code in self.properties):
            raise InputError(
                f"its {self.name!r:.30} element has a list, and lists are read only after the "
                "vertices: save it again as a plain point cloud"
            )
        return np.dtype([("", f"{byte_order}{code}") for _, code in self.properties])


def read_ply(path: Path) -> Points:
    """Read a PLY file's vertices, and their `label` property."""
    with path.open("rb") as file:
        encoding, elements, shape = _read_header(file)
        element_names = [element.name for element in elements]
        if "vertex" not in element_names:
            raise InputError("it has no vertex element")
        *before, vertices = elements[: element_names.index("vertex") + 1]
        check_count(vertices.rows)
        # CloudCompare puts "scalar_" before the names of its fields.
        names = [name.replace("scalar_label", "label") for name, _ in vertices.properties]
        check_names(names)
        record = vertices.record(BYTE_ORDERS[encoding])
        places = {name: names.index(name) for name in WANTED if name in names}
        if encoding == "ascii":
            rows = islice(text_rows(file), min(sum(each.rows for each in before), 2**62), None)
            typed = {name: (place, record[place]) for name, place in places.items()}
            columns = read_columns(rows, vertices.rows, len(names), typed)
        else:
            skipped = sum(each.rows * each.record("<").itemsize for each in before if each.rows)
            file.seek(min(file.tell() + skipped, os.fstat(file.fileno()).st_size))
            table = np.frombuffer(read_exactly(file, vertices.rows * record.itemsize), record)
            columns = {name: table[f"f{place}"] for name, place in places.items()}
    return from_fields(
        columns, shape if shape[0] * shape[1] == vertices.rows else (1, vertices.rows)
    )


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
            case ["property", "list", _, _, name] if elements:
                elements[-1].properties.append((name, None))
            case ["property", kind, name, *_] if elements and kind in TYPES:
                elements[-1].properties.append((name, TYPES[kind]))
            case ["obj_info", key, number] if key in grid:
                grid[key] = whole_number(number, key)
            case ["end_header"] if encoding:
                return encoding, elements, (grid["num_rows"], grid["num_cols"])
            case ["format" | "element" | "property", *_]:
                raise InputError(f"its header has a line that is not PLY: {' '.join(words)!r:.80}")
    raise InputError("its header lacks a format line or end_header")
