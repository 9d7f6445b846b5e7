"""Rows with missing coordinates, assigned afterwards from the coordinates that they have."""

from typing import NamedTuple

import numpy as np


class Voters(NamedTuple):
    """Occupied cells. Those of noise have no vote."""

    cell: np.ndarray  # (m, d)
    weight: np.ndarray
    label: np.ndarray


def assign_incomplete(points: np.ndarray, gamma: np.floating, labels: np.ndarray) -> None:
    """Label the rows with a NaN in place, by the vote of the complete rows."""
    if np.isnan(points).any():
        cells = np.floor(points[labels >= 0] / gamma)
        _, firsts, counts = np.unique(_row_ids(cells), return_index=True, return_counts=True)
        voters = Voters(cells[firsts], counts, labels[labels >= 0][firsts])
        assign_by_vote(points, gamma, voters, labels)


def assign_by_vote(
    points: np.ndarray, gamma: np.floating, voters: Voters, labels: np.ndarray
) -> None:
    """Give each row with a NaN the commonest label of the cells in line with it, in place.

    A cell is in line with a row if they agree on every axis that the row has.
    """
    known = ~np.isnan(points)
    incomplete = np.flatnonzero(known.any(axis=1) & ~known.all(axis=1))
    cell, weight, label = (each[voters.label >= 0] for each in voters)
    if not len(incomplete) or not len(cell):
        return
    patterns = _row_ids(known[incomplete])
    for pattern in range(patterns.max() + 1):
        rows = incomplete[patterns == pattern]
        with np.errstate(over="ignore"):
            cells = np.concatenate([cell, np.floor(points[rows].astype(gamma.dtype) / gamma)])
        lines = _row_ids(cells[:, known[rows[0]]])
        winners = _commonest(lines[: len(cell)], label, weight, lines.max() + 1)
        labels[rows] = winners[lines[len(cell) :]]


def _row_ids(rows: np.ndarray) -> np.ndarray:
    """Number the distinct rows from 0."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    ids = np.zeros(len(rows), np.int64)
    ids[order[1:]] = np.cumsum((ordered[1:] != ordered[:-1]).any(axis=1))
    return ids


def _commonest(
    lines: np.ndarray, labels: np.ndarray, weights: np.ndarray, line_count: int
) -> np.ndarray:
    """Return the label with most weight in each line: the lowest in a tie, -1 if there is none."""
    choices = _row_ids(np.column_stack([lines, labels]))
    votes = np.bincount(choices, weights)[choices]
    ranking = np.lexsort((labels, -votes))
    voted, best = np.unique(lines[ranking], return_index=True)
    winners = np.full(line_count, -1, np.int32)
    winners[voted] = labels[ranking[best]]
    return winners
