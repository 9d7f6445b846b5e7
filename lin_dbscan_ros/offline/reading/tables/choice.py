"""Which columns are coordinates.

An id or a label taken for a coordinate changes every cluster and shows no sign of it. So a column
is left out when its name or its values show what it is, and the table is refused when in doubt.
"""

import re
from collections.abc import Sequence

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.tables.columns import Column
from lin_dbscan_ros.offline.reading.tables.traits import (
    ATTRIBUTE,
    ID,
    LABEL,
    distinct,
    find_column,
    is_axis,
    is_whole,
    words_of,
)

MAX_DIMENSIONS = 8
MIN_ROWS = 20  # From fewer, values show nothing for sure.


def choose_coordinates(
    columns: Sequence[Column], wanted: str | None, truth: str | None, notes: list[str]
) -> list[Column]:
    """The columns that `wanted` lists, or else those that hold coordinates."""
    if wanted is None:
        labels = find_column(columns, truth) if truth else None
        chosen = _guess([column for column in columns if column is not labels], notes)
    else:
        chosen = [column for word in wanted.split(",") for column in _range(columns, word.strip())]
    for column in chosen:
        if column.fault:
            way_out = "" if wanted or "--" in column.fault else ": mend it, or choose --columns"
            raise InputError(f"{column.title}: {column.fault}{way_out}")
        if np.isnan(column.values).all():
            raise InputError(f"{column.title} has no values: fill it, or choose --columns")
        if chosen.count(column) > 1:
            raise InputError(f"--columns names {column.title} twice")
    if len(chosen) > MAX_DIMENSIONS:
        raise InputError(
            f"it has {len(chosen):,} coordinates and the limit is {MAX_DIMENSIONS}: "
            "give one row to each point, and choose with --columns"
        )
    return chosen


def _guess(columns: Sequence[Column], notes: list[str]) -> list[Column]:
    filled = [c for c in columns if c.fault or not np.isnan(c.values).all() or is_axis(c)]
    has_axes = sum(map(is_axis, filled)) > 1
    has_header = any(column.name for column in filled)
    reasons = {}
    for column in filled:
        if column.is_text and not is_axis(column):
            reasons[column] = "text"
        elif LABEL.fullmatch(words_of(column)):
            reasons[column] = "labels"
        elif ID.fullmatch(words_of(column)) or column.name == "#":
            reasons[column] = "ids"
        elif has_header and not column.name and column.number == 1 and is_whole(column):
            reasons[column] = "row numbers"
        elif has_axes and ATTRIBUTE.fullmatch(words_of(column)):
            reasons[column] = "no position"
    kept = [column for column in filled if column not in reasons]
    if not kept:
        raise InputError("none of its columns looks like a coordinate: choose with --columns")
    if not any(column.fault for column in kept):
        if has_axes and (others := [column for column in kept if not is_axis(column)]):
            raise _doubt(others[0], "something else", kept)
        if len(kept) > 1 and not is_axis(kept[0]) and _is_id(kept[0], kept):
            reasons[kept.pop(0)] = "row numbers"
        for column in (kept[-1], kept[0]) if "labels" not in reasons.values() else ():
            if len(kept) > 2 and not is_axis(column) and _is_label(column, kept):
                reasons[kept.pop()] = "labels"
                break
    if reasons:
        left = ", ".join(f"{column.title} ({why})" for column, why in list(reasons.items())[:9])
        notes.append(f"left out {left}: --columns chooses otherwise")
    return sorted(kept, key=lambda column: words_of(column).replace("w", "~")) if has_axes else kept


def _is_id(column: Column, kept: Sequence[Column]) -> bool:
    """Whether the first column counts the rows. It is refused if it may."""
    steps = np.diff(column.values) if is_whole(column) else np.zeros(1)
    counts, many = (steps == 1).all(), len(steps) >= MIN_ROWS
    stands_out = len(kept) > 2 and not all(map(is_whole, kept[1:]))
    if counts and many and stands_out and column.values[0] in (0, 1):
        return True
    unique = is_whole(column) and distinct(column) == len(column.values)
    if (counts and many) or (stands_out and unique and (many or (steps > 0).all())):
        raise _doubt(column, "ids", kept)
    return False


def _is_label(column: Column, kept: Sequence[Column]) -> bool:
    """Whether a column is the third of the paper's `x y label`. It is refused if it may be."""
    if not is_whole(column) or not 1 < (classes := distinct(column)) < len(column.values):
        return False
    others = [other for other in kept if other is not column]
    if not any(map(is_whole, others)):
        spelt_whole = bool(column.cells) and all(c.lstrip("-").isdecimal() for c in column.cells)
        few = len(column.values) >= max(MIN_ROWS, 5 * classes)
        numbered = column.values.min() >= -1 and column.values.max() <= classes
        if spelt_whole and few and numbered and column is kept[-1] and not column.name:
            return True
    elif any(distinct(other) < 5 * classes for other in others):
        return False
    raise _doubt(column, "labels", kept)


def _doubt(column: Column, what: str, kept: Sequence[Column]) -> InputError:
    every = [str(each.number) for each in kept[: MAX_DIMENSIONS + 1]]
    rest = [number for number in every if number != str(column.number)]
    return InputError(
        f"{column.title} may hold coordinates or {what}: add --columns {','.join(rest)} to leave "
        f"it out, or --columns {','.join(every)} to use it"
    )


def _range(columns: Sequence[Column], word: str) -> Sequence[Column]:
    if match := re.fullmatch(r"(\d+)-(\d+)", word):
        first, last = sorted(find_column(columns, end).number for end in match.groups())
        return columns[first - 1 : last]
    return [find_column(columns, word)]
