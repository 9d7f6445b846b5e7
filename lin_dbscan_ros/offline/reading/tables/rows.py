"""From the bytes of a text table to rows of cells, and from a cell to a number."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from lin_dbscan_ros.errors import InputError

DELIMITERS = ("\t", ";", "|", ",", " ")  # The first wins a tie. A space is any run of blanks.
SAMPLE_ROWS = 500
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
OTHER_FILES = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive: save the table as CSV",
    (b"\x1f\x8b", b"\xfd7zXZ", b"BZh9"): "compressed: unpack it first",
    (b"# .PCD", b"ply\n", b"ply\r"): "a point cloud: `lin-dbscan segment --params paper` reads it",
    (b"version https://git-lfs",): "a Git LFS pointer, not the data: run `git lfs pull`",
}
COMMENT = re.compile(r"\s*(#|%|//)+")
REMARK = re.compile(r"\s#\s[^\"]*$")
RULE = re.compile(r"[-=+|:\s]*(---|===)[-=+|:\s]*")
WORD = re.compile(r"""(?:"[^"]*"|'[^']*')(?!\S)|[^ \t]+""")
MISSING = re.compile(
    r"|[-–—?.]|--|na|n/a|n\.a\.|<na>|[-+]?nan|null|none|nil|missing|\\n"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|name\?)",
    re.IGNORECASE,
)
INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
# A number with a typo, a unit or a currency. Dates and times do not count.
ALMOST_NUMBER = re.compile(r"""[-+−–(\[<>~≈$€£'"=\s]*[.,]?\d[\d.,'’_\s]*([eE][-+]?\d*)?\D{0,8}""")
DATE = re.compile(r"\d{1,2}\.\d{1,2}\.\d{2,4}|\d{4}\.\d\d\.\d\d|\d{1,2}[- ][A-Za-z]{3}")
GAPS = " \u00a0\u202f\u2009'’"


class Row(NamedTuple):
    """The cells of one row, and the line on which it starts, from 1."""

    line: int
    cells: list[str]


def decode(raw: bytes) -> list[str]:
    """The lines of a text file, whatever its encoding and line ends."""
    for starts, kind in OTHER_FILES.items():
        if raw.startswith(starts):
            raise InputError(f"it is {kind}")
    encoding = next((name for mark, name in BYTE_ORDER_MARKS.items() if raw.startswith(mark)), "")
    if not encoding and raw[:200].count(0) * 3 > len(raw[:200]):
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"it is not text, or is {encoding} that was cut short") from None
        text = raw.decode("cp1252", errors="replace")
    text = re.sub("[\ufeff\u200b]", "", text).rstrip("\x1a")
    if "\0" in text:
        raise InputError("it is not text: give CSV, TSV, .dat, ARFF or .npy")
    return re.split(r"\r*\n|\r", text)


def split_rows(lines: Sequence[str], delimiter: str, skip: int = 0) -> Iterator[Row]:
    """The rows after the first `skip` lines, without blank lines, rules and comments."""
    numbered = enumerate(lines[skip:], skip + 1)
    for number, line in numbered:
        if not line.strip() or RULE.fullmatch(line) or is_comment(line, delimiter):
            continue
        try:
            yield Row(number, split_line(line, delimiter, (text for _, text in numbered)))
        except (csv.Error, InputError):
            raise InputError(f"line {number} opens a quote that it does not close") from None


def split_line(line: str, delimiter: str, following: Iterator[str] | None = None) -> list[str]:
    """The cells of a line. A quoted cell may run on into the `following` lines."""
    if "#" in line:
        line = REMARK.sub("", line)
    if delimiter == " ":
        cells = [word.strip('"') for word in WORD.findall(line)]
    elif '"' in line:
        texts = (f"{text}\n" for text in chain([line], following or ()))
        cells = next(csv.reader(texts, delimiter=delimiter, skipinitialspace=True))
        for inside in (cell.partition("\n")[2] for cell in cells):
            if delimiter in inside and any(map(is_number, re.split(f"[\n{delimiter}]", inside))):
                raise InputError("a quote has swallowed rows")
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    if "'" in line:
        return [cell[1:-1] if cell[:1] == cell[1:][-1:] == "'" else cell for cell in cells]
    return cells


def is_comment(line: str, delimiter: str) -> bool:
    """Whether a line starts with #, % or //, other than as a spreadsheet's #N/A."""
    return bool(COMMENT.match(line)) and not is_missing(line.strip().split(delimiter)[0].strip())


def find_delimiter(lines: Sequence[str], skip: int, decimal: str | None) -> str:
    """The delimiter that makes the most of the digits into numbers, in rows of one width."""
    scores = {}
    for delimiter in DELIMITERS:
        rows: list[Row] = []
        with suppress(InputError):
            rows.extend(islice(split_rows(lines, delimiter, skip), SAMPLE_ROWS))
        digits = Counter[int]()
        for _, cells in rows:
            digits[len(cells)] += sum(map(str.isdigit, "".join(filter(is_number, cells))))
        width, most = (digits.most_common(1) or [(0, 0)])[0]
        # Rows of another width count a little less: one bad row must not change the delimiter.
        total = sum(digits.values()) - (digits[1] if width > 1 else 0)
        scores[delimiter] = (most + 0.9 * (total - most), width > 1 and delimiter != decimal)
    return max(scores, key=lambda delimiter: scores[delimiter])


def _spelling(decimal: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other}{GAPS}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    digits = rf"(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+−]?{digits}(?:[eEdD][-+−]\d+|[eE]\d+)?", re.ASCII)


SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
TO_PYTHON = {
    decimal: str.maketrans(f"{decimal}−dD", ".-ee", other + GAPS) for decimal, other in (".,", ",.")
}


def read_number(cell: str, decimal: str) -> float | None:
    """The value of a cell whose decimal mark is `decimal`, or None if it spells no number so."""
    if SPELLINGS[decimal].fullmatch(cell):
        return float(cell.translate(TO_PYTHON[decimal]))
    return float(cell) if INFINITE.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return any(rule.fullmatch(cell) for rule in (*SPELLINGS.values(), INFINITE))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or one of the words that tools write for no value."""
    return bool(MISSING.fullmatch(cell))


def resembles_number(cell: str) -> bool:
    """Whether a cell is a number, or was probably meant as one, like `1.5 m`."""
    return is_number(cell) or bool(ALMOST_NUMBER.fullmatch(cell) and not DATE.fullmatch(cell))
