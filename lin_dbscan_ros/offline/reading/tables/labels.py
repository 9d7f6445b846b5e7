"""Which column holds labels."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.tables.columns import Column
from lin_dbscan_ros.offline.reading.tables.traits import (
    LABEL,
    distinct,
    find_column,
    is_whole,
    words_of,
)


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
