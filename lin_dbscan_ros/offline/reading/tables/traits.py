"""What a column's name and values tell of it."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.tables.columns import Column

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
