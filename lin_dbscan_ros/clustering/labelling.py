"""From points to labels."""

from concurrent.futures import ThreadPoolExecutor
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.clustering.checks import (
    checked_count,
    checked_gamma,
    checked_missing,
    checked_points,
)
from lin_dbscan_ros.clustering.grid import Map, Part, shares
from lin_dbscan_ros.clustering.missing import assign_incomplete
from lin_dbscan_ros.clustering.runs import Runs
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.buffers import Buffers, borrowed
from lin_dbscan_ros.jit.intrinsics import LANES, store_lanes

UNLABELLED = -2
MIN_POINTS_PER_THREAD = 100_000  # Fewer are done before a thread has started.
MAX_THREADS = 16  # Each has a count and a parent for every cell.


def lin_dbscan(
    points: ArrayLike,
    gamma: float,
    min_pts: int = 1,
    min_cluster_size: int = 1,
    threads: int = 1,
    missing: str = "noise",
) -> np.ndarray:
    """Label (n, d) points with their clusters, in time and memory linear in n.

    Args:
        points: 1 to 8 columns. Arrays of float32 or float64 are read in place, in any layout.
        gamma: The side of a cell, in the points' unit. A point's cell is `floor(point / gamma)`.
        min_pts: The points that make a cell dense. Dense cells that touch, if only at a corner,
            are one cluster. Points in other cells are noise.
        min_cluster_size: Clusters with fewer points are noise.
        threads: The most threads to use. The labels do not depend on it.
        missing: What becomes of a row with a NaN: "noise", or "assign" for the commonest cluster
            among the cells that agree with the coordinates that it has.

    Returns:
        (n,) int32: -1 for noise, and clusters from 0 in the order of their first points.

    Raises:
        InputError: A `ValueError` that names the bad argument.

    >>> lin_dbscan([[0.5, 0.5], [1.5, 1.5], [3.5, 3.5]], gamma=1.0).tolist()
    [0, 0, 1]
    """
    array = checked_points(points)
    side = checked_gamma(gamma, array.dtype)
    min_pts = checked_count("min_pts", min_pts)
    min_size = checked_count("min_cluster_size", min_cluster_size)
    useful = min(len(array) // MIN_POINTS_PER_THREAD, MAX_THREADS)
    threads = min(checked_count("threads", threads), useful)
    missing = checked_missing(missing)

    if threads > 1:
        own = [Buffers() for _ in range(threads)]
        with ThreadPoolExecutor(threads) as pool:
            labels = _label(array, side, (min_pts, min_size), own, pool.map)
    else:
        with borrowed() as buffers:
            labels = _label(array, side, (min_pts, min_size), [buffers], map)
    if missing == "assign":
        assign_incomplete(array, side, labels)
    return labels


def cell_leaders(points: ArrayLike, gamma: float) -> np.ndarray:
    """Return the index of the first point of each occupied cell, in rising order."""
    array = checked_points(points)
    side = checked_gamma(gamma, array.dtype)
    with borrowed() as buffers:
        part = Part(array, side, buffers)
        part.grid.number_cells()
        leaders = np.empty_like(part.count_points(part.grid))
        find_leaders(part.runs, leaders)
    return leaders[part.first_seen[part.first_seen > 0]].astype(np.int64)


def cell_numbers(points: np.ndarray, gamma: np.floating) -> np.ndarray:
    """Number the cells of checked points by their first points. Return each point's, or -1."""
    with borrowed() as buffers:
        part = Part(points, gamma, buffers)
        part.grid.number_cells()
        number = np.full(len(part.count_points(part.grid)), -1, np.int32)
        number[part.first_seen[part.first_seen > 0]] = np.arange(len(number) - 1)
        paint(number, part.runs, numbers := np.empty(len(points), np.int32))
    return numbers


def _label(
    points: np.ndarray, gamma: np.floating, least: tuple[int, int], own: list[Buffers], each: Map
) -> np.ndarray:
    """Label the points in parts, which have their `own` buffers. `each` maps work over parts."""
    min_pts, min_size = least
    spans = shares(len(points), len(own))
    parts = list(each(lambda span, buffers: Part(points[span], gamma, buffers), spans, own))
    grid = parts[0].grid
    rows = [slice(None), *(grid.add(part.grid.bricks) for part in parts[1:])]
    grid.number_cells()
    counts = reduce(np.add, each(Part.count_points, parts, [grid] * len(parts), rows))

    parent = grid.join(counts, min_pts, len(parts), each)
    cell_labels, labels = np.empty(grid.cells, np.int32), np.empty(len(points), np.int32)
    drop_small_clusters(min_size, parent, counts, cell_labels)
    clusters = 0
    for part in parts:
        clusters = label_cells(part.first_seen, parent, clusters, cell_labels)
    list(each(lambda part, span: paint(cell_labels, part.runs, labels[span]), parts, spans))
    return labels


@bare_kernel
def find_leaders(runs: Runs, out_first_point: np.ndarray) -> None:
    for run in range(len(runs.cell) - 1, -1, -1):
        out_first_point[runs.cell[run]] = runs.start[run]


@bare_kernel
def drop_small_clusters(
    min_size: int, parent: np.ndarray, counts: np.ndarray, cell_labels: np.ndarray
) -> None:
    """Point each cell at its root, and add its count there. Label roots -1 or UNLABELLED."""
    for cell in range(len(parent)):
        parent[cell] = parent[parent[cell]]  # A parent comes before its child: one pass will do.
    if min_size > 1:
        for cell in range(len(parent)):
            if parent[cell] != cell:
                counts[parent[cell]] += counts[cell]
    for cell in range(len(parent)):
        cell_labels[cell] = UNLABELLED if counts[cell] >= min_size else -1
    cell_labels[0] = -1


@bare_kernel
def label_cells(cells: np.ndarray, root: np.ndarray, clusters: int, cell_labels: np.ndarray) -> int:
    """Give each of the `cells` its root's label. New labels count on from `clusters`."""
    for cell in cells:
        label = cell_labels[root[cell]]
        if label == UNLABELLED:
            label = cell_labels[root[cell]] = clusters
            clusters += 1
        cell_labels[cell] = label
    return clusters


@bare_kernel
def paint(cell_labels: np.ndarray, runs: Runs, labels: np.ndarray) -> None:
    """Give the points of each run the label of its cell."""
    for run in range(len(runs.cell)):
        label = cell_labels[runs.cell[run]]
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
