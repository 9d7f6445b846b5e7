"""One box for each id, around all that the sensors see of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.boxes.measure import measure
from lin_dbscan_ros.scene.objects.runs import find_runs
from lin_dbscan_ros.scene.prepare.axes import level_axes

LONGEST_GUESS = 0.25  # Metres. A view that must be moved further gives way to a fresher one.


class View(NamedTuple):
    """The clusters of one sensor's last frame."""

    clusters: Clusters
    pose: np.ndarray  # 4×4, from their frame into the tracking frame.
    up: np.ndarray  # (3,) in the tracking frame.
    seconds: float  # From their stamp to now.


def merge(views: list[View], scratch: Scratch) -> Clusters:
    """The objects in the tracking frame, in order of id. The first view tells which way is up."""
    axes = level_axes(views[0].up) if views else np.eye(3)
    if not views:
        return measure(np.zeros((3, 0)), find_runs(np.zeros(0, np.int32), scratch), axes, scratch)
    parts = [placed(view) for view in views]
    all_of = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    ids, rows = np.unique(all_of["id"], return_inverse=True)

    def best(values: np.ndarray) -> np.ndarray:
        """For each object, its part with the least value."""
        order = np.lexsort((values, rows))
        return order[rows[order].searchsorted(np.arange(len(ids)))]

    speed, stale = np.linalg.norm(all_of["velocity"], axis=1), all_of["stale"]
    used = speed[best(-speed)][rows] * stale <= LONGEST_GUESS
    used[best(stale)] = True
    labels = np.where(used, rows, -1).astype(np.int32).repeat(all_of["corner_count"])
    corners = np.concatenate([all_of["bottom"], all_of["top"]]).T.copy()
    boxes = measure(corners, find_runs(np.tile(labels, 2), scratch), axes, scratch)

    points = all_of["points"] * used
    total, centroid = np.bincount(rows, points, len(ids)), np.zeros((len(ids), 3))
    np.add.at(centroid, rows, all_of["centroid"] * points[:, None])
    return replace(
        boxes,
        id=ids,
        points=total.astype(np.int64),
        centroid=centroid / total[:, None],
        nearest=all_of["nearest"][best(all_of["nearest"])],
        # A sensor that sees only part of a moving thing gives it no velocity.
        velocity=all_of["velocity"][best(-points * (speed > 0))],
        kind=all_of["kind"][best(-all_of["kind"].astype(int))],  # A person, if any sensor says so.
        age=all_of["age"][best(-all_of["age"])],
    )


def placed(view: View) -> dict[str, np.ndarray]:
    """What is merged of each cluster, and of each corner of its footprint, as it should be now."""
    clusters, turn = view.clusters, view.pose[:3, :3].T
    velocity, counts = clusters.velocity @ turn, np.diff(clusters.footprint_starts)
    shift = view.pose[:3, 3] + velocity * view.seconds
    bottom = clusters.footprint_corners @ turn + shift.repeat(counts, axis=0)
    heights = 2 * ((clusters.center @ turn + shift).repeat(counts, axis=0) - bottom) @ view.up
    return {name: getattr(clusters, name) for name in ("id", "points", "nearest", "kind")} | {
        "age": clusters.age + max(view.seconds, 0.0),
        "stale": np.full(len(clusters), abs(view.seconds)),
        "centroid": clusters.centroid @ turn + shift,
        "velocity": velocity,
        "corner_count": counts,
        "bottom": bottom,
        "top": bottom + np.outer(heights, view.up),
    }
