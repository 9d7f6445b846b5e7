"""The clusterer beside its peers, on real Kinect frames."""

from pathlib import Path

import numpy as np

from benchmarks.harness import DOCS, KINECT_FRAMES, Timing, read_pcd
from benchmarks.harness.comparison import METHOD, compare, details, summary
from benchmarks.harness.data import as_records
from benchmarks.harness.pcl import pcl_clusters, pcl_version
from benchmarks.harness.recipe import REACH, load_open3d
from benchmarks.harness.timing import Work
from benchmarks.harness.vectors import HEADLINE
from lin_dbscan_ros import lin_dbscan

PAGE = "performance"
ORDER = 10
GAMMAS = (0.02, 0.05)
TARGETS = {"Open3D": 20.0, "PCL": None, "dbscan": 25.0, "copy": None}


def ours(xyz: np.ndarray, gamma: float) -> Work:
    points = as_records(xyz)[:, :3]
    return lambda: lin_dbscan(points, gamma)


def copy(xyz: np.ndarray, gamma: float) -> Work:
    records, other = as_records(xyz), as_records(xyz)
    return lambda: np.copyto(other, records)


def open3d(xyz: np.ndarray, gamma: float) -> Work:
    o3d = load_open3d()
    cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(finite(xyz)))
    return lambda: cloud.voxel_down_sample(gamma).cluster_dbscan(REACH * gamma, 1)


def dbscan(xyz: np.ndarray, gamma: float) -> Work:
    from dbscan import DBSCAN

    points = finite(xyz)
    return lambda: DBSCAN(points, eps=REACH * gamma, min_samples=1)


def finite(xyz: np.ndarray) -> np.ndarray:
    """What Open3D and dbscan need: doubles with no NaN."""
    return xyz[np.isfinite(xyz).all(axis=-1)].astype(np.float64)


def plot(results: dict[str, dict[str, Timing]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots()
    for peer, marker in zip([HEADLINE, *TARGETS], "oDs^|"):
        medians, slowest = (
            np.array([getattr(case[peer], name) * 1e3 for case in results.values()])
            for name in ("median", "p99")
        )
        spread = [0 * medians, slowest - medians]
        label = "lin_dbscan" if peer == HEADLINE else peer
        axes.errorbar(medians, list(results), xerr=spread, fmt=marker, label=label)
    axes.set(xscale="log", xlabel="ms a frame: median, with a line to the 99th percentile")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=5, frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def run(quick: bool) -> str:
    frames, version = {name: read_pcd(file) for name, file in KINECT_FRAMES.items()}, pcl_version()
    cases = {
        f"{name}, {gamma}": (frames[name].copy(), gamma) for gamma in GAMMAS for name in frames
    }
    peers = {"Open3D": open3d, "PCL": pcl_clusters, "dbscan": dbscan, "copy": copy}
    results = compare(ours, peers, cases, 2 if quick else 12)
    if not quick:
        plot(results, DOCS / "images" / "clusterer.png")
    return f"""## The clusterer

What each contender is charged for:

- **`lin_dbscan`**: a label for each of a Kinect frame's 307,200 points, from 16-byte points with
  their NaNs.
- **Open3D**: its voxel filter at gamma, and DBSCAN at {REACH}·gamma. Not for making its cloud,
  dropping NaNs, or carrying labels back to the points.
- **PCL** {version}, C++ at -O3: VoxelGrid and Euclidean clustering at the same sizes. Not for
  making its cloud, or carrying labels back.
- **`dbscan`** from PyPI: every finite point, as doubles made beforehand, at the same radius.
- **copy**: moving the 4.9 MB frame into a buffer that is ready, to show what memory allows.

{summary(results, TARGETS)}

![The time of each peer on each frame](images/clusterer.png)

{METHOD}

{details("Frame, gamma", results)}"""
