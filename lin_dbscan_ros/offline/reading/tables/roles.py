"""Which columns are coordinates, and which one holds the labels.

An id or a label taken for a coordinate changes every cluster and shows no sign of it. So a column
is left out when its name or its values show what it is, and the table is refused when in doubt.
"""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.tables.columns import Column

MAX_DIMENSIONS = 8
MIN_ROWS = 20  # From fewer, values show nothing for sure.
# These match what `words_of` gives.
LABEL = re.compile(
    r"(.* )?(labels?|class|cluster|target|category|group|species|truth|gt|klasse)( id| no)?"
)
ID = re.compile(r"(.* )?(id|idx|index|nr|no|name)|id .*|row( num(ber)?)?|unnamed 0|[of]id|objectid")
AXIS = re.compile(r"(pos |position |point )?[xyz]( [cmk]?m)?|w")
ATTRIBUTE = re.compile(
    r"intensity|reflect\w+|ring|rgba?|[rgb]|red|green|blue|alpha|n[xyz]|normal [xyz]|curvature"
    r"|time|(time ?)?stamp|date"
)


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
            raise _ambiguous(others[0], "something else", kept)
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
        raise _ambiguous(column, "ids", kept)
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
    raise _ambiguous(column, "labels", kept)


def _ambiguous(column: Column, what: str, kept: Sequence[Column]) -> InputError:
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


def choose_truth(
    columns: Sequence[Column], coordinates: Sequence[Column], wanted: str | None, notes: list[str]
) -> np.ndarray | None:
    """The true label of each row, from the column `wanted` or the only one that can hold them."""
    rest = [column for column in columns if column not in coordinates]
    if wanted:
        found = [find_column(columns, wanted)]
    else:
        found = [column for column in rest if LABEL.fullmatch(words_of(column))]
        found = found or [column for column in rest if not column.name and _repeats(column)]
    if len(found) > 1:
        titles = " or ".join(column.title for column in found[:5])
        raise InputError(f"the true labels may be in {titles}: choose with --truth-column")
    if not found:
        return None
    column = found[0]
    if column in coordinates:
        raise InputError(f"{column.title} cannot be both a coordinate and the true labels")
    is_numbers = not column.fault and not (column.cells and np.isnan(column.values).any())
    labels = column.values if is_numbers else _class_names(column.cells, notes)
    blank = np.isnan(labels) if is_numbers else np.isin(labels, ["", "?"])
    if blank.any():
        raise InputError(f"point {blank.argmax() + 1} has no true label in {column.title}")
    notes.append(f"true labels from {column.title}")
    return labels


def choose_labels(columns: Sequence[Column]) -> Column:
    """The column of a file that holds labels and no points."""
    filled = [column for column in columns if column.fault or not np.isnan(column.values).all()]
    found = filled if len(filled) == 1 else [c for c in filled if LABEL.fullmatch(words_of(c))]
    if len(found) != 1:
        raise InputError("write one label to a line, or name one of its columns `label`")
    return found[0]


def _repeats(column: Column) -> bool:
    """Whether a column holds words or whole numbers that each stand for several rows."""
    can_label = bool(column.fault) or is_whole(column)
    return can_label and 1 < distinct(column) <= len(column.values) / 2


def _class_names(cells: Sequence[str], notes: list[str]) -> np.ndarray:
    """One spelling for each class: `Left.` is `left`. Single letters keep their case."""
    firsts: dict[str, str] = {}
    spelt = {}
    for cell in dict.fromkeys(cells):
        key = " ".join(unicodedata.normalize("NFKC", cell).split()).rstrip(".")
        spelt[cell] = firsts.setdefault(key.casefold() if len(key) > 1 else key, cell)
    if odd := [cell for cell, first in spelt.items() if cell != first]:
        notes.append(f"true labels such as {odd[0]!r:.40} are taken as {spelt[odd[0]]!r:.40}")
    return np.array([spelt[cell] for cell in cells], object)


def find_column(columns: Sequence[Column], word: str) -> Column:
    """A column by its number or its name."""
    if word.isdecimal() and len(word) < 9:
        if not 1 <= int(word) <= len(columns):
            raise InputError(f"there is no column {word}: they count from 1 to {len(columns)}")
        return columns[int(word) - 1]
    named = [column for column in columns if column.name]
    found = [column for column in named if column.name == word]
    found = found or [c for c in named if word.lower() in (c.name.lower(), words_of(c))]
    if len(found) == 1:
        return found[0]
    if found or not named:
        cause = f"several columns are named {word!r}" if found else "its columns have no names"
        raise InputError(f"{cause}: give numbers, from 1 to {len(columns)}")
    nearest = get_close_matches(word, [column.title for column in named], 1, 0.0)[0]
    raise InputError(f"there is no column {word!r:.40}: did you mean {nearest!r}?")


def words_of(column: Column) -> str:
    """Its name as lower-case words, without a unit in brackets."""
    name = re.sub(r"[\[(].*", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name[:100]))
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def is_axis(column: Column) -> bool:
    """Whether it is named as x, y, z or w."""
    return bool(AXIS.fullmatch(words_of(column)))


def is_whole(column: Column) -> bool:
    """Whether it holds whole numbers, and no others."""
    values = column.values[np.isfinite(column.values)]
    return bool(len(values)) and bool((values == np.rint(values)).all())


def distinct(column: Column) -> int:
    """How many different values it has."""
    return len(set(column.cells)) if column.fault else len(np.unique(column.values))
