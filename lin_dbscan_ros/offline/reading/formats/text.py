"""Points as text, one to a line: .xyz, .pts, .asc, .txt and .csv, as tools save them."""

import io
import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.formats.parsing import CHANNELS, Points, from_fields
from lin_dbscan_ros.offline.reading.tables import TableOptions, columns_in, read_bytes
from lin_dbscan_ros.offline.reading.tables.columns import Column, from_array
from lin_dbscan_ros.offline.reading.tables.roles import is_whole, words_of

SUFFIXES = (".xyz", ".xyzn", ".xyzrgb", ".pts", ".asc", ".txt", ".csv", ".tsv")
NAMES = {  # These match what `words_of` gives. ParaView numbers the axes.
    "x": r"((pos|position|points?) )?x( [cm]?m)?|(points|.* xyz) 0|east(ing)?",
    "y": r"((pos|position|points?) )?y( [cm]?m)?|(points|.* xyz) 1|north(ing)?",
    "z": r"((pos|position|points?) )?z( [cm]?m)?|(points|.* xyz) 2|elev(ation)?|height",
    "label": r"(scalar )?label",
    **{name: f"{name}|{name[0]}f?" for name in CHANNELS},
}
UNITS_PER_METRE = {"mm": 1000, "cm": 100}
COUNT_LINE = re.compile(rb"^[ \t]*\d+[ \t]*(?=\r?\n)", re.MULTILINE)  # Heads each scan of a .pts.


def read_text(path: Path) -> Points:
    """Read the columns that are named x, y and z, or the first three if none has a name."""
    columns = [each for each in _columns(path) if each.name or not np.isnan(each.values).all()]
    named = any(column.name for column in columns)
    found, note = (_by_name(columns), "") if named else _by_place(columns, path.suffix.lower())
    fields = {name: column.values for name, column in found.items() if not column.fault}
    for axis in "xyz":
        if axis not in found:
            raise InputError(
                "it needs three columns, which a header must name x, y and z. "
                "`lin-dbscan cluster` reads tables of other kinds"
            )
        if found[axis].fault:
            raise InputError(f"{found[axis].title}: {found[axis].fault}")
        if unit := re.search(r"(?<![a-z])[cm]m(?![a-z])", found[axis].name.lower()):
            fields[axis] = fields[axis] / UNITS_PER_METRE[unit[0]]
    return from_fields(fields, (1, len(fields["x"])))._replace(note=note)


def _columns(path: Path) -> list[Column]:
    raw = read_bytes(path)
    if path.suffix.lower() == ".pts":
        raw = COUNT_LINE.sub(b"", raw)
    elif count := COUNT_LINE.match(raw, raw.find(b"\n") + 1 if raw.startswith(b"//") else 0):
        raw = raw[: count.start()] + raw[count.end() :]  # CloudCompare's, under its header.
    with suppress(ValueError), warnings.catch_warnings():  # The quick way, for plain numbers.
        warnings.simplefilter("ignore")  # Of a file with no rows.
        if len(table := np.loadtxt(io.BytesIO(raw), ndmin=2, comments=None)):
            return from_array(table)
    try:
        columns = columns_in(raw, TableOptions(), [])[0]
        for column in columns:  # In a coordinate, the mark in 1,234 is never one of thousands.
            if "--decimal" in column.fault:
                mark = "," if "," in "".join(column.cells) else "."
                return columns_in(raw, TableOptions(decimal=mark), [])[0]
        return columns
    except InputError as error:
        if "--" not in str(error):
            raise
        raise InputError(
            f"{str(error).partition('--')[0].rpartition(':')[0]}: save it with one header line, "
            "decimal points, and no thousands separators"
        ) from None


def _by_name(columns: list[Column]) -> dict[str, Column]:
    return {
        name: column
        for name, pattern in NAMES.items()
        for column in reversed(columns)
        if re.fullmatch(pattern, words_of(column))
    }


def _by_place(columns: list[Column], suffix: str) -> tuple[dict[str, Column], str]:
    note = ""
    if len(columns) > 3 and _counts_rows(columns[0]):
        columns, note = columns[1:], "its first column is taken as a row's number or time, not as x"
    found = dict(zip("xyz", columns))
    last = columns[-3:]
    are_bytes = all(is_whole(c) and ((c.values >= 0) & (c.values <= 255)).all() for c in last)
    if len(columns) >= 6 and (suffix == ".xyzrgb" or (are_bytes and suffix != ".xyzn")):
        found.update(zip(CHANNELS, last))
    return found, note


def _counts_rows(column: Column) -> bool:
    """Whether it goes up by one, or is a Unix time that never falls."""
    values = column.values
    with np.errstate(invalid="ignore"):
        steps = np.diff(values)
    return len(values) > 3 and bool((steps == 1).all() or ((steps >= 0).all() and values[0] > 1e9))
