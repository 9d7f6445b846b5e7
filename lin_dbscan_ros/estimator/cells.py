"""What a fit keeps: the occupied cells, with their weights and clusters."""

from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.clustering import cell_numbers, lin_dbscan, missing
from lin_dbscan_ros.clustering.checks import MAX_DIMENSIONS
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require

MAX_PAIRS = 20_000_000  # Of neighbours held at once: about 1 GB.
TOUCHING = 1.5  # Cell indices are whole, so a distance under this is one of 1 at most.
ROUNDING = 1e-9  # Ten weights of 0.1 add up to a little under 1.


class FittedCells(NamedTuple):
    gamma: np.floating
    min_pts: int
    cell: np.ndarray  # (m, d) floor(point / gamma).
    weight: np.ndarray
    label: np.ndarray

    def predict(self, points: np.ndarray) -> np.ndarray:
        """Give each point its cell's label. If it makes an empty cell dense, a touching cell's."""
        with np.errstate(over="ignore"):
            place = points.astype(self.gamma.dtype) / self.gamma
        labels = np.full(len(points), -1, np.int32)
        rows = np.flatnonzero(np.isfinite(place).all(axis=1))
        own = _nearest(self.cell, np.floor(place[rows]), 0.5)
        labels[rows] = np.append(self.label, -1)[own]
        if self.min_pts == 1:
            rows, clustered = rows[own == len(self.cell)], self.label >= 0
            # A point is within 1.5 cells of the middle of just those cells that touch its own.
            near = _nearest(self.cell[clustered], place[rows].astype(float) - 0.5, TOUCHING)
            labels[rows] = np.append(self.label[clustered], -1)[near]
        return labels

    def assign_incomplete(self, points: np.ndarray, labels: np.ndarray) -> None:
        """Label the rows with a NaN, in place."""
        voters = missing.Voters(self.cell, self.weight, self.label)
        missing.assign_by_vote(points, self.gamma, voters, labels)


def fit_cells(
    points: np.ndarray,
    gamma: np.floating,
    min_pts: int,
    min_size: int,
    weights: np.ndarray | None = None,
    threads: int = 1,
) -> tuple[FittedCells, np.ndarray]:
    """Lin-DBSCAN with weights, in any number of dimensions. Return the cells, and the labels."""
    index, cell_of_point = _occupied_cells(points, gamma)
    weight = np.bincount(cell_of_point + 1, weights, len(index) + 1)[1:]
    dense = weight >= min_pts - ROUNDING
    if points.shape[1] <= MAX_DIMENSIONS:
        joined = lin_dbscan(index[dense], 1.0, threads=threads)
    else:
        joined = components(kd_tree(index[dense]), TOUCHING, np.inf)
    large = np.bincount(joined, weight[dense]) >= min_size - ROUNDING
    label = np.full(len(index) + 1, -1, np.int32)  # The last is for points that are in no cell.
    label[:-1][dense] = np.where(large, np.cumsum(large) - 1, -1)[joined]
    present = weight > 0
    cells = FittedCells(gamma, min_pts, index[present], weight[present], label[:-1][present])
    labels = label[cell_of_point]
    if not present.all():  # Rows of weight 0 are labelled as new rows would be.
        absent = ~np.append(present, True)[cell_of_point]
        labels[absent] = cells.predict(points[absent])
    return cells, labels


def kd_tree(points: np.ndarray) -> Any:
    return require("scipy.spatial", "This use of LinDBSCAN").cKDTree(points)


def components(tree: Any, radius: float, norm: float) -> np.ndarray:
    """Label the connected components of a tree's points, which are joined within `radius`."""
    if tree.count_neighbors(tree, radius, p=norm) > 2 * MAX_PAIRS:
        raise InputError(f"over {MAX_PAIRS:,} pairs of cells touch: reduce X to 8 columns or fewer")
    sparse = require("scipy.sparse", "This use of LinDBSCAN")
    pairs = tree.query_pairs(radius, p=norm, output_type="ndarray")
    graph = sparse.coo_matrix((np.ones(len(pairs), bool), pairs.T), (tree.n, tree.n))
    return require("scipy.sparse.csgraph", "LinDBSCAN").connected_components(graph, False)[1]


def _occupied_cells(points: np.ndarray, gamma: np.floating) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells' indices, and each point's row of them or -1."""
    if points.shape[1] <= MAX_DIMENSIONS:
        numbers = cell_numbers(points, gamma)
        firsts = np.searchsorted(np.maximum.accumulate(numbers), range(numbers.max(initial=-1) + 1))
        return np.floor(points[firsts] / gamma), numbers
    with np.errstate(over="ignore"):
        cells = np.floor(points / gamma)
    finite, numbers = np.isfinite(cells).all(axis=1), np.full(len(points), -1)
    index, inverse = np.unique(cells[finite], axis=0, return_inverse=True)
    numbers[finite] = inverse.ravel()
    return index, numbers


def _nearest(cells: np.ndarray, places: np.ndarray, within: float) -> np.ndarray:
    """The row of `cells` that is nearest to each place on its furthest axis, or their count."""
    return kd_tree(cells).query(places, p=np.inf, distance_upper_bound=within)[1]
