"""Choose parameters: from the data alone, or from those of DBSCAN."""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering.checks import checked_count, checked_gamma
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.estimator.cells import MAX_PAIRS, components, fit_cells, kd_tree

MAX_REPEATED = 1_000_000  # Weights become repeats of rows, up to about so many in all.
MAX_COMPARED = 100_000  # Points. With more, DBSCAN and the search would take minutes.
# Where the grid's lines fall can join or part two clusters, so gammas around the estimate are
# tried, the nearest first. They span 0.7 to 1.4 of it.
FACTORS = sorted(2 ** (np.arange(-24, 25) / 48), key=lambda factor: abs(math.log(factor)))
SIZES = (1, 2, 4)  # `min_cluster_size`, in multiples of `min_samples`.


class Conversion(NamedTuple):
    gamma: float  # With `min_pts` 1.
    min_cluster_size: int
    agreement: float | None  # The adjusted Rand index against DBSCAN, if that could be run.


def choose_gamma(points: np.ndarray, weights: np.ndarray | None, min_pts: int) -> float:
    """The middle of a range of gamma in which the clusters hardly change."""
    from lin_dbscan_ros.offline.scoring.plateau import sweep_table

    if weights is not None:
        repeats = np.ceil(weights * min(1, MAX_REPEATED / weights.sum())).astype(int)
        points = np.repeat(points, repeats, axis=0)
    finite = points[np.isfinite(points).all(axis=1)]
    if (finite == finite[:1]).all():
        return 1.0  # One place or none: every gamma gives the same.
    return sweep_table(finite, min_pts, _labels).chosen.gamma


def convert_dbscan(points: np.ndarray, eps: float, min_samples: int) -> Conversion:
    """The parameters that agree best with DBSCAN on `points`, near those that theory gives."""
    from lin_dbscan_ros.offline.scoring.metrics import indices

    if isinstance(eps, bool) or not isinstance(eps, Real) or not 1e-30 < eps < 1e30:
        raise InputError(f"eps must be a distance above 0, not {eps!r}")
    min_samples = checked_count("min_samples", min_samples)
    estimate = _percolating_gamma(float(eps), min_samples, points.shape[1])
    points = points[(np.abs(points, dtype=float) < 1e150).all(axis=1)]  # Squares must not overflow.
    if (theirs := _dbscan(points, eps, min_samples)) is None:
        return Conversion(float(f"{estimate:.3g}"), min_samples, None)
    tried = {}
    for gamma in (float(f"{estimate * factor:.3g}") for factor in FACTORS):
        ours = _labels(points, gamma, 1, 1)
        size = np.bincount(ours + 1)[ours + 1]
        for least in (min_samples * multiple for multiple in SIZES):
            tried[gamma, least] = indices(theirs, np.where(size >= least, ours, -1))["ari"]
    best = max(tried, key=tried.__getitem__)
    return Conversion(*best, float(tried[best]))


def _percolating_gamma(eps: float, min_samples: int, dimensions: int) -> float:
    """The gamma at which occupied cells start to connect at the density where DBSCAN's points do.

    Random points connect up (percolate) once each has a few neighbours, whatever the shape of
    its neighbourhood: about 4.5 in 2-D, 2.6 in 3-D, and towards 1 in more.
    """
    neighbours = 1 + 14 / max(dimensions, 2) ** 2
    log_ball = dimensions / 2 * math.log(math.pi) - math.lgamma(dimensions / 2 + 1)
    log_density = math.log(max(min_samples, neighbours)) - log_ball  # In points per eps ** d.
    log_cell = math.log(neighbours) - math.log(3**dimensions - 1) - log_density
    return eps * math.exp(log_cell / dimensions)


def _dbscan(points: np.ndarray, eps: float, min_samples: int) -> np.ndarray | None:
    """DBSCAN's labels, with each border point beside its nearest core point. None if too costly."""
    if not 1 < len(points) <= MAX_COMPARED:
        return None
    tree = kd_tree(points)
    if tree.count_neighbors(tree, eps) > 2 * MAX_PAIRS:
        return None
    core = kd_tree(points[tree.query_ball_point(points, eps, return_length=True) >= min_samples])
    nearest = core.query(points, distance_upper_bound=np.nextafter(eps, np.inf))[1]
    return np.append(components(core, eps, 2), -1)[nearest]


def _labels(points: np.ndarray, gamma: float, min_pts: int, min_size: int) -> np.ndarray:
    return fit_cells(points, checked_gamma(gamma, points.dtype), min_pts, min_size)[1]
