"""The whole default pipeline beside the Open3D recipe."""

from collections.abc import Callable

import numpy as np

from benchmarks.harness import (
    KINECT_FRAMES,
    geometric_mean,
    milliseconds,
    race,
    read_pcd,
    table,
    times,
    verdict,
)
from benchmarks.harness.recipe import load_open3d, run_recipe
from lin_dbscan_ros import Params, Segmenter

PAGE = "performance"
ORDER = 20
TARGET = 8.0


def ours(xyz: np.ndarray) -> Callable[[], object]:
    segmenter = Segmenter(Params.load("kinect"))
    return lambda: segmenter.segment(xyz)


def recipe(xyz: np.ndarray) -> Callable[[], object]:
    params = Params.load("kinect")
    return lambda: run_recipe(xyz, params.gamma)


def stage_seconds(xyz: np.ndarray, rounds: int) -> dict[str, float]:
    """The median time of each stage, as the pipeline itself reports it."""
    segmenter = Segmenter(Params.load("kinect"))
    frames = [segmenter.segment(xyz).seconds for _ in range(rounds)]
    return {stage: float(np.median([frame[stage] for frame in frames])) for stage in frames[0]}


def run(quick: bool) -> str:
    load_open3d()
    frames = {name: (read_pcd(file),) for name, file in KINECT_FRAMES.items()}
    results = race({"ours": ours, "recipe": recipe}, frames, 3 if quick else 40)
    rows, ratios = [], []
    for name, timings in results.items():
        ratios.append(timings["recipe"].median / timings["ours"].median)
        figures = [f"{milliseconds(t.median)} ({milliseconds(t.p99)})" for t in timings.values()]
        stages = stage_seconds(*frames[name], 9 if quick else 99)
        del stages["people"]
        rows.append([name, *figures, times(ratios[-1]), *map(milliseconds, stages.values())])
    mean = geometric_mean(ratios)
    return f"""## The whole pipeline

`Segmenter.segment` with the `kinect` preset, from the raw 640×480 array to a label for every point,
turned boxes and tracks. Its peer is Open3D's voxel filter at the same gamma, `segment_plane`,
DBSCAN and axis-aligned boxes, which label only the thinned cloud. Both have one thread. Times are
medians in ms, with the 99th percentile in brackets; the columns on the right are our stages.

{table(["Frame", "Ours", "Open3D recipe", "Ratio", *stages], rows)}

Geometric mean: **{times(mean)}** faster (target {TARGET:g}×: {verdict(mean >= TARGET)})."""
