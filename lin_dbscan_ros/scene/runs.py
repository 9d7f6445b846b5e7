"""Runs of points with one label. In scan order there are few, so work on them is quick."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel


class Runs(NamedTuple):
    """The runs that are not noise, cluster by cluster."""

    spans: np.ndarray  # (r, 2) the first point of each, and the one after its last.
    firsts: np.ndarray  # (k + 1,) cluster k has the runs from [k] up to [k + 1].
    points: np.ndarray  # (k,) how many points each cluster has.


def find_runs(labels: np.ndarray) -> Runs:
    """Split labels, which count from 0, into runs."""
    is_edge = np.ones(len(labels) + 1, np.bool_)
    np.not_equal(labels[1:], labels[:-1], out=is_edge[1:-1])
    edges = np.flatnonzero(is_edge)
    run_labels = labels[edges[:-1]]
    firsts = np.cumsum(np.bincount(run_labels + 1, minlength=1))
    firsts -= firsts[0]
    runs = Runs(np.empty((firsts[-1], 2), np.int64), firsts, np.zeros(len(firsts) - 1, np.int64))
    sort_runs(edges, run_labels, firsts.copy(), runs.spans, runs.points)
    return runs


def keep_clusters(labels: np.ndarray, runs: Runs, kept: np.ndarray) -> Runs:
    """Turn the clusters that are not `kept` into noise, and close up the others' numbers."""
    paint(runs.spans, runs.firsts, np.where(kept, np.cumsum(kept) - 1, -1), labels)
    counts = np.diff(runs.firsts)
    spans = runs.spans.compress(np.repeat(kept, counts), axis=0)
    return Runs(spans, np.append(0, np.cumsum(counts[kept])), runs.points[kept])


@kernel
def sort_runs(
    edges: np.ndarray, labels: np.ndarray, places: np.ndarray, spans: np.ndarray, points: np.ndarray
) -> None:
    """Put each run at the next place of its cluster, and count the clusters' points."""
    for run in range(len(labels)):
        label = labels[run]
        if label >= 0:
            spans[places[label], 0], spans[places[label], 1] = edges[run], edges[run + 1]
            points[label] += edges[run + 1] - edges[run]
            places[label] += 1


@kernel
def paint(spans: np.ndarray, firsts: np.ndarray, numbers: np.ndarray, labels: np.ndarray) -> None:
    """Give each cluster's points its new number."""
    for cluster in range(len(numbers)):
        number = numbers[cluster]
        for run in range(firsts[cluster], firsts[cluster + 1] if number != cluster else 0):
            for point in range(np.uint64(spans[run, 0]), np.uint64(spans[run, 1])):
                labels[point] = number
