"""Runs of points with one label. In scan order there are few, so work on them is quick."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import BLOCK, list_marks
from lin_dbscan_ros.jit.buffers import Scratch


class Runs(NamedTuple):
    """The runs that are not noise, cluster by cluster."""

    spans: np.ndarray  # (r, 2) the first point of each, and the one after its last.
    firsts: np.ndarray  # (k + 1,) cluster k has the runs from [k] up to [k + 1].
    points: np.ndarray  # (k,) how many points each cluster has.

    def first_points(self) -> np.ndarray:
        """(k,) the index of each cluster's first point."""
        return np.minimum.reduceat(self.spans[:, 0], self.firsts[:-1])

    def take(self, clusters: np.ndarray) -> "Runs":
        """The runs of these `clusters`, in their order."""
        spans, firsts = np.empty_like(self.spans), np.zeros(len(clusters) + 1, np.int64)
        copy_runs(self, clusters, spans, firsts)
        return Runs(spans[: firsts[-1]], firsts, self.points[clusters])

    def without_empty(self) -> "Runs":
        """The runs of the clusters that have points."""
        return self.take(np.flatnonzero(self.points))

    def merged(self, owners: np.ndarray) -> "Runs":
        """The runs with one cluster for all that have the same owner."""
        if len(set(owners.tolist())) == len(owners):
            return self
        order = np.argsort(owners, kind="stable")
        spans, firsts, points = self.take(order)
        starts = np.flatnonzero(np.diff(owners[order], prepend=-1))
        return Runs(spans, np.append(firsts[starts], len(spans)), np.add.reduceat(points, starts))

    def labels(self, size: int) -> np.ndarray:
        """(size,) int32: each point's cluster, or -1."""
        labels = np.empty(size, np.int32)
        write_labels(self, labels)
        return labels

    def fill(self, out: np.ndarray, values: ArrayLike) -> None:
        """Write each cluster's value, or one for all, at its points."""
        fill_runs(self, np.full(len(self.points), values, out.dtype), out)


def join_runs(groups: list[Runs]) -> Runs:
    """The clusters of all `groups`, one group after the other."""
    firsts = [groups[0].firsts[:1]]
    for before, group in zip(np.cumsum([0] + [len(each.spans) for each in groups]), groups):
        firsts.append(group.firsts[1:] + before)
    spans, _, points = zip(*groups)
    return Runs(np.concatenate(spans), np.concatenate(firsts), np.concatenate(points))


def find_runs(labels: np.ndarray, scratch: Scratch) -> Runs:
    """Split labels, which count from 0, into runs."""
    edges = scratch.lend((len(labels) + 1,), np.int64)
    total, clustered, count = list_edges(labels, np.empty(BLOCK, np.uint8), edges)
    spans = np.empty((clustered, 2), np.int64)
    runs = Runs(spans, np.zeros(count + 1, np.int64), np.zeros(count, np.int64))
    sort_runs(labels, edges[: total + 1], *runs)
    return runs


@bare_kernel
def list_edges(labels: np.ndarray, marks: np.ndarray, edges: np.ndarray) -> tuple[int, int, int]:
    """List where each run starts, and then the end. Count runs, those not noise, and clusters."""
    edges[0], total = 0, min(len(labels), 1)
    for first in range(1, len(labels), BLOCK):
        block = labels[first : first + BLOCK]
        mark_changes(labels[first - 1 :], block, marks)
        total = list_marks(marks, len(block), first, edges, total)
    edges[total] = len(labels)
    clustered = count = 0
    for run in range(total):
        clustered, count = clustered + (labels[edges[run]] >= 0), max(count, labels[edges[run]] + 1)
    return total, clustered, count


@inline
def mark_changes(before: np.ndarray, block: np.ndarray, marks: np.ndarray) -> None:
    """Mark the labels of a `block` that differ from those `before` them."""
    for point in range(len(block)):
        marks[point] = block[point] != before[point]


@bare_kernel
def sort_runs(
    labels: np.ndarray, edges: np.ndarray, spans: np.ndarray, firsts: np.ndarray, points: np.ndarray
) -> None:
    """Fill the arrays of `Runs`, which come as zeros, by a counting sort."""
    for run in range(len(edges) - 1):
        label = labels[edges[run]]
        if label >= 0:
            firsts[label] += 1
    for label in range(len(points)):
        firsts[label + 1] += firsts[label]
    for run in range(len(edges) - 2, -1, -1):  # Each cluster's end counts down to its start.
        label = labels[edges[run]]
        if label >= 0:
            firsts[label] -= 1
            spans[firsts[label], 0], spans[firsts[label], 1] = edges[run], edges[run + 1]
            points[label] += edges[run + 1] - edges[run]


@bare_kernel
def copy_runs(runs: Runs, clusters: np.ndarray, spans: np.ndarray, firsts: np.ndarray) -> None:
    """Fill the `spans` and `firsts` of some of the clusters."""
    count = 0
    for place, cluster in enumerate(clusters):
        for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
            spans[count, 0], spans[count, 1] = runs.spans[run, 0], runs.spans[run, 1]
            count += 1
        firsts[place + 1] = count


@bare_kernel
def write_labels(runs: Runs, labels: np.ndarray) -> None:
    """Write each point's cluster, or -1."""
    for point in range(len(labels)):
        labels[point] = -1
    for cluster in range(len(runs.points)):
        fill_cluster(runs, cluster, cluster, labels)


@bare_kernel
def fill_runs(runs: Runs, values: np.ndarray, out: np.ndarray) -> None:
    """Write each cluster's value at its points."""
    for cluster, value in enumerate(values):
        fill_cluster(runs, cluster, value, out)


@inline
def fill_cluster(runs: Runs, cluster: int, value: int, out: np.ndarray) -> None:
    """Write a value at a cluster's points."""
    for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
        for point in range(np.uint64(runs.spans[run, 0]), np.uint64(runs.spans[run, 1])):
            out[point] = value
