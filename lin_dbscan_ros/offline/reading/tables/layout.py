"""Tell a table's rows from its title, header and footer. Refuse what has two readings."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.tables.rows import (
    COMMENT,
    SAMPLE_ROWS,
    Row,
    find_delimiter,
    is_comment,
    is_missing,
    is_number,
    resembles_number,
    split_line,
    split_rows,
)

UNIT = re.compile(r"|[\[(].*[\])]|[µunmck]?m|ft|in|px|m?s|deg|rad|°|%|-")
SUMMARY = re.compile(r"((grand |sub)?totals?|sum(me)?|gesamt|mean|average|avg):?", re.IGNORECASE)
PADDED = re.compile(r"0\d+")
DECIMAL_COMMA = re.compile(r"-?\d+,\d+")


@dataclass(frozen=True)
class Layout:
    """The rows of data, all as wide as `names`. A column with no name has an empty one."""

    delimiter: str
    names: list[str]
    rows: list[Row]


@dataclass(frozen=True)
class Shape:
    """What most rows look like."""

    width: int
    numeric: list[int]  # The columns that hold numbers.

    def numbers_in(self, row: Row) -> list[str]:
        """The cells that stand where numbers do."""
        return [row.cells[place] for place in self.numeric if place < len(row.cells)]

    def spans(self, row: Row) -> bool:
        """Whether a row has the numeric columns, and nothing beyond the last column."""
        return len(row.cells) > self.numeric[-1] and not any(row.cells[self.width :])

    def is_data(self, row: Row) -> bool:
        """Whether a row is a point beyond doubt."""
        cells = [cell for cell in self.numbers_in(row) if cell not in ("", "-")]  # Or no unit.
        return self.spans(row) and any(cells) and all(is_number(c) or is_missing(c) for c in cells)

    def is_header(self, row: Row) -> bool:
        """Whether a row could name the columns."""
        cells = self.numbers_in(row)
        return self.spans(row) and all(cells[1:]) and not any(map(resembles_number, cells))


def find_layout(
    lines: Sequence[str],
    delimiter: str | None,
    decimal: str | None,
    skip: int | None,
    notes: list[str],
) -> Layout:
    """Find the data. With `skip`, it starts after that many lines, and the last may name it."""
    if hint := re.fullmatch(r'"?sep=([,;|\t])"?[,;]*', lines[0]):  # Excel's.
        delimiter, lines = delimiter or hint[1], ["", *lines[1:]]
    given, delimiter = delimiter, delimiter or find_delimiter(lines, skip or 0, decimal)
    rows = list(split_rows(lines, delimiter, skip or 0))
    if empty := [row.line for row in rows if not any(row.cells)]:
        notes.append(f"{len(empty)} empty rows get no label, the first on line {empty[0]}")
        rows = [row for row in rows if any(row.cells)]
    shape = _shape(rows[:SAMPLE_ROWS])
    start = next((place for place, row in enumerate(rows) if shape.is_data(row)), 0)
    head, body = rows[:start], rows[start:]
    header = _header(head, body[0], shape, delimiter, notes)
    if header is None:
        header = _header_above(lines, rows[0].line, shape, delimiter)
    if header is None and skip is None:
        _refuse_numbered_columns(body)
    if header is None and delimiter == "," and not given and decimal != ".":
        _refuse_decimal_commas(body, titled=bool(head) and len(head[-1].cells) == 1)
    if shape.width == 1 and not given and not decimal:
        _refuse_short_rows(body)
    _refuse_hidden_rows(lines, body[0].line if skip is None else skip + 1, shape, delimiter)

    names = header or []
    width = max(shape.width, len(names))
    if any(row.cells == header for row in body):
        notes.append("the header is repeated further down: those lines are no points")
        body = [row for row in body if row.cells != header]
    while len(body) > 1 and _is_footer(body[-1], shape):
        notes.append(f"line {body.pop().line} is taken as a footer")
    return Layout(delimiter, _fit(names, width), [_whole(row, shape, width) for row in body])


def _shape(rows: list[Row]) -> Shape:
    rows = [row for row in rows if any(map(is_number, row.cells))]
    if not rows:
        raise InputError("it holds no rows of numbers")
    # Of equally common widths the later wins, since titles come first.
    width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
    columns = zip(*(row.cells for row in rows if len(row.cells) == width))
    votes = [
        Counter(is_number(cell) for cell in cells if not is_missing(cell)) for cells in columns
    ]
    numeric = [place for place, vote in enumerate(votes) if vote[True] >= max(vote[False], 1)]
    if not numeric:
        raise InputError("none of its columns holds numbers throughout")
    return Shape(width, numeric)


def _header(
    head: list[Row], first: Row, shape: Shape, delimiter: str, notes: list[str]
) -> list[str] | None:
    """The names among the rows above the data. The others must not be damaged data."""
    headers = [row for row in head if shape.is_header(row)]
    named = [row for row in headers if not all(map(UNIT.fullmatch, shape.numbers_in(row)))]
    header = (named or headers or [Row(0, [])])[-1]
    for row in head:
        filled = [cell for cell in row.cells if cell]
        numbers = sum(map(resembles_number, filled))
        placed = list(map(resembles_number, shape.numbers_in(row)))
        in_place = any(placed) if shape.spans(row) else sum(placed) == len(shape.numeric) > 1
        if row.line > header.line and (in_place or 2 * numbers > len(filled)):
            raise InputError(
                f"line {row.line} ({delimiter.join(row.cells)!r:.60}) is unlike the rows below: "
                f"mend it, or if it is a title or header, add --skip-lines {row.line}"
            )
    if head and not headers:
        last = head[-1]
        if 1 < len(last.cells) == shape.width - 1 and first.cells[0] == "1" and delimiter != " ":
            header = Row(last.line, ["", *last.cells])  # R does not name its row numbers.
        elif delimiter != " " and sum(map(bool, last.cells)) > 1:
            raise InputError(
                f"line {last.line} has {len(last.cells)} cells and line {first.line} has "
                f"{len(first.cells)}: put numbers with a comma in quotes, or if the first is "
                f"a title, add --skip-lines {last.line}"
            )
    if titles := [str(row.line) for row in head if row.line != header.line]:
        notes.append(f"taken as a title: line {', '.join(titles[:9])}")
    return header.cells or None


def _header_above(
    lines: Sequence[str], first: int, shape: Shape, delimiter: str
) -> list[str] | None:
    """The names in a skipped line or a comment right above line `first`, as `savetxt` writes."""
    if first == 1 or ('"' in (line := lines[first - 2]) and line.count('"') % 2):
        return None
    row = Row(first - 1, split_line(COMMENT.sub("", line, count=1), delimiter))
    fits = len(row.cells) == shape.width and any(row.cells) and shape.is_header(row)
    # A remark may have as many words as the table has columns, but names include an x or an id.
    is_names = delimiter != " " or any(len(cell) == 1 or cell == "id" for cell in row.cells)
    return row.cells if fits and is_names else None


def _refuse_hidden_rows(lines: Sequence[str], first: int, shape: Shape, delimiter: str) -> None:
    """In a first column of text, a name such as #12 would turn its row into a comment."""
    if 0 in shape.numeric:
        return
    for number, line in enumerate(lines[max(first - 2, 0) :], max(first - 1, 1)):
        if is_comment(line, delimiter) and not re.match(r"\s*[#%/]+\s", line):
            row = next(split_rows([f"x{line}"], delimiter))
            if shape.is_data(row):
                raise InputError(
                    f"line {number} may be a comment or a point: put its first cell in quotes "
                    "if it is a point, or a space after the comment mark"
                )


def _is_footer(row: Row, shape: Shape) -> bool:
    if any(map(SUMMARY.fullmatch, row.cells[: max(shape.numeric[0], 1)])):
        return True
    filled = [cell for cell in row.cells if not is_missing(cell)]
    is_remark = len(filled) == 1 < len(shape.numeric) or any(row.cells[shape.width :])
    return is_remark and not shape.is_data(row) and not any(map(resembles_number, filled[:2]))


def _whole(row: Row, shape: Shape, width: int) -> Row:
    if len(row.cells) == width:
        return row
    if len(row.cells) <= shape.numeric[-1] or any(row.cells[width:]):
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells where other rows have {shape.width}: "
            "write NA for a missing value, and put a cell that holds the delimiter in quotes"
        )
    return Row(row.line, _fit(row.cells, width))


def _fit(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _refuse_numbered_columns(rows: list[Row]) -> None:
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


def _refuse_decimal_commas(rows: list[Row], titled: bool) -> None:
    """Split at commas, 1,05 leaves a padded number, and one named column leaves a title."""
    sample = rows[:SAMPLE_ROWS]
    if titled and all(DECIMAL_COMMA.fullmatch(",".join(cells)) for _, cells in sample):
        raise _one_or_two(rows[0].line, ",".join(rows[0].cells))
    for line, cells in sample:
        for before, cell in itertools.pairwise(cells):
            if PADDED.fullmatch(cell) and before.lstrip("-").isdecimal():
                raise _one_or_two(line, f"{before},{cell}")


def _refuse_short_rows(rows: list[Row]) -> None:
    """Pairs of whole numbers, with one row cut short, also read as one column of decimals."""
    for line, cells in rows[:SAMPLE_ROWS]:
        if DECIMAL_COMMA.fullmatch(cells[0]):
            raise _one_or_two(line, cells[0])


def _one_or_two(line: int, text: str) -> InputError:
    return InputError(
        f"line {line}: {text:.40} may be one number or two: add --delimiter , if two. If one, "
        "add --decimal , and put it in quotes where commas also part the cells"
    )
