"""Runs of points with one label. In scan order there are few, so work on them is quick."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE, first_bit
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.jit.vectors import WIDTH, bits_of, put_vector, vector_at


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
        count = len(clusters)
        out = Runs(np.empty_like(self.spans), np.empty(count + 1, int), np.empty(count, int))
        return Runs(out.spans[: copy_runs(self, clusters, out)], out.firsts, out.points)

    def where(self, chosen: np.ndarray) -> "Runs":
        """The runs of the clusters whose value in `chosen` is not zero."""
        (clusters,) = chosen.nonzero()
        return self if len(clusters) == len(chosen) else self.take(clusters)

    def merged(self, owners: np.ndarray) -> "Runs":
        """The runs with one cluster for all that have the same owner."""
        if len(set(owners.tolist())) == len(owners):
            return self
        order = owners.argsort(kind="stable")
        spans, firsts, points = self.take(order)
        is_first, owners = np.ones(len(firsts), np.bool_), owners[order]
        is_first[1:-1] = owners[1:] != owners[:-1]
        (starts,) = is_first.nonzero()
        return Runs(spans, firsts[starts], np.add.reduceat(points, starts[:-1]))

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
    firsts, before = [groups[0].firsts[:1]], 0
    for group in groups:
        firsts.append(group.firsts[1:] + before)
        before += len(group.spans)
    spans, _, points = zip(*groups)
    return Runs(np.concatenate(spans), np.concatenate(firsts), np.concatenate(points))


def find_runs(labels: np.ndarray, scratch: Scratch) -> Runs:
    """Split labels, which count from 0, into runs."""
    starts, tags = scratch.lend((2, len(labels) + 1), np.uint32)
    total, count = list_runs(labels, starts, tags)
    return sorted_runs(starts[: total + 1], tags[:total], count)


def sorted_runs(starts: np.ndarray, tags: np.ndarray, count: int) -> Runs:
    """The runs of `count` clusters, from runs in scan order. A run's tag is its label + 1."""
    out = Runs(np.empty((len(tags), 2), int), np.zeros(count + 1, int), np.zeros(count, int))
    return Runs(out.spans[: sort_runs(starts, tags, out)], out.firsts, out.points)


@bare_kernel
def list_runs(labels: np.ndarray, out_starts: np.ndarray, out_tags: np.ndarray) -> tuple[int, int]:
    """List where each run starts, and then the end. Count the runs and the clusters."""
    size, count = len(labels), 0
    out_starts[0], total = 0, min(size, 1)
    for first in range(1, size, 64):
        changes = np.uint64(0)
        if first + 64 <= size:
            for lane in range(0, 64, WIDTH):
                differs = vector_at(labels, first + lane) != vector_at(labels, first + lane - 1)
                changes |= bits_of(differs) << np.uint64(lane)
        else:
            for lane in range(size - first):
                changes |= np.uint64(labels[first + lane] != labels[first + lane - 1]) << lane
        while changes:
            out_starts[total], total = np.uint64(first) + first_bit(changes), total + 1
            changes &= changes - ONE
    out_starts[total] = size
    for run in range(total):
        out_tags[run] = tag = labels[out_starts[run]] + 1
        count = max(count, tag)
    return total, count


@bare_kernel
def sort_runs(starts: np.ndarray, tags: np.ndarray, out: Runs) -> int:
    """Fill `out`, whose counts come as zeros, by a counting sort. Return how many runs it has."""
    spans, firsts, points = out
    for tag in tags:
        if tag:
            firsts[tag - 1] += 1
    for label in range(len(points)):
        firsts[label + 1] += firsts[label]
    for run in range(len(tags) - 1, -1, -1):  # Each cluster's end counts down to its start.
        if tags[run]:
            label = tags[run] - 1
            firsts[label] -= 1
            spans[firsts[label], 0], spans[firsts[label], 1] = starts[run], starts[run + 1]
            points[label] += np.int64(starts[run + 1] - starts[run])
    return firsts[len(points)]


@bare_kernel
def copy_runs(runs: Runs, clusters: np.ndarray, out: Runs) -> int:
    """Copy some of the clusters, and count their runs."""
    out.firsts[0] = count = 0
    for place, cluster in enumerate(clusters):
        for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
            out.spans[count, 0], out.spans[count, 1] = runs.spans[run, 0], runs.spans[run, 1]
            count += 1
        out.firsts[place + 1], out.points[place] = count, runs.points[cluster]
    return count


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
        first, end = runs.spans[run, 0], runs.spans[run, 1]
        if end - first >= WIDTH:
            for point in range(first, end, WIDTH):
                put_vector(out, min(point, end - WIDTH), value)
        else:
            for step in range(WIDTH - 1):  # A fixed count, so there is no branch to mispredict.
                out[np.uint64(min(first + step, end - 1))] = value
