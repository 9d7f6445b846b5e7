"""Weka's ARFF: declared attributes, and then comma-separated rows."""

import re
from collections.abc import Sequence
from itertools import islice

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.tables.columns import Column, from_cells, text_column
from lin_dbscan_ros.offline.reading.tables.rows import Row

QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
ATTRIBUTE = re.compile(rf"@attribute\s+({QUOTED}|[^\s{{]+)\s*(\{{|\w+)", re.IGNORECASE)
TOKEN = re.compile(rf"{QUOTED}|%.*|,|[^\s,%]+")
NUMERIC = ("numeric", "real", "integer")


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
