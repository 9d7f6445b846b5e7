"""Tables of points as people save them: CSV, TSV, .dat, ARFF and .npy.

A table gives the result of its clean form, or an error that names the ambiguity and the option that
settles it. Whatever is left out is listed in `Table.notes`.
"""

import io
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline import AnyPath
from lin_dbscan_ros.offline.reading.formats.arrays import read_array
from lin_dbscan_ros.offline.reading.tables.columns import (
    Column,
    from_array,
    from_cells,
    is_arff,
    read_arff,
)
from lin_dbscan_ros.offline.reading.tables.layout import find_layout
from lin_dbscan_ros.offline.reading.tables.roles import (
    choose_coordinates,
    choose_labels,
    choose_truth,
)
from lin_dbscan_ros.offline.reading.tables.rows import decode

SUFFIXES = (".csv", ".tsv", ".tab", ".dat", ".data", ".txt", ".xyz", ".arff")
MAX_TEXT_BYTES = 100_000_000  # As cells, text takes some twenty times its size.
MAX_BYTES = 2_000_000_000
FLOAT32_DIGITS = 6


@dataclass(frozen=True)
class TableOptions:
    """How to read a table: the options of the same names. None leaves it to the reader."""

    columns: str | None = None
    truth_column: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    skip_lines: int | None = None
    precision: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """The points of a table, one to a row."""

    points: np.ndarray  # (n, d) float32 or float64. A missing coordinate is NaN.
    names: list[str]  # Of the d coordinates.
    truth: np.ndarray | None  # (n,) numbers or text, if asked for and there.
    notes: list[str]  # How it was read.


def read_table(path: AnyPath, options: TableOptions | None = None, truth: bool = False) -> Table:
    """Read a table, and with `truth` its column of true labels. The path "-" is standard input."""
    options, notes = options or TableOptions(), list[str]()
    try:
        columns, stored = columns_in(read_bytes(path), options, notes)
        chosen = choose_coordinates(columns, options.columns, options.truth_column, notes)
        labels = choose_truth(columns, chosen, options.truth_column, notes) if truth else None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    points = np.column_stack([column.values for column in chosen])
    precision = options.precision or stored or _precision(points)
    with np.errstate(over="ignore"):
        points = points.astype(precision)
    names = [column.title for column in chosen]
    notes.insert(0, f"{len(points):,} points from {', '.join(names)}, as {precision}")
    return Table(points, names, labels, [f"{path}: {note}" for note in notes])


def read_label_column(path: AnyPath) -> np.ndarray:
    """The numbers of a file with one label to a line, or of the column that is named as labels."""
    columns, _ = columns_in(read_bytes(path), TableOptions(decimal="."), [])
    column = choose_labels(columns)
    if column.fault:
        raise InputError(column.fault)
    return column.values


def read_bytes(path: AnyPath) -> bytes:
    """A table's file, if it is within the limits."""
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as file:
            raw = file.read(MAX_TEXT_BYTES + 1)
            if raw.startswith(np.lib.format.MAGIC_PREFIX):
                return raw + file.read(MAX_BYTES) if len(raw) > MAX_TEXT_BYTES else raw
    except OSError as error:
        raise InputError(error.strerror or "it cannot be read") from None
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"it is over {MAX_TEXT_BYTES:,} bytes of text: save it as .npy")
    return raw


def columns_in(raw: bytes, options: TableOptions, notes: list[str]) -> tuple[list[Column], str]:
    """The columns, and the precision that the file itself states, if it does."""
    if raw.startswith(np.lib.format.MAGIC_PREFIX):
        array = read_array(io.BytesIO(raw), len(raw))
        is_single = array.dtype.kind == "f" and array.dtype.itemsize <= 4
        return from_array(array), "" if array.dtype.names else f"float{32 if is_single else 64}"
    lines = decode(raw)
    if is_arff(lines):
        return read_arff(lines), ""
    layout = find_layout(lines, options.delimiter, options.decimal, options.skip_lines, notes)
    # Semicolons are what a spreadsheet writes where the decimal mark is a comma.
    presumed = None if layout.delimiter == ";" else "."
    return from_cells(layout.names, layout.rows, options.decimal, presumed), ""


def _precision(points: np.ndarray) -> str:
    """float32, in which the paper's results were computed, unless that would lose a digit."""
    sizes = np.abs(points[np.isfinite(points) & (points != 0)])
    if not ((sizes > 1e-15) & (sizes < 1e15)).all():
        return "float64"
    digits = sizes * 10 ** (FLOAT32_DIGITS - 1 - np.floor(np.log10(sizes)))
    return "float32" if (np.abs(digits - np.rint(digits)) < 1e-9).all() else "float64"
