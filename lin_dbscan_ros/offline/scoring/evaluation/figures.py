"""What is counted in one frame, and the scores that the counts of many frames add up to."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields

import numpy as np

from lin_dbscan_ros.offline.scoring.evaluation.truth import Truth
from lin_dbscan_ros.offline.scoring.metrics import (
    INDICES,
    ObjectCounts,
    count_objects,
    indices,
    ratio,
)
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.segmentation import Segmentation

Figures = dict[str, float]
Series = dict[str, list[float]]  # Each figure, frame by frame. NaN where a frame lacks it.

OBJECTS = tuple(member.name for member in fields(ObjectCounts))
FIGURES = (*INDICES, *OBJECTS, "clusters", "offered", "noise", "followed", "steady", "seconds")
MAX_FOLLOWED = 500  # The largest clusters. All pairs of them are compared.


def truth_figures(truth: Truth, labels: np.ndarray, valid: np.ndarray | slice) -> Figures:
    """The indices over the `valid` points, and the counts of objects."""
    counts = count_objects(
        truth.labels, labels, first_object=truth.first_object, min_points=truth.min_object_points
    )
    return indices(truth.labels[valid], labels[valid]) | asdict(counts)


def frame_figures(result: Segmentation, before: Clusters | None) -> Figures:
    """What needs no truth. `before` is the clusters of the frame before, in the same scene."""
    offered = result.kept & ~result.ground.mask
    figures = {
        "clusters": len(result.clusters),
        "kept": int(result.kept.sum()),
        "offered": int(offered.sum()),
        "noise": int((offered & (result.labels < 0)).sum()),
        "seconds": sum(result.seconds.values()),
    }
    if before is not None:
        figures["followed"], figures["steady"] = count_steady(before, result.clusters)
    return figures


def count_steady(before: Clusters, now: Clusters) -> tuple[int, int]:
    """How many clusters there are now, and how many have the id of the nearest one before."""
    old, new = (np.argsort(-each.points, kind="stable")[:MAX_FOLLOWED] for each in (before, now))
    if not len(old):
        return len(new), 0
    gaps = now.centroid[new, np.newaxis].astype(float) - before.centroid[old]
    nearest = old[np.square(gaps).sum(axis=2).argmin(axis=1)]
    return len(new), int((now.id[new] == before.id[nearest]).sum())


def as_series(frames: Iterable[Figures]) -> Series:
    """Turn the figures of each frame into a list for each figure."""
    series: Series = {name: [] for name in FIGURES}
    for figures in frames:
        for name, values in series.items():
            values.append(figures.get(name, math.nan))
    return series


def joined(parts: Sequence[Series]) -> Series:
    """The frames of several inputs, one after another."""
    return {name: [value for part in parts for value in part[name]] for name in FIGURES}


def scores_of(series: Mapping[str, Sequence[float]]) -> Figures:
    """The scores by their names. Counts are summed over the frames, and indices averaged."""
    known = {name: [v for v in series[name] if not math.isnan(v)] for name in FIGURES}
    total = {name: math.fsum(values) for name, values in known.items()}
    scores = {}
    if known["true"]:
        counts = ObjectCounts(*(int(total[name]) for name in OBJECTS))
        scores = {
            "object_f1": counts.f1,
            "object_precision": counts.precision,
            "object_recall": counts.recall,
            "over_segmentation": counts.over_segmentation,
            "under_segmentation": counts.under_segmentation,
            "missed": ratio(counts.missed, counts.true),
        } | {name: ratio(total[name], len(known[name])) for name in INDICES}
    seconds = sorted(known["seconds"]) or [math.nan]
    return scores | {
        "clusters": ratio(total["clusters"], len(known["clusters"])),
        "noise_share": ratio(total["noise"], total["offered"]),
        "id_stability": ratio(total["steady"], total["followed"]),
        "latency_ms": 500 * (seconds[len(seconds) // 2] + seconds[(len(seconds) - 1) // 2]),
        "latency_p99_ms": 1000 * seconds[math.ceil(0.99 * len(seconds)) - 1],
    }


def scores_by_frame(series: Series) -> list[Figures]:
    """The scores of each frame alone."""
    frames = range(len(series["clusters"]))
    return [scores_of({name: series[name][k : k + 1] for name in FIGURES}) for k in frames]
