"""Choose gamma without true labels.

The paper's first guess is the knee of the sorted 4-distance plot. From there, gamma goes up until
the clusters stop changing: the plateau.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.scoring.metrics import indices
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.segmenter import Segmenter

NEIGHBOUR = 4
MAX_QUERIES = 5000
STRAYS = 0.01  # The longest distances are left out, or one stray point would be the knee.
STEP = 2 ** (1 / 8)
SPAN = 16  # How many times the knee's gamma the sweep goes up to.
FRAME_STEP, FRAME_SPAN = 2 ** (1 / 4), 32  # Frames cost more, and their points lie closer.
MAX_COMPARED = 30_000
AGREEMENT = 0.95  # The adjusted Rand index from which two results count as the same.
MAX_STRAYS = 0.5  # As a share of the points. A plateau shows that they really are noise.
MAX_STRAYS_UNSETTLED = 0.2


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


@dataclass(frozen=True)
class Step:
    """What one gamma gives."""

    gamma: float
    clusters: float  # Those that are more than a few strays.
    stray_share: float  # Of the points, those in none of these.
    reach: int  # For how many further steps the result stays the same.


@dataclass(frozen=True)
class Sweep:
    """The steps tried, and the plateau among them."""

    knee: Knee
    steps: list[Step]
    plateau: list[Step]  # A single step if the result never settles on several clusters.

    @property
    def chosen(self) -> Step:
        """The middle of the plateau."""
        return self.plateau[(len(self.plateau) - 1) // 2]

    def explanation(self) -> str:
        """Why this gamma, in a sentence."""
        start = f"the 4-distance knee at {self.knee.eps:.3g} gives at least {self.knee.gamma:.3g}"
        if len(self.plateau) == 1:
            return f"{start}, and no range of gamma gives several stable clusters: check the result"
        low, high = self.plateau[0].gamma, self.plateau[-1].gamma
        return f"{start}, and the clusters hardly change from {low:g} to {high:g}"


def log_steps(low: float, high: float, step: float = STEP, digits: int = 3) -> list[float]:
    """Values from `low` to `high`, each `step` times the last, rounded for typing."""
    count = max(math.ceil(math.log(high / low, step)), 0) + 1
    return sorted({float(f"{value:.{digits}g}") for value in np.geomspace(low, high, count)})


def sweep(
    knee: Knee,
    gammas: Iterable[float],
    label: Callable[[float], list[np.ndarray]],
    max_strays: float = MAX_STRAYS,
) -> Sweep:
    """Find the plateau. `label(gamma)` gives each frame's labels, with -1 for all strays."""
    tried = {gamma: label(gamma) for gamma in gammas}
    results = list(tried.values())
    steps = [_step(gamma, results[place:]) for place, gamma in enumerate(tried)]
    fewest = min(step.stray_share for step in steps)
    whole = [step for step in steps if step.stray_share <= max(max_strays, fewest)]
    starts = [step for step in whole if step.clusters > 1 and step.reach]
    if not starts:
        first = next(s for s in whole if s.stray_share <= max(MAX_STRAYS_UNSETTLED, fewest))
        return Sweep(knee, steps, [first])
    # The finest of the long plateaus: coarser ones only merge its clusters.
    longest = max(step.reach for step in starts)
    first = next(step for step in starts if 2 * step.reach >= longest)
    run = steps[steps.index(first) :][: first.reach + 1]
    return Sweep(knee, steps, [step for step in run if step in whole])


def sweep_table(
    points: np.ndarray, min_pts: int = 1, cluster: Callable[..., np.ndarray] = lin_dbscan
) -> Sweep:
    """Find the plateau of the plain algorithm, or of a `cluster` that takes the same arguments."""
    count, dimensions = points.shape
    knee = find_knee(four_distances(points), dimensions)
    finite = points[np.isfinite(points).all(axis=1)]
    size = _fewest_points(count)
    gammas = log_steps(knee.gamma, knee.gamma * SPAN * min_pts ** (1 / dimensions))
    return sweep(knee, gammas, lambda gamma: [subsample(cluster(finite, gamma, min_pts, size))])


def sweep_frames(
    clouds: Sequence[Cloud], start: Params, watched: Callable[[list[float]], Iterable[float]] = iter
) -> Sweep:
    """Find the plateau of the pipeline, among the points that crop and ground leave to cluster."""
    to_cluster, distances, size = [], [], start.min_cluster_size
    for cloud in clouds:
        result = Segmenter(start).segment(cloud)
        among = np.flatnonzero(result.kept & ~result.ground.mask)
        to_cluster.append(subsample(among))
        distances.append(four_distances(result.xyz.T[among]))
        size = max(size, _fewest_points(len(among)))
    if not any(map(len, to_cluster)):
        raise InputError("crop and ground leave no point to cluster: check the parameters")
    knee = find_knee(np.concatenate(distances), 3)

    def label(gamma: float) -> list[np.ndarray]:
        params = start.updated({"gamma": gamma, "min_cluster_size": size})
        return [Segmenter(params).segment(c).labels[among] for c, among in zip(clouds, to_cluster)]

    gammas = log_steps(
        knee.gamma, knee.gamma * FRAME_SPAN * math.sqrt(start.min_pts), FRAME_STEP, 2
    )
    return sweep(knee, watched(gammas), label, MAX_STRAYS_UNSETTLED)


def subsample(labels: np.ndarray) -> np.ndarray:
    """Enough of the labels to compare results by. The same length gives the same points."""
    if len(labels) <= MAX_COMPARED:
        return labels
    return labels[np.sort(np.random.default_rng(0).integers(len(labels), size=MAX_COMPARED))]


def _fewest_points(count: int) -> int:
    """Among `count` points, smaller clusters are strays. Else noise would form a plateau."""
    return max(2, min(round(math.sqrt(count) / 2), count // 10))


def _step(gamma: float, results: list[list[np.ndarray]]) -> Step:
    frames = results[0]
    reach = 0
    while reach + 1 < len(results) and _agreement(frames, results[reach + 1]) >= AGREEMENT:
        reach += 1
    clusters = float(np.mean([len(np.unique(labels[labels >= 0])) for labels in frames]))
    strays = sum(int((labels < 0).sum()) for labels in frames) / sum(map(len, frames))
    return Step(gamma, clusters, strays, reach)


def _agreement(first: list[np.ndarray], second: list[np.ndarray]) -> float:
    return float(np.mean([indices(a, b)["ari"] for a, b in zip(first, second) if len(a)]))
