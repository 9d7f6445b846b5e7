"""Join and cut clusters, without a pass over the points of those that are not cut."""

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.objects.runs import Runs

CUT = -1  # As an owner: each point of the cluster has a label of its own.


def regroup(
    runs: Runs, owners: np.ndarray, labels: np.ndarray, count: int, scratch: Scratch
) -> Runs:
    """Give each cluster its owner's label, of `count` in all. Labels with no point are dropped."""
    pieces = scratch.lend((len(runs.spans) + len(labels), 3), np.int32)
    size = list_pieces(runs, owners, labels, pieces)
    out = Runs(
        np.empty((size, 2), np.int64), np.empty(count + 1, np.int64), np.zeros(count, np.int64)
    )
    count = sort_pieces(pieces, np.zeros(count, np.int64), out)
    return Runs(out.spans, out.firsts[: count + 1], out.points[:count])


@bare_kernel
def list_pieces(runs: Runs, owners: np.ndarray, labels: np.ndarray, out: np.ndarray) -> int:
    """List the start, the end and the label of each new run. Count them."""
    size = 0
    for cluster in range(len(owners)):
        for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
            start, last = runs.spans[run, 0], runs.spans[run, 1]
            while start < last:
                label, end = owners[cluster], last
                if label == CUT:
                    label, end = labels[start], start + 1
                    while end < last and labels[np.uint64(end)] == label:
                        end += 1
                out[size, 0], out[size, 1], out[size, 2] = start, end, label
                start, size = end, size + 1
    return size


@bare_kernel
def sort_pieces(pieces: np.ndarray, places: np.ndarray, out: Runs) -> int:
    """A counting sort by label. `places` and `out.points` come as zeros. Count the clusters."""
    spans, firsts, points = out
    for piece in range(len(spans)):
        places[pieces[piece, 2]] += 1
        points[pieces[piece, 2]] += pieces[piece, 1] - pieces[piece, 0]
    count = firsts[0] = 0
    for label in range(len(places)):
        if places[label]:
            firsts[count + 1], points[count] = firsts[count] + places[label], points[label]
            places[label], count = firsts[count], count + 1
    for piece in range(len(spans)):
        place = places[pieces[piece, 2]]
        spans[place, 0], spans[place, 1] = pieces[piece, 0], pieces[piece, 1]
        places[pieces[piece, 2]] += 1
    return count
