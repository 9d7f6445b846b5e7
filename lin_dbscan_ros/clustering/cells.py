"""Passes over runs and numbered cells: count their points, and label them."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.masks import rank
from lin_dbscan_ros.clustering.runs import Runs
from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE
from lin_dbscan_ros.jit.intrinsics import LANES, store_lanes

UNLABELLED = -2


class Numbering(NamedTuple):
    """For each brick that runs refer to."""

    bricks: np.ndarray
    first_cell: np.ndarray


class Clusters(NamedTuple):
    """For each cell."""

    root: np.ndarray  # Its union-find parent, and after `settle_clusters` its root.
    label: np.ndarray  # Of the cluster, if this is its root.


@inline
def _cell_of(numbering: Numbering, runs: Runs, run: int) -> np.uint64:
    brick, bit = runs.cell[run] >> 6, runs.cell[run] & 63
    return numbering.first_cell[brick] + rank(numbering.bricks[brick, 0], ONE << bit)


@bare_kernel
def count_points(numbering: Numbering, runs: Runs, out_counts: np.ndarray) -> None:
    for run in range(len(runs.cell)):
        out_counts[_cell_of(numbering, runs, run)] += runs.start[run + 1] - runs.start[run]


@bare_kernel
def find_leaders(numbering: Numbering, runs: Runs, out_first_point: np.ndarray) -> None:
    for run in range(len(runs.cell) - 1, -1, -1):
        out_first_point[_cell_of(numbering, runs, run)] = runs.start[run]


@bare_kernel
def settle_clusters(min_size: int, counts: np.ndarray, clusters: Clusters) -> None:
    """Point each cell at its root, and label small clusters -1. It adds up `counts` at roots."""
    root, label = clusters
    for cell in range(len(root)):
        root[cell] = root[root[cell]]  # A parent comes before its child: one pass will do.
    if min_size > 1:
        for cell in range(len(root)):
            if root[cell] != cell:
                counts[root[cell]] += counts[cell]
        for cell in range(len(root)):
            label[cell] = label[cell] if counts[cell] >= min_size else -1


@bare_kernel
def merge_runs(
    numbering: Numbering, runs: Runs, clusters: Clusters, out_roots: np.ndarray
) -> tuple[int, int]:
    """Make `runs` into longer ones, each with a label + 1 in place of a cell.

    Clusters count from 0 as they are met. Return how many runs there are, and how many roots.
    """
    kept, count, last = 0, 0, UNLABELLED
    for run in range(len(runs.cell)):
        root = clusters.root[_cell_of(numbering, runs, run)]
        if clusters.label[root] == UNLABELLED:
            clusters.label[root], out_roots[np.uint64(count)], count = count, root, count + 1
        label = clusters.label[root]
        runs.start[np.uint64(kept)], runs.cell[np.uint64(kept)] = runs.start[run], label + 1
        kept, last = kept + (label != last), label
    runs.start[kept] = runs.start[len(runs.cell)]
    return kept, count


@bare_kernel
def paint(runs: Runs, values: np.ndarray, labels: np.ndarray) -> None:
    """Label the points of merged runs. `values` starts with the label of noise."""
    for run in range(len(runs.cell)):
        label = values[runs.cell[run]]
        point, end = np.int64(runs.start[run]), np.int64(runs.start[run + 1])
        # A vector overshoots, and the next run paints over the excess. So most runs take one store.
        while point + LANES <= len(labels):
            store_lanes(labels, point, label)
            point += LANES
            if point >= end:
                break
        while point < end:
            labels[point] = label
            point += 1
