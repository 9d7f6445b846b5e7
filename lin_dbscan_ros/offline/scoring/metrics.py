"""Compare clusters with true labels. Every score comes from one sparse contingency table.

A score that has no value, such as the precision of no clusters at all, is NaN.
"""

import math
from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.errors import InputError

INDICES = ("precision", "recall", "f", "rand", "jaccard", "fm", "nmi", "ari")
MIN_OBJECT_POINTS = 200
MOSD_FIRST_OBJECT = 20  # In mOSD, 0 is no reading and 1 to 9 are the table.
PIECE = 0.1  # A cluster holds a piece of an object from this share of the object's points.


@dataclass(frozen=True, eq=False)
class Contingency:
    """`count[i]` points are in the true class `row[i]` and in the cluster `column[i]`."""

    row: np.ndarray
    column: np.ndarray
    count: np.ndarray
    classes: np.ndarray  # The true label of each row.
    clusters: np.ndarray  # The found label of each column.
    class_sizes: np.ndarray
    cluster_sizes: np.ndarray


@dataclass(frozen=True)
class ObjectCounts:
    """How many objects were there, found, and found rightly. Add the counts of several frames."""

    true: int = 0
    found: int = 0
    matched: int = 0
    split: int = 0  # True objects with pieces in two or more clusters.
    merged: int = 0  # True objects that share a cluster with a piece of something else.
    missed: int = 0  # True objects with most of their points in no cluster.

    def __add__(self, other: "ObjectCounts") -> "ObjectCounts":
        return ObjectCounts(*(a + b for a, b in zip(astuple(self), astuple(other))))

    @property
    def precision(self) -> float:
        """The share of found objects that are true."""
        return ratio(self.matched, self.found)

    @property
    def recall(self) -> float:
        """The share of true objects that were found."""
        return ratio(self.matched, self.true)

    @property
    def f1(self) -> float:
        """The harmonic mean of precision and recall."""
        return ratio(2 * self.matched, self.true + self.found)

    @property
    def over_segmentation(self) -> float:
        """The share of true objects that are split."""
        return ratio(self.split, self.true)

    @property
    def under_segmentation(self) -> float:
        """The share of true objects that are merged."""
        return ratio(self.merged, self.true)


def contingency(truth: ArrayLike, labels: ArrayLike) -> Contingency:
    """Count the points of each pair of true and found label. Labels may be numbers or text."""
    true, found = np.ravel(truth), np.ravel(labels)
    if len(true) != len(found):
        raise InputError(f"there are {len(true):,} true labels for {len(found):,} points")
    # A frame is mostly runs of equal labels, and sorting the runs is far quicker than the points.
    is_start = np.ones(len(true), bool)
    is_start[1:] = (true[1:] != true[:-1]) | (found[1:] != found[:-1])
    starts = np.flatnonzero(is_start)
    lengths = np.diff(starts, append=len(true))
    classes, rows = np.unique(true[starts], return_inverse=True)
    clusters, columns = np.unique(found[starts], return_inverse=True)
    cells, cell = np.unique(rows.astype(np.int64) * len(clusters) + columns, return_inverse=True)
    row, column = np.divmod(cells, max(len(clusters), 1))
    count, class_sizes, cluster_sizes = (
        np.bincount(group, lengths).astype(np.int64) for group in (cell, rows, columns)
    )
    return Contingency(row, column, count, classes, clusters, class_sizes, cluster_sizes)


def indices(truth: ArrayLike, labels: ArrayLike) -> dict[str, float]:
    """The paper's seven indices and the adjusted Rand index, by the names in `INDICES`.

    As in the paper, noise counts as one ordinary cluster.

    >>> indices([0, 0, 0, 1], [5, 5, 6, 6])["precision"]
    0.5
    """
    table = contingency(truth, labels)
    if not len(table.count):
        return dict.fromkeys(INDICES, math.nan)
    # Python's integers: products of these counts overflow 64 bits on a single frame.
    both, true, found = map(_pairs, (table.count, table.class_sizes, table.cluster_sizes))
    pairs = _pairs(table.count.sum(keepdims=True))
    wrong = true + found - 2 * both
    above_chance = 2 * (both * pairs - true * found)
    return {
        "precision": ratio(both, found),
        "recall": ratio(both, true),
        "f": ratio(2 * both, true + found),
        "rand": ratio(pairs - wrong, pairs),
        "jaccard": ratio(both, true + found - both),
        "fm": both / math.sqrt(true * found) if both else 0.0,
        "nmi": _normalised_mutual_information(table),
        "ari": above_chance / (above_chance + wrong * pairs) if wrong else 1.0,
    }


def count_objects(
    truth: ArrayLike, labels: ArrayLike, *, first_object: int, min_points: int = MIN_OBJECT_POINTS
) -> ObjectCounts:
    """Match clusters with true objects, at an intersection over union above one half.

    True labels below `first_object` are background, and negative `labels` are noise. Objects and
    clusters count from `min_points` points.
    """
    table = contingency(truth, labels)
    is_object = (table.classes >= first_object) & (table.class_sizes >= min_points)
    is_found = (table.clusters >= 0) & (table.cluster_sizes >= min_points)
    row, column, count = table.row, table.column, table.count
    class_size = table.class_sizes[row]
    piece = (table.clusters[column] >= 0) & (class_size >= min_points)
    piece &= count >= PIECE * class_size
    pieces_of_class = np.bincount(row[piece], minlength=len(table.classes))
    pieces_in_cluster = np.bincount(column[piece], minlength=len(table.clusters))
    merged = np.unique(row[piece & is_object[row] & (pieces_in_cluster[column] > 1)])
    unclustered = (table.clusters[column] < 0) & (2 * count > class_size)
    return ObjectCounts(
        true=int(is_object.sum()),
        found=int(is_found.sum()),
        matched=int((_overlaps(table) & is_object[row] & is_found[column]).sum()),
        split=int((is_object & (pieces_of_class > 1)).sum()),
        merged=len(merged),
        missed=int((unclustered & is_object[row]).sum()),
    )


def matched_labels(truth: ArrayLike, labels: ArrayLike) -> dict[int, int]:
    """The found label of each true one that has a match.

    >>> matched_labels([1, 1, 1, 2], [5, 5, 6, 6])
    {1: 5}
    """
    table = contingency(truth, labels)
    match = _overlaps(table)
    true, found = table.classes[table.row[match]], table.clusters[table.column[match]]
    return dict(zip(true.tolist(), found.tolist()))


def ratio(part: float, whole: float) -> float:
    """`part / whole`, or NaN for a share of nothing."""
    return part / whole if whole else math.nan


def _overlaps(table: Contingency) -> np.ndarray:
    """Which pairs have an IoU above one half. Nothing can match twice, so no solver is needed."""
    union = table.class_sizes[table.row] + table.cluster_sizes[table.column] - table.count
    return 2 * table.count > union


def _pairs(sizes: np.ndarray) -> int:
    return int((sizes * (sizes - 1) // 2).sum())


def _normalised_mutual_information(table: Contingency) -> float:
    if min(len(table.classes), len(table.clusters)) == 1:
        return float(len(table.classes) == len(table.clusters))
    true, found, joint = map(_entropy, (table.class_sizes, table.cluster_sizes, table.count))
    return min(max((true + found - joint) / math.sqrt(true * found), 0.0), 1.0)


def _entropy(sizes: np.ndarray) -> float:
    # Sorted, so that equal partitions give equal sums and an NMI of exactly 1.
    shares = np.sort(sizes) / sizes.sum()
    return float(-(shares * np.log(shares)).sum())
