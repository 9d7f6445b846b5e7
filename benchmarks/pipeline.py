"""The whole default pipeline beside the Open3D recipe."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.harness import (
    KINECT_FRAMES,
    Timing,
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
TARGETS = {"to boxes": 8.0, "to tracks": 4.0}


def ours(tracks: bool, xyz: np.ndarray) -> Callable[[], object]:
    segmenter = Segmenter(Params.load("kinect").updated({"tracks.enabled": tracks}))
    return lambda: segmenter.segment(xyz)


def recipe(xyz: np.ndarray) -> Callable[[], object]:
    params = Params.load("kinect")
    return lambda: run_recipe(xyz, params.gamma)


def ratio(timings: dict[str, Timing], peer: str) -> float:
    return timings["recipe"].median / timings[peer].median


def stage_seconds(xyz: np.ndarray, rounds: int) -> dict[str, float]:
    """The median time of each stage, as the pipeline itself reports it."""
    segmenter = Segmenter(Params.load("kinect"))
    frames = [segmenter.segment(xyz).seconds for _ in range(rounds)]
    return {stage: float(np.median([frame[stage] for frame in frames])) for stage in frames[0]}


def run(quick: bool) -> str:
    load_open3d()
    frames = {name: (read_pcd(file),) for name, file in KINECT_FRAMES.items()}
    peers = {"to boxes": partial(ours, False), "to tracks": partial(ours, True), "recipe": recipe}
    results = race(peers, frames, 3 if quick else 60)
    rows, stage_rows = [], []
    for name, timings in results.items():
        figures = [f"{milliseconds(t.median)} ({milliseconds(t.p99)})" for t in timings.values()]
        rows.append([name, *figures, *(times(ratio(timings, peer)) for peer in TARGETS)])
        stages = stage_seconds(*frames[name], 9 if quick else 299)
        del stages["people"]
        stage_rows.append([name, *map(milliseconds, stages.values())])
    means = {
        peer: geometric_mean(ratio(timings, peer) for timings in results.values())
        for peer in TARGETS
    }
    summary = "\n".join(
        f"- Floor {peer}: **{times(means[peer])}** faster, as a geometric mean "
        f"(target {target:g}×: {verdict(means[peer] >= target)})."
        for peer, target in TARGETS.items()
    )
    header = ["Frame", "To boxes", "To tracks", "Open3D", "Ratio, to boxes", "Ratio, to tracks"]
    return f"""## The whole pipeline

`Segmenter.segment` with the `kinect` preset, from the raw 640×480 array to a label for every point
and turned boxes, without and with tracks. Its peer is Open3D's voxel filter at the same gamma,
`segment_plane`, DBSCAN and axis-aligned boxes. That labels only the thinned cloud, so it does best
on the two close scenes, which thin to under 1,500 points. Both have one thread. Times are medians
in ms, with the 99th percentile in brackets.

{table(header, rows)}

{summary}

The stages' own times in ms, from a run apart:

{table(["Frame", *stages], stage_rows)}"""
