"""Rows that can be read in two ways. They are refused, with the option for each way."""

import itertools
import re

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.tables.rows import SAMPLE_ROWS, Row

PADDED = re.compile(r"0\d+")
DECIMAL_COMMA = re.compile(r"-?\d+,\d+")


def refuse_numbered_columns(rows: list[Row]) -> None:
    """pandas names columns 0, 1, 2, and people name them by year."""
    line, cells = rows[0]
    names = cells[1:] if not cells[0] else cells
    if len(names) < 2 or not all(name.isdecimal() and len(name) < 5 for name in names):
        return
    counts_up = all(int(b) - int(a) == 1 for a, b in itertools.pairwise(names))
    whole = [all(c.lstrip("-").isdecimal() for c in row.cells) for row in rows[1:SAMPLE_ROWS]]
    if counts_up and len(rows) > 2 and (not any(whole) or (not cells[0] and names[0] == "0")):
        raise InputError(
            f"line {line} ({', '.join(cells):.60}) may be a header or a point: add "
            f"--skip-lines {line} if it is a header, or --skip-lines {line - 1} if it is a point"
        )


def refuse_decimal_commas(rows: list[Row], titled: bool) -> None:
    """Split at commas, 1,05 leaves a padded number, and one named column leaves a title."""
    sample = rows[:SAMPLE_ROWS]
    if titled and all(DECIMAL_COMMA.fullmatch(",".join(cells)) for _, cells in sample):
        raise _one_or_two(rows[0].line, ",".join(rows[0].cells))
    for line, cells in sample:
        for before, cell in itertools.pairwise(cells):
            if PADDED.fullmatch(cell) and before.lstrip("-").isdecimal():
                raise _one_or_two(line, f"{before},{cell}")


def refuse_short_rows(rows: list[Row]) -> None:
    """Pairs of whole numbers, with one row cut short, also read as one column of decimals."""
    for line, cells in rows[:SAMPLE_ROWS]:
        if DECIMAL_COMMA.fullmatch(cells[0]):
            raise _one_or_two(line, cells[0])


def _one_or_two(line: int, text: str) -> InputError:
    return InputError(
        f"line {line}: {text:.40} may be one number or two: add --delimiter , if two. If one, "
        "add --decimal , and put it in quotes where commas also part the cells"
    )
