"""From points to labels."""

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.clustering.checks import (
    checked_count,
    checked_gamma,
    checked_missing,
    checked_points,
)
from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.clustering.missing import assign_incomplete

MIXER = 0x2545F4914F6CDD1D


def lin_dbscan(
    points: ArrayLike,
    gamma: float,
    min_pts: int = 1,
    min_cluster_size: int = 1,
    threads: int = 1,
    missing: str = "noise",
) -> np.ndarray:
    """Return the (n,) int32 label of each of the (n, d) points: -1 for noise."""
    min_pts = checked_count("min_pts", min_pts)
    min_cluster_size = checked_count("min_cluster_size", min_cluster_size)
    checked_count("threads", threads)
    index, table, cell_of, leaders = _grid(points, gamma)
    counts = np.bincount(cell_of + 1, minlength=1)[1:]
    dimensions = index.shape[0]
    steps = np.indices((3,) * dimensions).reshape(dimensions, -1).T[: 3**dimensions // 2] - 1.0
    roots = np.arange(len(leaders))
    dense = counts >= min_pts
    _join(index, table, leaders, dense, np.ascontiguousarray(steps), roots)
    kept = np.bincount(roots, counts * dense, len(roots)) >= min_cluster_size
    numbers = np.where(kept, np.cumsum(kept) - 1, -1)
    labels = np.append(numbers[roots], -1).astype(np.int32)[cell_of]
    if checked_missing(missing) == "assign":
        array = checked_points(points)
        assign_incomplete(array, checked_gamma(gamma, array.dtype), labels)
    return labels


def cell_leaders(points: ArrayLike, gamma: float) -> np.ndarray:
    """Return the index of the first point of each occupied cell, in rising order."""
    return _grid(points, gamma)[3]


def _grid(points: ArrayLike, gamma: float) -> tuple[np.ndarray, ...]:
    array = checked_points(points)
    with np.errstate(all="ignore"):
        index = np.floor(array.T / checked_gamma(gamma, array.dtype)).astype(np.float64, order="C")
    table = np.full(2 << len(array).bit_length(), -1, np.int32)
    cell_of = np.empty(len(array), np.int32)
    leaders = np.empty(len(array), np.int64)
    count = _fill(index, table, cell_of, leaders, np.empty(len(index)))
    return index, table, cell_of, leaders[:count]


@kernel
def _slot(index: np.ndarray, table: np.ndarray, leaders: np.ndarray, key: np.ndarray) -> int:
    mixed = 0
    for value in key:
        mixed = (mixed + int(min(max(value, -1e18), 1e18))) * MIXER
    slot = (mixed >> 32) & (len(table) - 1)
    while table[slot] >= 0:
        same = True
        for axis in range(len(key)):
            same &= index[axis, leaders[table[slot]]] == key[axis]
        if same:
            break
        slot = (slot + 1) & (len(table) - 1)
    return slot


@kernel
def _fill(
    index: np.ndarray, table: np.ndarray, cell_of: np.ndarray, leaders: np.ndarray, key: np.ndarray
) -> int:
    count = 0
    for point in range(len(cell_of)):
        finite, same = True, point > 0
        for axis in range(len(key)):
            same &= key[axis] == index[axis, point]
            key[axis] = index[axis, point]
            finite &= abs(key[axis]) < np.inf
        if not finite:
            cell_of[point] = -1
        elif same:
            cell_of[point] = cell_of[point - 1]
        else:
            slot = _slot(index, table, leaders, key)
            if table[slot] < 0:
                table[slot], leaders[count] = count, point
                count += 1
            cell_of[point] = table[slot]
    return count


@kernel
def _find_root(parent: np.ndarray, cell: int) -> int:
    while parent[cell] != cell:
        parent[cell] = parent[parent[cell]]
        cell = parent[cell]
    return cell


@kernel
def _join(
    index: np.ndarray,
    table: np.ndarray,
    leaders: np.ndarray,
    dense: np.ndarray,
    steps: np.ndarray,
    parent: np.ndarray,
) -> None:
    key = np.empty(len(index))
    for cell in range(len(leaders)):
        for step in range(len(steps) if dense[cell] else 0):
            exact = True
            for axis in range(len(key)):
                key[axis] = index[axis, leaders[cell]] + steps[step, axis]
                exact &= key[axis] - index[axis, leaders[cell]] == steps[step, axis]
            other = table[_slot(index, table, leaders, key)]
            if exact and other >= 0 and dense[other]:
                one, two = _find_root(parent, cell), _find_root(parent, other)
                parent[max(one, two)] = min(one, two)
    for cell in range(len(parent)):
        parent[cell] = parent[parent[cell]]
