"""The columns of a text table, an array or an ARFF file, as numbers where they hold numbers."""

import math
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.tables.rows import (
    Row,
    is_missing,
    read_number,
    resembles_number,
)

PLAIN = re.compile(r"[-+.0-9eE]*")
MAX_COLUMNS = 10_000
QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
ATTRIBUTE = re.compile(rf"@attribute\s+({QUOTED}|[^\s{{]+)\s*(\{{|\w+)", re.IGNORECASE)
TOKEN = re.compile(rf"{QUOTED}|%.*|,|[^\s,%]+")
NUMERIC = ("numeric", "real", "integer")


@dataclass(frozen=True, eq=False)
class Column:
    """One column. Its `fault` is an error only if the column is used."""

    number: int  # From 1.
    name: str
    values: np.ndarray  # (n,) float64: NaN where there is no number.
    cells: Sequence[str] = ()  # As written, if the table is text.
    fault: str = ""  # Why it cannot be a coordinate.
    is_text: bool = False  # It was never meant as numbers.

    @property
    def title(self) -> str:
        """What messages call it."""
        return " ".join(self.name.split())[:40] or f"column {self.number}"


def from_array(array: np.ndarray) -> list[Column]:
    """The columns of an (n, d) or (n,) array, or the fields of a structured one."""
    if array.dtype.names and array.ndim == 1:
        parts = [(name, array[name]) for name in array.dtype.names]
    elif array.ndim == 1 or (array.ndim == 2 and array.shape[1] <= MAX_COLUMNS):
        parts = [("", part) for part in np.atleast_2d(array.T)]
    else:
        parts = []
    if not array.size or not parts or any(part.ndim != 1 for _, part in parts):
        raise InputError(f"its shape is {array.shape}: save it as (n, d), one row to each point")
    columns = []
    for number, (name, part) in enumerate(parts, 1):
        if part.dtype.kind in "fiu":
            with np.errstate(all="ignore"):
                columns.append(Column(number, name, part.astype(np.float64)))
        else:
            columns.append(text_column(number, name, _as_text(part), f"it holds {part.dtype}"))
    return columns


def _as_text(part: np.ndarray) -> list[str]:
    if part.dtype.kind == "V":
        return [""] * len(part)
    if part.dtype.kind == "U":  # NumPy checks no code point, and Python fails on a bad one.
        codes = np.frombuffer(part.tobytes(), f"{part.dtype.str[0]}u4")
        if codes.max(initial=0) > sys.maxunicode:
            raise InputError("its text is damaged")
    return [str(cell) for cell in part.tolist()]


def text_column(number: int, name: str, cells: Sequence[str], fault: str) -> Column:
    """A column that is not numbers."""
    return Column(number, name, np.full(len(cells), math.nan), cells, fault, is_text=True)


def from_cells(
    names: Sequence[str], rows: Sequence[Row], decimal: str | None, presumed: str | None
) -> list[Column]:
    """Read each column with the decimal mark that is given, or that the table itself proves.

    Where nothing proves one, `1.234` is read with the `presumed` mark, and `1,234` is refused.
    """
    if len(names) > MAX_COLUMNS:
        raise InputError(f"it has {len(names):,} columns: give one row to each point")
    lines = [row.line for row in rows]
    texts = [[row.cells[place] for row in rows] for place in range(len(names))]
    readings = [_readings(cells, decimal or ".,") for cells in texts]
    proved = {mark for each in readings if len(each) == 1 for mark in each}
    columns = []
    for number, (name, cells, options) in enumerate(zip(names, texts, readings), 1):
        if not options:
            columns.append(_faulty(number, name, cells, lines, decimal))
            continue
        marks = [mark for mark in options if mark in proved] or list(options)
        values, other = options[marks[0]], options[marks[-1]]
        differing = np.flatnonzero((values != other) & ~np.isnan(values))
        fault = ""
        if len(differing) and (proved or not presumed or "," in "".join(cells)):
            row = differing[0]
            fault = (
                f"line {lines[row]}: {cells[row]} may be {values[row]:g} or {other[row]:g}: "
                "name the decimal mark with --decimal . or --decimal ,"
            )
        columns.append(Column(number, name, values, cells, fault))
    return columns


def _readings(cells: Sequence[str], marks: str) -> dict[str, np.ndarray]:
    """The column's values under each decimal mark with which all of it can be read."""
    readings = {}
    joined = "".join(cells)
    for mark in marks:
        if PLAIN.fullmatch(joined) and (mark == "." or "." not in joined):
            with suppress(ValueError):  # The quick way, for a clean column.
                readings[mark] = np.array(list(map(float, cells)))
                continue
        values = []
        for cell in cells:
            value = read_number(cell, mark)
            if value is None and not is_missing(cell):
                break
            values.append(math.nan if value is None else value)
        else:
            readings[mark] = np.array(values)
    return readings


def _faulty(
    number: int, name: str, cells: Sequence[str], lines: Sequence[int], decimal: str | None
) -> Column:
    """A column with something else than numbers: text, or numbers with a typo among them."""
    filled = [(line, cell) for line, cell in zip(lines, cells) if not is_missing(cell)]
    unread = {
        mark: [(line, cell) for line, cell in filled if read_number(cell, mark) is None]
        for mark in decimal or ".,"
    }
    mark = min(unread, key=lambda mark: len(unread[mark]))
    line, cell = unread[mark][0]
    fault = f"line {line}: {cell!r:.40} is not a number"
    if read_number(cell, "," if mark == "." else ".") is not None:
        fault += f" with the decimal mark {mark!r} of its column"
    numbers = [cell for _, cell in filled if resembles_number(cell)]
    fractions = sum("." in cell or "," in cell for cell in numbers)
    if 2 * len(numbers) < len(filled) and 10 * fractions < len(filled):
        return text_column(number, name, cells, fault)
    return Column(number, name, np.full(len(cells), math.nan), cells, fault)


def is_arff(lines: Sequence[str]) -> bool:
    """Whether the file starts by declaring a relation or an attribute."""
    filled = (text for line in lines if (text := line.strip()) and text[0] not in "%#")
    return any(text.lower().startswith(("@relation", "@attribute")) for text in islice(filled, 5))


def read_arff(lines: Sequence[str]) -> list[Column]:
    """The attributes. Those not declared as numbers are text, even if they are spelt 1, 2, 3."""
    names, kinds, rows = list[str](), list[str](), list[Row]()
    in_data = False
    for number, line in enumerate(map(str.strip, lines), 1):
        if not line or line[0] in "%#":
            continue
        if in_data:
            rows.append(_row(number, line, len(names)))
        elif match := ATTRIBUTE.match(line):
            names.append(match[1].strip("'\""))
            kinds.append(match[2].lower())
        elif line.lower().startswith("@attribute"):
            raise InputError(f"line {number}: an @attribute needs a name and a type")
        else:
            in_data = line.lower().startswith("@data")
    if not rows:
        raise InputError("it has no rows after an @data line")
    return [
        column
        if kind in NUMERIC
        else text_column(column.number, column.name, column.cells, "it is not declared numeric")
        for column, kind in zip(from_cells(names, rows, ".", "."), kinds)
    ]


def _row(number: int, line: str, width: int) -> Row:
    if line.startswith("{"):
        raise InputError(f"line {number} is a sparse row: save the file with every value written")
    tokens = [token for token in TOKEN.findall(line) if token != "," and token[0] != "%"]
    if len(tokens) != width:
        raise InputError(
            f"line {number} has {len(tokens)} values for {width} attributes: write ? for a "
            "missing value, and put text with spaces in quotes"
        )
    return Row(number, [token.strip("'\"") for token in tokens])
