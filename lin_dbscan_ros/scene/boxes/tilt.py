"""Boxes that tilt, for objects that lean.

Each box starts along the principal axes of its points. It is then refitted about each of its own
axes in turn (coordinate descent), to the least sum of sides.
"""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.boxes.measure import measure_rows
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.objects.runs import Runs

SAMPLE = 499  # Points of a cluster. The extremes of more would only add noise to each side.
MAX_TRIED = 64  # Clusters: the largest.
TURNS = (1, 1, 0, 1)  # The column of the last fit to refit about: short, middle, long, short.
MIN_LEAN = np.radians(12.0)  # Less may be a taper, or the bend of a depth camera.
MAX_VOLUME = 0.7  # Of the upright box's. Noise alone saves less.
PADDING = 0.01  # Metres added to each side for that volume, so that a flat patch has one.
# The seen half of a ball also fits a smaller box that tilts. But it is neither slender nor flat.
SLENDER = 3.0  # The longest side over the shortest.
FACE_DEPTH, FACE_SHARE = 0.15, 0.8  # This share of points is within so much of the shortest side.


def tilt(upright: Clusters, xyz: np.ndarray, runs: Runs) -> Clusters:
    """Tilt the boxes that then fit much better."""
    rows = np.flatnonzero(upright.kind == Kind.OBJECT)
    rows = rows[np.argsort(upright.points[rows])[-MAX_TRIED:]]
    if not len(rows):
        return upright
    points = sample(xyz, runs, rows)
    centred = points - points.mean(axis=1, keepdims=True)
    _, principal = np.linalg.eigh(centred.transpose(0, 2, 1) @ centred)
    found = measure_rows(points, axes_about(principal, 2))
    for column in TURNS:
        found = measure_rows(points, axes_about(found.rotation, column))

    volume, upright_volume = (np.stack([found.size, upright.size[rows]]) + PADDING).prod(axis=2)
    rise = found.rotation.transpose(0, 2, 1) @ upright.rotation[0, :, 2]
    leans = (volume < MAX_VOLUME * upright_volume) & (np.abs(rise).max(axis=1) < np.cos(MIN_LEAN))
    local = np.abs((points - found.center[:, None]) @ found.rotation)
    shortest = found.size.min(axis=1)
    on_face = (found.size[:, None] / 2 - local).min(axis=2) <= FACE_DEPTH * shortest[:, None]
    boxy = (on_face.mean(axis=1) >= FACE_SHARE) | (found.size.max(axis=1) >= SLENDER * shortest)
    chosen = np.flatnonzero(leans & boxy)
    if not len(chosen):
        return upright

    # The last axis is the one nearest to up, as for an upright box.
    rotation = found.rotation * np.where(rise < 0, -1, 1)[:, None, :]
    axes = np.vstack([axes_about(rotation[[k]], int(np.abs(rise[k]).argmax())) for k in chosen])
    tilted = measure_rows(points[chosen], axes)
    fields = {name: getattr(upright, name).copy() for name in ("center", "size", "rotation")}
    for name, values in fields.items():
        values[rows[chosen]] = getattr(tilted, name)
    return replace(upright, **fields)


def sample(xyz: np.ndarray, runs: Runs, rows: np.ndarray) -> np.ndarray:
    """(k, SAMPLE, 3) points that are evenly spread through each of the clusters `rows`."""
    ends = np.cumsum(runs.spans[:, 1] - runs.spans[:, 0])
    last = np.cumsum(runs.points)[rows, None] - 1
    places = last - np.arange(SAMPLE) * runs.points[rows, None] // SAMPLE
    run = np.searchsorted(ends, places, side="right")
    return xyz.T[runs.spans[run, 1] - ends[run] + places].astype(np.float64)


def axes_about(rotation: np.ndarray, column: int) -> np.ndarray:
    """(k, 3, 3) right-handed axes, as rows, of which the last is a column of `rotation`."""
    first, last = rotation[:, :, column - 1], rotation[:, :, column]
    return np.stack([first, np.cross(last, first), last], axis=1)
