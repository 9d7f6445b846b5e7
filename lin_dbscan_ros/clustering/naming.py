"""From joined cells to a label for each point."""

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.intrinsics import LANES, store_lanes

UNSEEN = -2


@bare_kernel
def settle_clusters(
    parent: np.ndarray, counts: np.ndarray, min_size: int, names: np.ndarray
) -> None:
    """Name the roots of small clusters -1, as noise is, and all else UNSEEN. Spoils `counts`.

    First each cell's `parent` becomes its root. A parent comes before its child: one pass will do.
    """
    for cell in range(len(parent)):
        parent[cell] = parent[parent[cell]]
    if min_size > 1:
        for cell in range(len(parent)):
            if parent[cell] != cell:
                counts[parent[cell]] += counts[cell]
    for cell in range(len(parent)):
        names[cell] = UNSEEN if counts[cell] >= min_size else -1
    names[0] = -1


@bare_kernel
def name_cells(met: np.ndarray, parent: np.ndarray, names: np.ndarray, clusters: int) -> int:
    """Name each cell `met` after its cluster, counting on from `clusters` at each new one."""
    for cell in met:
        root = parent[cell]
        if names[root] == UNSEEN:
            names[root] = clusters
            clusters += 1
        names[cell] = names[root]
    return clusters


@bare_kernel
def paint(names: np.ndarray, starts: np.ndarray, homes: np.ndarray, labels: np.ndarray) -> None:
    """Give the points of each run the name of its cell."""
    for run in range(len(homes)):
        name, point, end = names[homes[run]], np.int64(starts[run]), np.int64(starts[run + 1])
        # Whole vectors overshoot, and the next run paints over the excess. So most runs take one
        # store whatever their length, and the loop's end is predicted.
        while point + LANES <= len(labels):
            store_lanes(labels, point, name)
            point += LANES
            if point >= end:
                break
        while point < end:
            labels[point] = name
            point += 1
