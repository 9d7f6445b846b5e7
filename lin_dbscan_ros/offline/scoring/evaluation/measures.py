"""What is measured in one frame, and the scores that many frames add up to."""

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

Measures = dict[str, float]
Series = dict[str, list[float]]  # Each measure, frame by frame. NaN where a frame lacks it.

OBJECTS = tuple(member.name for member in fields(ObjectCounts))
MEASURES = (*INDICES, *OBJECTS, "clusters", "to_cluster", "noise", "followed", "steady", "seconds")
MAX_FOLLOWED = 500  # The largest clusters. All pairs of them are compared.


def truth_measures(truth: Truth, labels: np.ndarray, valid: np.ndarray | slice) -> Measures:
    """The indices over the `valid` points, and the counts of objects."""
    counts = count_objects(
        truth.labels, labels, first_object=truth.first_object, min_points=truth.min_object_points
    )
    return indices(truth.labels[valid], labels[valid]) | asdict(counts)


def frame_measures(result: Segmentation, before: Clusters | None) -> Measures:
    """What needs no truth. `before` is the clusters of the frame before, in the same scene."""
    to_cluster = result.kept & ~result.ground.mask
    measures = {
        "clusters": len(result.clusters),
        "kept": int(result.kept.sum()),
        "to_cluster": int(to_cluster.sum()),
        "noise": int((to_cluster & (result.labels < 0)).sum()),
        "seconds": sum(result.seconds.values()),
    }
    if before is not None:
        measures["followed"], measures["steady"] = count_steady(before, result.clusters)
    return measures


def count_steady(before: Clusters, now: Clusters) -> tuple[int, int]:
    """How many clusters there are now, and how many have the id of the nearest one before."""
    old, new = (np.argsort(-each.points, kind="stable")[:MAX_FOLLOWED] for each in (before, now))
    if not len(old):
        return len(new), 0
    gaps = now.centroid[new, np.newaxis].astype(float) - before.centroid[old]
    nearest = old[np.square(gaps).sum(axis=2).argmin(axis=1)]
    return len(new), int((now.id[new] == before.id[nearest]).sum())


def as_series(frames: Iterable[Measures]) -> Series:
    """Turn the measures of each frame into a list for each measure."""
    series: Series = {name: [] for name in MEASURES}
    for measures in frames:
        for name, values in series.items():
            values.append(measures.get(name, math.nan))
    return series


def joined(parts: Sequence[Series]) -> Series:
    """The frames of several inputs, one after another."""
    return {name: [value for part in parts for value in part[name]] for name in MEASURES}


def scores_of(series: Mapping[str, Sequence[float]]) -> Measures:
    """The scores by their names. Counts are summed over the frames, and indices averaged."""
    known = {name: [v for v in series[name] if not math.isnan(v)] for name in MEASURES}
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
        "noise_share": ratio(total["noise"], total["to_cluster"]),
        "id_stability": ratio(total["steady"], total["followed"]),
        "latency_ms": 500 * (seconds[len(seconds) // 2] + seconds[(len(seconds) - 1) // 2]),
        "latency_p99_ms": 1000 * seconds[math.ceil(0.99 * len(seconds)) - 1],
    }


def scores_by_frame(series: Series) -> list[Measures]:
    """The scores of each frame alone."""
    frames = range(len(series["clusters"]))
    return [scores_of({name: series[name][k : k + 1] for name in MEASURES}) for k in frames]
