"""Lin-DBSCAN as the paper defines it, in plain Python: the reference for the kernels."""

from collections import Counter
from itertools import product

import numpy as np


def cells_of(points, gamma):
    """Each point's cell as a tuple of Python's unbounded integers, or None if it has none."""
    points = np.asarray(points)
    with np.errstate(all="ignore"):
        floors = np.floor(points / points.dtype.type(gamma))
    finite = np.isfinite(floors).all(axis=1)
    return [tuple(map(int, row)) if ok else None for row, ok in zip(floors.tolist(), finite)]


def neighbours(cell, among):
    if len(among) < 3 ** len(cell):
        return [other for other in among if all(abs(a - b) <= 1 for a, b in zip(cell, other))]
    return among.intersection(product(*((index - 1, index, index + 1) for index in cell)))


def reference(points, gamma, min_pts=1, min_cluster_size=1):
    """The list of labels."""
    cells = cells_of(points, gamma)
    counts = Counter(cell for cell in cells if cell is not None)
    unvisited = {cell for cell, count in counts.items() if count >= min_pts}
    labels, clusters = {}, 0
    for cell in cells:
        if cell in unvisited:
            unvisited.remove(cell)
            members = [cell]
            for member in members:
                found = neighbours(member, unvisited)
                unvisited.difference_update(found)
                members.extend(found)
            if sum(counts[member] for member in members) >= min_cluster_size:
                labels.update(dict.fromkeys(members, clusters))
                clusters += 1
    return [labels.get(cell, -1) for cell in cells]
