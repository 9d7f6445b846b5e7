"""What is measured in one frame, and the scores that many frames add up to."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields
from itertools import chain

import numpy as np

from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.scoring.evaluation.scores import COMPARED, SCORES, WITH_TRUTH
from lin_dbscan_ros.offline.scoring.evaluation.truth import Truth
from lin_dbscan_ros.offline.scoring.metrics import (
    INDICES,
    ObjectCounts,
    count_objects,
    indices,
    matched_labels,
    ratio,
)
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.segmentation import Segmentation

Measures = dict[str, float]
Series = dict[str, list[float]]  # Each measure, frame by frame. NaN where a frame lacks it.

OBJECTS = tuple(member.name for member in fields(ObjectCounts))
SHARES = {  # Scores that are one sum over another.
    "floor_recall": ("floor_found", "floor"),
    "obstacles_lost": ("obstacle_lost", "obstacle"),
    "doubted_share": ("doubted", "frames"),
    "unsure_share": ("unsure", "frames"),
    "noise_share": ("noise", "to_cluster"),
    "id_stability": ("steady", "followed"),
    "changed_share": ("changed", "compared"),
}
MEASURES = (
    *INDICES,
    *OBJECTS,
    *dict.fromkeys(chain(*SHARES.values())),
    "id_switches",
    "clusters",
    "seconds",
)
MAX_FOLLOWED = 500  # The largest clusters. All pairs of them are compared.
FOOT = 0.05  # Metres. Up to this high, labels drawn in an image cannot tell a thing from the floor.
FLOOR_SAMPLE, FLOOR_NEIGHBOURS = 5000, 15  # The true floor's height is the median of the nearest.


def truth_measures(truth: Truth, labels: np.ndarray, valid: np.ndarray | slice) -> Measures:
    """The indices over the `valid` points, and the counts of objects."""
    counts = count_objects(
        truth.objects, labels, first_object=truth.first_object, min_points=truth.min_object_points
    )
    return indices(truth.labels[valid], labels[valid]) | asdict(counts)


def ground_measures(truth: Truth, result: Segmentation) -> Measures:
    """How much of the true floor, and of the true obstacles, was taken for ground."""
    ground = result.ground
    floor = truth.floor & result.kept
    obstacle = (truth.objects >= truth.first_object) & result.kept
    lost = result.xyz.T[obstacle & ground.mask]
    if len(lost) and floor.any():
        lost = lost[heights_above(result.xyz.T[floor], lost, ground.axes) > FOOT]
    return {
        "floor": int(floor.sum()),
        "floor_found": int((floor & ground.mask).sum()),
        "obstacle": int(obstacle.sum()),
        "obstacle_lost": len(lost),
    }


def heights_above(floor: np.ndarray, points: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """How far each point is above the floor points around it. `axes` are level, and then up."""
    floor, points = floor[:: len(floor) // FLOOR_SAMPLE | 1] @ axes.T, points @ axes.T
    tree = require("scipy.spatial", "Scoring the ground").cKDTree(floor[:, :2])
    _, nearest = tree.query(points[:, :2], range(1, min(FLOOR_NEIGHBOURS, len(floor)) + 1))
    return points[:, 2] - np.median(floor[nearest, 2], axis=1)


def count_switches(truth: Truth, result: Segmentation, last_ids: dict[int, int]) -> int:
    """The true objects whose cluster has another id than when last matched, as in CLEAR MOT.

    `last_ids` holds those ids by true label, and is brought up to date.
    """
    ids = {
        label: int(result.clusters.id[row])
        for label, row in matched_labels(truth.objects, result.labels).items()
        if label >= truth.first_object
        and row >= 0
        and result.clusters.points[row] >= truth.min_object_points
    }
    switches = sum(last_ids.get(label, number) != number for label, number in ids.items())
    last_ids.update(ids)
    return switches


def frame_measures(result: Segmentation, before: Clusters | None) -> Measures:
    """What needs no truth. `before` is the clusters of the frame before, in the same scene."""
    to_cluster = result.kept & ~result.ground.mask & ~result.ground.below
    measures = {
        "frames": 1,
        "doubted": int(bool(result.doubt)),
        "unsure": int(result.ground.state == "unsure"),
        "clusters": len(result.clusters),
        "to_cluster": int(to_cluster.sum()),
        "noise": int((to_cluster & (result.labels < 0)).sum()),
        "seconds": sum(result.seconds.values()),
    }
    if before is not None:
        measures["followed"], measures["steady"] = count_steady(before, result.clusters)
    return measures


def change_measures(first: Segmentation, second: Segmentation) -> Measures:
    """How many readings two runs label differently. All do if only one doubts the frame.

    A reading is the same if it is ground in both, in no cluster in both, or in matching clusters.
    """
    valid, ground = first.valid, -2
    one, other = (np.where(r.ground.mask, ground, r.labels)[valid] for r in (first, second))
    renamed = np.append(np.full(len(first.clusters), ground - 1), (ground, -1))
    for row, match in matched_labels(one, other).items():
        if min(row, match) >= 0:
            renamed[row] = match
    same = (renamed[one] == other).sum() if bool(first.doubt) == bool(second.doubt) else 0
    return {"compared": len(one), "changed": len(one) - int(same)}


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
    seconds = sorted(known["seconds"]) or [math.nan]
    counts = ObjectCounts(*(int(total[name]) for name in OBJECTS))
    scores = {
        "object_f1": counts.f1,
        "object_precision": counts.precision,
        "object_recall": counts.recall,
        "over_segmentation": counts.over_segmentation,
        "under_segmentation": counts.under_segmentation,
        "missed": ratio(counts.missed, counts.true),
        "id_switches": total["id_switches"] if known["id_switches"] else math.nan,
        "latency_ms": 500 * (seconds[len(seconds) // 2] + seconds[(len(seconds) - 1) // 2]),
        "latency_p99_ms": 1000 * seconds[math.ceil(0.99 * len(seconds)) - 1],
    }
    scores |= {name: ratio(total[name], len(known[name])) for name in (*INDICES, "clusters")}
    scores |= {name: ratio(total[part], total[whole]) for name, (part, whole) in SHARES.items()}
    absent = [*(() if known["true"] else WITH_TRUTH), *(() if known["compared"] else COMPARED)]
    return {name: scores[name] for name in SCORES if name not in absent}


def scores_by_frame(series: Series) -> list[Measures]:
    """The scores of each frame alone."""
    frames = range(len(series["clusters"]))
    return [scores_of({name: series[name][k : k + 1] for name in MEASURES}) for k in frames]
