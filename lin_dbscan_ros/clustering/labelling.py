"""From points to labels."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.clustering.cells import (
    UNLABELLED,
    Clusters,
    Numbering,
    count_points,
    find_leaders,
    merge_runs,
    paint,
    settle_clusters,
)
from lin_dbscan_ros.clustering.checks import (
    checked_count,
    checked_gamma,
    checked_missing,
    checked_points,
)
from lin_dbscan_ros.clustering.grid import Map, Part, fill_parts, shares
from lin_dbscan_ros.clustering.missing import assign_incomplete
from lin_dbscan_ros.clustering.runs import Runs
from lin_dbscan_ros.jit.buffers import Buffers, borrowed

NO_COUNTS = np.empty(0, np.uint32)  # Where every cell is dense and every cluster stays.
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
        with ExitStack() as stack, ThreadPoolExecutor(threads - 1) as pool:
            own = [stack.enter_context(borrowed()) for _ in range(threads)]
            labels = _label(array, side, (min_pts, min_size), own, partial(_map_in_threads, pool))
    else:
        with borrowed() as buffers:
            labels = _label(array, side, (min_pts, min_size), [buffers], map)
    if missing == "assign":
        assign_incomplete(array, side, labels)
    return labels


def label_runs(
    points: np.ndarray, gamma: float, min_pts: int, buffers: Buffers
) -> tuple[np.ndarray, np.ndarray, int]:
    """`lin_dbscan` for checked points, as runs of one label. Nothing is written for each point.

    Return where the runs start and the last one ends, their labels + 1, and the count of clusters.
    Both arrays are in the `buffers`.
    """
    runs, grid = _numbered_part(points, checked_gamma(gamma, points.dtype), buffers)
    numbering, counts = Numbering(grid.bricks, grid.first_cell), NO_COUNTS
    if min_pts > 1:
        count_points(numbering, runs, counts := np.zeros(grid.cells, np.uint32))
    parent = grid.join(counts, min_pts, [buffers], map)
    clusters = Clusters(parent, _unlabelled(grid.cells, buffers))
    settle_clusters(1, counts, clusters)
    runs, roots = _merged(numbering, runs, clusters, buffers)
    return runs.start, runs.cell, len(roots)


def cell_leaders(points: ArrayLike, gamma: float) -> np.ndarray:
    """Return the index of the first point of each occupied cell, in rising order."""
    array = checked_points(points)
    side = checked_gamma(gamma, array.dtype)
    with borrowed() as buffers:
        runs, grid = _numbered_part(array, side, buffers)
        leaders = np.empty(grid.cells, np.int64)
        find_leaders(Numbering(grid.bricks, grid.first_cell), runs, leaders)
    return np.sort(leaders[1:])


def cell_numbers(points: np.ndarray, gamma: np.floating) -> np.ndarray:
    """Number the cells of checked points by their first points. Return each point's, or -1."""
    with borrowed() as buffers:
        runs, grid = _numbered_part(points, gamma, buffers)
        alone = Clusters(np.arange(grid.cells, dtype=np.uint32), _unlabelled(grid.cells, buffers))
        runs, cells = _merged(Numbering(grid.bricks, grid.first_cell), runs, alone, buffers)
        numbers = np.empty(len(points), np.int32)
        paint(runs, np.arange(-1, len(cells), dtype=np.int32), numbers)
    return numbers


def _map_in_threads(pool: ThreadPoolExecutor, work: Callable[..., Any], *lists: Iterable) -> list:
    """`map`. The calling thread takes the first item: it is awake, and has the data in cache."""
    first, *others = zip(*lists)
    jobs = [pool.submit(work, *arguments) for arguments in others]
    return [work(*first), *(job.result() for job in jobs)]


def _numbered_part(points: np.ndarray, gamma: np.floating, buffers: Buffers) -> Part:
    (part,) = fill_parts(points, gamma, [buffers], map)
    part.grid.number_cells()
    return part


def _unlabelled(cells: int, buffers: Buffers) -> np.ndarray:
    label = buffers.take("label", cells, np.int32)
    label[0], label[1:] = -1, UNLABELLED
    return label


def _merged(
    numbering: Numbering, runs: Runs, clusters: Clusters, buffers: Buffers
) -> tuple[Runs, np.ndarray]:
    """Runs with a label + 1 in place of a cell, and the root of each label."""
    roots = buffers.take("roots", len(clusters.root), np.uint32)
    kept, count = merge_runs(numbering, runs, clusters, roots)
    return Runs(runs.start[: kept + 1], runs.cell[:kept]), roots[:count]


def _label(
    points: np.ndarray, gamma: np.floating, least: tuple[int, int], own: list[Buffers], each: Map
) -> np.ndarray:
    """Label the points in parts, which have their `own` buffers. `each` maps work over parts."""
    min_pts, min_size = least
    parts = fill_parts(points, gamma, own, each)
    grid, runs = parts[0].grid, [part.runs for part in parts]
    rows = [grid.add(part.grid.bricks) for part in parts[1:]]
    grid.number_cells()
    numberings = [Numbering(grid.bricks, grid.first_cell)]
    numberings += [Numbering(grid.bricks.take(row, 0), grid.first_cell.take(row)) for row in rows]
    counts = NO_COUNTS
    if min_pts > 1 or min_size > 1:
        tallies = [np.zeros(grid.cells, np.uint32) for _ in parts]
        list(each(count_points, numberings, runs, tallies))
        counts = reduce(np.add, tallies)

    first = Clusters(grid.join(counts, min_pts, own, each), _unlabelled(grid.cells, own[0]))
    settle_clusters(min_size, counts, first)
    clusters = [first, *(Clusters(first.root, b.copy("label", first.label)) for b in own[1:])]
    merged, met = zip(*each(_merged, numberings, runs, clusters, own))
    labels = np.empty(len(points), np.int32)
    views = [labels[span] for span in shares(len(points), len(parts))]
    list(each(paint, merged, _shared_labels(met, first.label), views))
    return labels


def _shared_labels(met: Sequence[np.ndarray], label: np.ndarray) -> list[np.ndarray]:
    """For each part, the final label of noise and of each root that it has `met`.

    The first part has set the `label` of its own roots.
    """
    count = len(met[0])
    tables = [np.arange(-1, count, dtype=np.int32)]
    for roots in met[1:]:
        new = roots[label[roots] == UNLABELLED]
        label[new], count = np.arange(count, count + len(new)), count + len(new)
        tables.append(np.append(np.int32(-1), label[roots]))
    return tables
