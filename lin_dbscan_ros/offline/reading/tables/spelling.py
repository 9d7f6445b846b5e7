"""The ways in which a cell can spell a number, or the lack of one."""

import re

MISSING = re.compile(
    r"|[-–—?.]|--|na|n/a|n\.a\.|<na>|[-+]?nan|null|none|nil|missing|\\n"
    r"|#(n/a|nv|div/0!|value!|num!|ref!|name\?)",
    re.IGNORECASE,
)
INFINITE = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
# What a slip, a unit or a currency makes of a number. A date or a time is none of these.
ALMOST_NUMBER = re.compile(r"""[-+−–(\[<>~≈$€£'"=\s]*[.,]?\d[\d.,'’_\s]*([eE][-+]?\d*)?\D{0,8}""")
DATE = re.compile(r"\d{1,2}\.\d{1,2}\.\d{2,4}|\d{4}\.\d\d\.\d\d|\d{1,2}[- ][A-Za-z]{3}")
GAPS = " \u00a0\u202f\u2009'’"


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
