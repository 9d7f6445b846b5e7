"""What is known of a tracked object. A cluster that has just been seen is a track of one hit."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.frame import IDENTITY
from lin_dbscan_ros.scene.objects.kinds import Kind

SLACK_CELLS = 1.2  # A cluster's side may be off by so many cells of side `gamma`,
SLACK_ANGLE = 0.015  # or by so many radians, if that is more.
WALL = int(Kind.WALL)

TRACK = np.dtype(
    (
        np.record,
        [
            ("centroid", "f8", 3),  # All is in the tracking frame, in metres and seconds.
            ("low", "f8", 3),  # The bounds of the whole object, hidden parts included.
            ("high", "f8", 3),
            ("measured", "f8", 3),  # The centroid, as it was last seen.
            ("center", "f8", 3),  # The box, as it was last seen.
            ("sides", "f8", 3),
            ("rotation", "f8", (3, 3)),
            ("velocity", "f8", 3),
            ("carried", "f8", 3),  # The part of that which the sensor's own motion explains.
            ("slack", "f8"),  # By how much the sensor may misplace its sides.
            ("area", "f8"),  # Points times squared range, which does not change with range.
            ("span", "f8"),  # The longest diagonal that its box has had of late.
            ("jitter", "f8"),  # The mean square of the prediction's recent errors.
            ("age", "f8"),  # For how long it has been seen by this sensor.
            ("known", "f8"),  # How long ago any sensor first saw it.
            ("unseen", "f8"),  # How long ago it was last seen.
            ("proof", "f8"),  # For how much longer it counts as shown to move.
            ("hits", "i8"),  # In how many frames.
            ("points", "i8"),
            ("id", "i8"),
            ("is_wall", "i8"),
        ],
    )
)


class Shapes(NamedTuple):
    """The fields of `Clusters`, in types that are always the same."""

    centroid: np.ndarray
    center: np.ndarray
    size: np.ndarray
    rotation: np.ndarray
    corners: np.ndarray
    starts: np.ndarray
    points: np.ndarray
    kind: np.ndarray


def pose_of(cloud: Cloud) -> np.ndarray:
    """4×4, into the tracking frame. With no transform, that is the cloud's own."""
    pose = cloud.to_tracking
    return IDENTITY.copy() if pose is None else np.array(pose, np.float64, order="C")


def sightings(clusters: Clusters, pose: np.ndarray, up: np.ndarray, gamma: float) -> np.ndarray:
    """A new track for each cluster, with no id yet. `up` is in the tracking frame."""
    seen = np.zeros(len(clusters), TRACK)
    shapes = Shapes(
        np.ascontiguousarray(clusters.centroid, np.float64),
        np.ascontiguousarray(clusters.center, np.float64),
        np.ascontiguousarray(clusters.size, np.float64),
        np.ascontiguousarray(clusters.rotation, np.float64),
        np.ascontiguousarray(clusters.footprint_corners, np.float64),
        np.ascontiguousarray(clusters.footprint_starts, np.int64),
        np.ascontiguousarray(clusters.points, np.int64),
        np.ascontiguousarray(clusters.kind, np.uint8),
    )
    describe(shapes, pose, up, SLACK_CELLS * gamma, seen)
    return seen


@bare_kernel
def describe(
    shapes: Shapes, pose: np.ndarray, up: np.ndarray, slack: float, seen: np.ndarray
) -> None:
    """Bound each footprint and its rise to the top: unlike a fitted box, that never flips."""
    corners, starts = shapes.corners, shapes.starts
    for k in range(len(seen)):
        track, centroid, center = seen[k], shapes.centroid[k], shapes.center[k]
        distance, rotation = length(centroid), shapes.rotation[k]
        track.hits, track.points, track.is_wall = 1, shapes.points[k], shapes.kind[k] == WALL
        track.area, track.span = track.points * (distance**2 + 0.01), length(shapes.size[k])
        track.slack = max(slack, SLACK_ANGLE * distance)
        height = 0.0  # Twice that of the box's middle above the footprint, as the box may lean.
        for axis in range(3):
            bottom = turned(pose, axis, corners[starts[k]])
            height += 2 * up[axis] * (turned(pose, axis, center) - bottom)
        for axis in range(3):
            track.centroid[axis] = track.measured[axis] = moved(pose, axis, centroid)
            track.center[axis] = moved(pose, axis, center)
            track.sides[axis] = shapes.size[k, axis]
            for side in range(3):
                for inner in range(3):
                    track.rotation[axis, side] += pose[axis, inner] * rotation[inner, side]
            low, high = math.inf, -math.inf
            for corner in range(starts[k], starts[k + 1]):
                along = moved(pose, axis, corners[corner])
                low, high = min(low, along), max(high, along)
            rise = up[axis] * height
            track.low[axis], track.high[axis] = low + min(rise, 0.0), high + max(rise, 0.0)


@inline
def length(vector: np.ndarray) -> float:
    """The length of a vector."""
    return math.sqrt(vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2)


@inline
def squared_distance(a: np.ndarray, b: np.ndarray) -> float:
    """Between two points."""
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2


@inline
def moved(pose: np.ndarray, axis: int, point: np.ndarray) -> float:
    """One coordinate of a point, once a 4×4 `pose` has moved it."""
    return turned(pose, axis, point) + pose[axis, 3]


@inline
def turned(pose: np.ndarray, axis: int, vector: np.ndarray) -> float:
    """One coordinate of a vector, once `pose` has turned it."""
    return pose[axis, 0] * vector[0] + pose[axis, 1] * vector[1] + pose[axis, 2] * vector[2]
