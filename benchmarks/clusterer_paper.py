"""The paper's two experiments on speed: against DBSCAN in 2-D, and in 2 to 6 dimensions."""

import math
from collections.abc import Callable

import numpy as np

from benchmarks.harness import data_folder, race, table, times
from lin_dbscan_ros import lin_dbscan

PAGE = "performance"
ORDER = 12
GAMMA, MIN_PTS = 4.0, 10
PUBLISHED_RATIOS = {500_000: "252×", 1_000_000: "356×"}
PUBLISHED_MS = {2: 429, 3: 687, 4: 845, 5: 1102, 6: 1484}


def blobs(count: int, dimensions: int) -> np.ndarray:
    """Gaussian clusters of 10,000 points and a twentieth of noise, in random order."""
    rng = np.random.default_rng(0)
    clusters = max(count // 10_000, 1)
    side = 300 * clusters ** (1 / dimensions)
    centres = rng.uniform(0, side, (clusters, dimensions))
    points = rng.normal(centres[rng.integers(clusters, size=count)], 25)
    noise = rng.random(count) < 0.05
    points[noise] = rng.uniform(0, side, (noise.sum(), dimensions))
    return points


def ours(points: np.ndarray, gamma: float, min_pts: int) -> Callable[[], object]:
    return lambda: lin_dbscan(points, gamma, min_pts)


def kd_tree(points: np.ndarray, gamma: float, min_pts: int) -> Callable[[], object]:
    from sklearn.cluster import DBSCAN

    peer = DBSCAN(2 * math.sqrt(2) * gamma, min_samples=min_pts, algorithm="kd_tree")
    return lambda: peer.fit_predict(points)


def against_dbscan(quick: bool) -> str:
    own = np.loadtxt(data_folder() / "paper" / "50k.dat", usecols=(0, 1))
    cases = {("`50k.dat`, gamma 12.5, `min_pts` 3", "47×"): (own, 12.5, 3)}
    for count, published in {} if quick else PUBLISHED_RATIOS.items():
        cases[f"{count:,} points", published] = (blobs(count, 2), GAMMA, MIN_PTS)
    results = race({"ours": ours, "peer": kd_tree}, cases, 2, max_gigabytes=12)
    rows = [
        [name, *each.values(), times(each["peer"].median / each["ours"].median), published]
        for (name, published), each in results.items()
    ]
    return table(["Set", "lin_dbscan", "scikit-learn", "Faster", "In the paper"], rows)


def by_dimension(quick: bool) -> str:
    settings = [(GAMMA, MIN_PTS), (GAMMA, 1), (25.0, 1)]
    cases = {(d, each): (blobs(150_000, d), *each) for d in range(2, 9) for each in settings}
    results = race({"ours": ours}, cases, 1 if quick else 5)
    header = ["Dimensions", *(f"gamma {g:g}, min_pts {m}" for g, m in settings), "In the paper"]
    rows = [
        [d, *(results[d, each]["ours"] for each in settings), PUBLISHED_MS.get(d, "–")]
        for d in range(2, 9)
    ]
    growth = [
        results[6, each]["ours"].median / results[2, each]["ours"].median for each in settings
    ]
    return table(header, [*rows, ["6 against 2", *map(times, growth), "3.5×"]])


def run(quick: bool) -> str:
    return f"""## The paper's experiments

Of the paper's timing sets we have only `50k.dat`. Ours are Gaussian clusters of 10,000 points (σ
25) with 5% noise, as float64 in random order. In 2-D we take its gamma {GAMMA:g} and `min_pts`
{MIN_PTS}, against scikit-learn's KD-tree DBSCAN at Eps = 2√2·gamma. The paper ran other data, code
and hardware, so its figures are only a guide. Times are medians in ms, with the 99th percentile in
brackets.

{against_dbscan(quick)}

150,000 points in more dimensions. At gamma {GAMMA:g} most have a cell to themselves from 4-D on:
with `min_pts` {MIN_PTS} nothing is then left to join, and with 1 every point looks for its
neighbours.

{by_dimension(quick)}"""
