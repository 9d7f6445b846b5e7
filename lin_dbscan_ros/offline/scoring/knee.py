"""The paper's first guess at gamma: the knee of the sorted 4-distance plot."""

import math
from dataclasses import dataclass

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require

NEIGHBOUR = 4
MAX_QUERIES = 5000
STRAYS = 0.01  # The longest distances are left out, or one stray point would be the knee.


@dataclass(frozen=True, eq=False)
class Knee:
    """Where the distance to the fourth neighbour stops being that of points inside clusters."""

    distances: np.ndarray  # Sorted.
    place: int
    dimensions: int

    @property
    def eps(self) -> float:
        """The distance at the knee, which is DBSCAN's Eps."""
        return float(self.distances[self.place])

    @property
    def gamma(self) -> float:
        """The cell whose longest link is Eps. The paper takes it as a lower bound."""
        return self.eps / (2 * math.sqrt(self.dimensions))


def four_distances(points: np.ndarray) -> np.ndarray:
    """The distance from a sample of the distinct, finite points to their fourth neighbour."""
    spatial = require("scipy.spatial", "Choosing gamma")
    # Beyond 1e150 a squared distance overflows.
    distinct = np.unique(points[(np.abs(points, dtype=float) < 1e150).all(axis=1)], axis=0)
    if len(distinct) < 2:
        return np.empty(0)
    sample = np.random.default_rng(0).permutation(len(distinct))[:MAX_QUERIES]
    # In a handful of points, the fourth neighbour would be in another cluster.
    neighbour = min(NEIGHBOUR, max(len(distinct) // 5, 1))
    return spatial.cKDTree(distinct).query(distinct[sample], [neighbour + 1])[0][:, 0]


def find_knee(distances: np.ndarray, dimensions: int) -> Knee:
    """The point of the sorted distances that lies furthest below the line between their ends."""
    curve = np.sort(distances[distances > 0])
    if not len(curve):
        raise InputError("gamma cannot be chosen from fewer than two distinct points")
    curve = curve[: math.ceil(len(curve) * (1 - STRAYS))]
    sag = np.linspace(curve[0], curve[-1], len(curve)) - curve
    return Knee(curve, int(sag.argmax()), dimensions)
