"""From points to labels."""

from concurrent.futures import ThreadPoolExecutor
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.clustering.cells import find_leaders
from lin_dbscan_ros.clustering.checks import (
    checked_count,
    checked_gamma,
    checked_missing,
    checked_points,
)
from lin_dbscan_ros.clustering.grid import Map, Part, shares
from lin_dbscan_ros.clustering.missing import assign_incomplete
from lin_dbscan_ros.clustering.naming import name_cells, paint, settle_clusters
from lin_dbscan_ros.jit.buffers import Buffers, borrowed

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

    labels = np.empty(len(array), np.int32)
    if threads > 1:
        own = [Buffers() for _ in range(threads)]
        with ThreadPoolExecutor(threads) as pool:
            _label(array, side, min_pts, min_size, labels, own, pool.map)
    else:
        with borrowed() as buffers:
            _label(array, side, min_pts, min_size, labels, [buffers], map)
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
        leaders = np.empty_like(part.tally(part.grid))
        find_leaders(part.starts, part.homes, leaders)
    return leaders[part.met[part.met > 0]].astype(np.int64)


def _label(
    points: np.ndarray,
    gamma: np.floating,
    min_pts: int,
    min_size: int,
    labels: np.ndarray,
    buffers: list[Buffers],
    each: Map,
) -> None:
    """Label the points in one part for each of the `buffers`. `each` maps work over the parts."""
    spans = shares(len(points), len(buffers))
    parts = list(each(lambda span, own: Part(points[span], gamma, own), spans, buffers))
    grid = parts[0].grid
    places = [slice(None), *(grid.merge(part.grid) for part in parts[1:])]
    grid.number_cells()
    counts = reduce(np.add, each(Part.tally, parts, [grid] * len(parts), places))

    parent = grid.join(counts, min_pts, len(parts), each)
    names = np.empty(grid.cells, np.int32)
    settle_clusters(parent, counts, min_size, names)
    clusters = 0
    for part in parts:
        clusters = name_cells(part.met, parent, names, clusters)
    list(each(lambda part, span: paint(names, part.starts, part.homes, labels[span]), parts, spans))
