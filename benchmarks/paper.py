"""The paper's table of scores, beside ours, scikit-learn's DBSCAN and what `tune` reaches."""

from itertools import product
from typing import NamedTuple

import numpy as np

from benchmarks.harness import UnavailableError, data_folder, table, verdict
from lin_dbscan_ros import LinDBSCAN, Params, lin_dbscan
from lin_dbscan_ros.offline.reading.tables import TableOptions
from lin_dbscan_ros.offline.scoring.evaluation.truth import TruthOptions
from lin_dbscan_ros.offline.scoring.metrics import INDICES, contingency, indices
from lin_dbscan_ros.offline.scoring.plateau import sweep_table
from lin_dbscan_ros.offline.scoring.tuning.search import Sample, Search, table_sample

PAGE = "quality"
ORDER = 10

TOLERANCE = 0.0002  # The paper cuts its figures off at four digits.
CONVERTED = ("t4.8k", "t5.8k", "t7.10k", "t8.8k")
CORE_SHARES = (0.8, 0.85, 0.9)
HEADINGS = ("P", "R", "F", "Rand", "Jaccard", "FM", "NMI")


class Set(NamedTuple):
    """One of the paper's labelled sets, with the DBSCAN run that the paper prints for it."""

    file: str
    eps: float
    min_samples: int
    f: float


class Row(NamedTuple):
    """A row of the paper's tables for Lin-DBSCAN, and why ours differs, if it does."""

    set: str
    gamma: float
    min_pts: int
    scores: tuple[float, ...]  # In the order of `HEADINGS`.
    remark: str = ""


SETS = {
    "Aggregation": Set("Aggregation.dat", 1, 4, 0.8733),
    "Mouse": Set("mouse.dat", 0.035, 4, 0.8314),
    "Multiple Gaussian": Set("multiple-gaussian-2d.csv.dat", 0.1, 4, 0.9588),
    "Pathbased": Set("pathbased.dat", 1.5, 4, 0.6964),
    "Vary density": Set("vary-density.dat", 0.0675, 4, 0.8510),
    "Spiral": Set("spiral.dat", 1.2, 1, 1.0),
}
ROWS = (
    Row(
        "Aggregation", 1.2, 1, (0.7486, 1, 0.8562, 0.9273, 0.7486, 0.8652, 0.8949),
        "The paper prints `min_pts` 2 for this row, but its scores are those of 1.",
    ),
    Row("Mouse", 0.02035, 1, (0.9313, 0.7559, 0.8345, 0.8753, 0.7160, 0.8390, 0.7276)),
    Row("Multiple Gaussian", 0.035, 1, (1, 0.7957, 0.8862, 0.9354, 0.7957, 0.8920, 0.8324)),
    Row(
        "Pathbased", 0.8, 1, (0.9975, 0.5262, 0.6890, 0.8418, 0.5256, 0.7245, 0.6544),
        "Rounding. 36 of its 300 points lie on a cell's border. Dividing the float32 points by "
        "gamma in float64 gives all seven of the paper's scores; we divide in float32.",
    ),
    Row(
        "Vary density", 0.03, 1, (1, 0.6519, 0.7893, 0.8855, 0.6519, 0.8074, 0.7336),
        "The paper's row seems to mix two runs: its NMI is that of this gamma, and its other "
        "scores are those of gamma 0.03294.",
    ),
    Row("Spiral", 1, 1, (1, 1, 1, 1, 1, 1, 1)),
    Row("Aggregation", 0.595, 1, (0.8445, 0.9568, 0.8971, 0.9525, 0.8134, 0.8989, 0.8998)),
    Row("Mouse", 0.021, 1, (0.9434, 0.8413, 0.8894, 0.9131, 0.8009, 0.8909, 0.7879)),
    Row(
        "Multiple Gaussian", 0.171, 2, (0.9448, 0.9763, 0.9603, 0.9745, 0.9236, 0.9604, 0.9641),
        "The six pair scores agree, so the clusters do. None of the four usual ways to normalise "
        "NMI gives the paper's figure, which we take for a misprint.",
    ),
    Row(
        "Pathbased", 0.826, 1, (0.9899, 0.5920, 0.7409, 0.8600, 0.5885, 0.7655, 0.6967),
        "Rand follows from P, R and the sizes of the classes. The paper's own P and R give 0.8622.",
    ),
    Row("Vary density", 0.03615, 1, (1, 0.7069, 0.8283, 0.9036, 0.7069, 0.8408, 0.7725)),
)  # fmt: skip


def run(quick: bool) -> str:
    """Score every row. With `quick`, only the first set is tuned."""
    folder, reading = data_folder() / "paper", TableOptions(precision="float32")
    samples = {
        name: table_sample(folder / each.file, reading, TruthOptions(), [])
        for name, each in SETS.items()
    }
    header = ["Set", "DBSCAN: Eps, MinPts", "its F, paper", "its F, scikit-learn"]
    header += ["Best published F", "`tune`: F", "at gamma, min_pts", "Target", "F with no truth"]
    rows = [compare(name, samples[name]) for name in list(SETS)[: 1 if quick else None]]
    return "\n\n".join(
        [
            "## The paper's scores",
            "`python -m benchmarks paper` clusters the paper's labelled sets, read as float32, at "
            "the paper's parameters. Noise counts as one cluster, and there is no size filter. "
            f"Where a score differs from the paper's by over {TOLERANCE}, it is bold and the "
            "paper's follows in brackets. All others are also the paper's.",
            *reproduce(samples),
            "### Beside DBSCAN, and tuned",
            table(header, rows),
            "`tune` is fitted to the whole set, as the paper's tuned rows are, so its F is no "
            "forecast for new data. The last column is the gamma that `cluster` picks without "
            "seeing the labels. The paper's F for DBSCAN is a little above scikit-learn's because "
            "it also counts each point as a pair with itself: the figure in brackets does so too.",
            "### Converted from DBSCAN",
            "The adjusted Rand index of `LinDBSCAN.from_dbscan` against scikit-learn's DBSCAN on "
            "the same points, with noise as one cluster. Eps makes the given share of the points "
            "core points. In brackets is DBSCAN against itself with Eps 5% off, the worse way: "
            "where that is low, no method can follow it closely.",
            conversions(CONVERTED[: 1 if quick else None]),
        ]
    )


def conversions(names: tuple[str, ...]) -> str:
    """How well converted parameters follow DBSCAN, over a range of its own."""
    from sklearn.cluster import DBSCAN
    from sklearn.neighbors import KDTree

    rows = []
    for name, count in product(names, (4, 10, 20)):
        points = np.loadtxt(data_folder() / "paper" / f"{name}.dat")[:, :2]
        rows.append([name, str(count)])
        for eps in np.quantile(KDTree(points).query(points, count)[0][:, -1], CORE_SHARES):
            theirs, *near = (
                DBSCAN(eps * factor, min_samples=count).fit_predict(points)
                for factor in (1, 0.95, 1.05)
            )
            ours = LinDBSCAN.from_dbscan(points, eps, count).fit_predict(points)
            agreement, *own = (indices(theirs, labels)["ari"] for labels in (ours, *near))
            rows[-1].append(f"{agreement:.2f} ({min(own):.2f})")
    return table(["Set", "min_samples", *(f"{share:.0%} core" for share in CORE_SHARES)], rows)


def reproduce(samples: dict[str, Sample]) -> list[str]:
    """Our scores beside the paper's, and the remarks on them."""
    rows, remarks = [], []
    for row in ROWS:
        sample = samples[row.set]
        ours = indices(sample.truth.labels, lin_dbscan(sample.points, row.gamma, row.min_pts))
        cells = [
            f"{ours[name]:.4f}"
            if abs(ours[name] - paper) <= TOLERANCE
            else f"**{ours[name]:.4f}** ({paper:.4f})"
            for name, paper in zip(INDICES, row.scores)
        ]
        rows.append([row.set, row.gamma, row.min_pts, *cells])
        if row.remark:
            remarks.append(f"- **{row.set} at {row.gamma}.** {row.remark}")
    return [table(["Set", "gamma", "min_pts", *HEADINGS], rows), "\n".join(remarks)]


def compare(name: str, sample: Sample) -> list[str]:
    """A set's F under DBSCAN, and under the parameters that we choose with truth and without."""
    try:
        from sklearn.cluster import DBSCAN
    except ImportError:
        raise UnavailableError("it needs scikit-learn") from None
    dbscan, truth = SETS[name], sample.truth.labels
    peer = DBSCAN(dbscan.eps, min_samples=dbscan.min_samples).fit_predict(sample.points)
    published = max(dbscan.f, *(row.scores[2] for row in ROWS if row.set == name))
    search = Search([sample], Params.load("paper"), "f")
    for _ in search.run(["gamma", "min_pts"]):
        pass
    tuned = search.tried[search.best]
    blind = lin_dbscan(sample.points, sweep_table(sample.points).chosen.gamma)
    return [
        name,
        f"{dbscan.eps}, {dbscan.min_samples}",
        f"{dbscan.f:.4f}",
        f"{indices(truth, peer)['f']:.4f} ({f_with_own_pairs(truth, peer):.4f})",
        f"{published:.4f}",
        f"{tuned:.4f}",
        f"{search.best.gamma}, {search.best.min_pts}",
        verdict(tuned >= published),
        f"{indices(truth, blind)['f']:.4f}",
    ]


def f_with_own_pairs(truth: np.ndarray, labels: np.ndarray) -> float:
    """F over all n² ordered pairs."""
    counts = contingency(truth, labels)
    sizes = np.concatenate([counts.class_sizes, counts.cluster_sizes])
    return 2 * np.square(counts.count).sum() / np.square(sizes).sum()
