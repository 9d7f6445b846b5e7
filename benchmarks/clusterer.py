"""The clusterer beside its peers, on real Kinect frames."""

import math
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness import (
    DOCS,
    KINECT_FRAMES,
    Timing,
    UnavailableError,
    geometric_mean,
    race,
    read_pcd,
    table,
    times,
    verdict,
)
from benchmarks.harness.pcl import build_pcl, pcl_clusters
from benchmarks.harness.recipe import load_open3d
from lin_dbscan_ros import lin_dbscan

PAGE = "performance"
ORDER = 10
GAMMAS = (0.02, 0.05)
REACH = 1.8  # The peers' radius, in gammas: it just spans the diagonal between two cells' centres.
TARGETS = {"PCL": 20.0, "Open3D": 15.0, "dbscan": 25.0}
COPY_AIM = 8.0
Work = Callable[[], object]


def ours(records: np.ndarray, gamma: float) -> Work:
    return lambda: lin_dbscan(records[:, :3], gamma)


def copy(records: np.ndarray, gamma: float) -> Work:
    other = np.empty_like(records)
    return lambda: np.copyto(other, records)


def pcl(records: np.ndarray, gamma: float) -> Work:
    return pcl_clusters(records, gamma, REACH * gamma)


def open3d(records: np.ndarray, gamma: float) -> Work:
    o3d = load_open3d()

    def work() -> object:
        cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(finite(records)))
        return np.asarray(cloud.voxel_down_sample(gamma).cluster_dbscan(REACH * gamma, 1))

    return work


def dbscan(records: np.ndarray, gamma: float) -> Work:
    from dbscan import DBSCAN

    return lambda: DBSCAN(finite(records), eps=REACH * gamma, min_samples=1)


def finite(records: np.ndarray) -> np.ndarray:
    """What Open3D and dbscan need: doubles with no NaN, by the quickest way that NumPy has."""
    return records.compress(np.isfinite(records[:, 2]), axis=0)[:, :3].astype(np.float64)


def as_records(image: np.ndarray) -> np.ndarray:
    """The frame as a driver publishes it: 16 bytes a point."""
    return np.pad(image.reshape(-1, 3), ((0, 0), (0, 1)))


def plot(results: dict[str, dict[str, Timing]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots()
    for peer, marker in zip(next(iter(results.values())), "o|sD^"):
        medians, slowest = (
            np.array([getattr(case[peer], name) * 1e3 for case in results.values()])
            for name in ("median", "p99")
        )
        spread = [0 * medians, slowest - medians]
        axes.errorbar(medians, list(results), xerr=spread, fmt=marker, label=peer)
    axes.set(xscale="log", xlabel="ms a frame: median, with a line to the 99th percentile")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def run(quick: bool) -> str:
    frames = {name: as_records(read_pcd(file)) for name, file in KINECT_FRAMES.items()}
    try:
        pcl_version = build_pcl()[1]
    except UnavailableError as reason:  # The other peers still run.
        print(reason, file=sys.stderr)
        pcl_version = "(not installed)"
    peers = {"lin_dbscan": ours, "copy": copy, "PCL": pcl, "Open3D": open3d, "dbscan": dbscan}
    cases = {f"{name}, {gamma}": (frames[name], gamma) for name in frames for gamma in GAMMAS}
    results = race(peers, cases, 2 if quick else 20)
    if not quick:
        plot(results, DOCS / "images" / "clusterer.png")

    def ratio(peer: str) -> float:
        return geometric_mean(
            each[peer].median / each["lin_dbscan"].median for each in results.values()
        )

    def judge(figure: float, met: bool) -> str:
        return verdict(met) if math.isfinite(figure) else "not run"

    summary = [
        [
            peer,
            f"{times(ratio(peer))} faster",
            f"≥ {least:g}×",
            judge(ratio(peer), ratio(peer) >= least),
        ]
        for peer, least in TARGETS.items()
    ]
    copies = 1 / ratio("copy")
    summary.append(
        ["copy", f"{times(copies)} its time", f"≤ {COPY_AIM:g}×", judge(copies, copies <= COPY_AIM)]
    )
    return f"""## The clusterer

`lin_dbscan` labels all 307,200 points of a Kinect frame, from 16-byte points with their NaNs. PCL
{pcl_version} (VoxelGrid and Euclidean clustering, C++ at -O3) and Open3D (voxel filter and DBSCAN)
thin the cloud at gamma, cluster at {REACH}·gamma, and are not charged for carrying labels back to
the points. `dbscan` from PyPI takes every finite point, at the same radius. The copy moves the 4.9
MB frame into a buffer that is ready. All are warm, have one thread, and take turns of 50 ms, each
in its own process under caps of 8 GB and 120 s.

{table(["Against", "Geometric mean", "Target", ""], summary)}

![The time of each peer on each frame](images/clusterer.png)

Medians in ms, with the 99th percentile in brackets. The slow peers make few calls, so theirs is
close to their slowest.

{table(["Frame, gamma", *peers], ([case, *results[case].values()] for case in results))}"""
