"""From joined cells to a label for each point."""

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel

UNSEEN = -2


@kernel
def reject_small(parent: np.ndarray, counts: np.ndarray, min_size: int, names: np.ndarray) -> None:
    """Name the roots of small clusters -1, as noise is, and all else UNSEEN. Spoils `counts`."""
    if min_size > 1:
        for cell in range(len(parent)):
            if parent[cell] != cell:
                counts[parent[cell]] += counts[cell]
    for cell in range(len(parent)):
        names[cell] = UNSEEN if counts[cell] >= min_size else -1
    names[0] = -1


@kernel
def name_cells(met: np.ndarray, parent: np.ndarray, names: np.ndarray, clusters: int) -> int:
    """Name each cell `met` after its cluster, counting on from `clusters` at each new one."""
    for cell in met:
        root = parent[cell]
        if names[root] == UNSEEN:
            names[root] = clusters
            clusters += 1
        names[cell] = names[root]
    return clusters


@kernel
def paint(names: np.ndarray, homes: np.ndarray, run_of: np.ndarray) -> None:
    """Replace each run's cell by that cell's name, and then each point's run by the same."""
    for run in range(len(homes)):
        homes[run] = names[homes[run]]
    # A look-up for each point has no branch; a loop for each run would mispredict its end.
    for point in range(len(run_of)):
        run_of[point] = homes[run_of[point]]
