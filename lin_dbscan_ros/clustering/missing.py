"""Rows with missing coordinates, assigned afterwards from the coordinates that they have."""

import numpy as np


def assign_incomplete(points: np.ndarray, gamma: np.floating, labels: np.ndarray) -> None:
    """Give each row with a NaN the commonest label of the points in line with it, in place.

    A clustered point is in line with a row if their cells agree on every axis that the row has.
    Only complete rows vote, so the order of the incomplete ones does not matter.
    """
    known = ~np.isnan(points)
    incomplete = np.flatnonzero(known.any(axis=1) & ~known.all(axis=1))
    voters = np.flatnonzero(labels >= 0)
    if not len(incomplete) or not len(voters):
        return
    with np.errstate(over="ignore"):
        cells = np.floor(points / gamma)
    # The points of a cell share a label, so each cell votes once, with its count as the weight.
    _, firsts, weights = np.unique(_row_ids(cells[voters]), return_index=True, return_counts=True)
    voters = voters[firsts]
    patterns = _row_ids(known[incomplete])
    for pattern in range(patterns.max() + 1):
        rows = incomplete[patterns == pattern]
        lines = _row_ids(cells[np.concatenate([voters, rows])][:, known[rows[0]]])
        winners = _commonest(lines[: len(voters)], labels[voters], weights, lines.max() + 1)
        labels[rows] = winners[lines[len(voters) :]]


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
