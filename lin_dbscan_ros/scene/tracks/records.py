"""What is known of a tracked object. A cluster that has just been seen is a track of one hit."""

import math

import numpy as np

from lin_dbscan_ros.jit import inline, kernel
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.objects.kinds import Kind

SLACK_CELLS = 1.2  # A cluster's side may be off by so many cells of side `gamma`,
SLACK_ANGLE = 0.015  # or by so many radians, if that is more.

TRACK = np.dtype(
    (
        np.record,
        [
            ("centroid", "f8", 3),  # All is in the tracking frame, in metres and seconds.
            ("low", "f8", 3),  # The bounds of the whole object, hidden parts included.
            ("high", "f8", 3),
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


def pose_of(cloud: Cloud) -> np.ndarray:
    """4×4, into the tracking frame. With no transform, that is the cloud's own."""
    pose = cloud.to_tracking
    return np.eye(4) if pose is None else np.array(pose, np.float64, order="C")


def has_odometry(frame: Frame) -> bool:
    """Whether the tracking frame stands still. With no `fixed_frame`, TF gives the target's."""
    params = frame.params
    return frame.cloud.to_fixed is not None and bool(params.fixed_frame or not params.target_frame)


def sightings(clusters: Clusters, pose: np.ndarray, gamma: float) -> np.ndarray:
    """A new track for each cluster, with no id yet."""
    seen, turn = np.zeros(len(clusters), TRACK), pose[:3, :3]
    seen["hits"], seen["points"], seen["is_wall"] = 1, clusters.points, clusters.kind == Kind.WALL
    seen["center"], seen["sides"] = clusters.center @ turn.T + pose[:3, 3], clusters.size
    seen["rotation"] = turn @ clusters.rotation
    seen["slack"] = SLACK_CELLS * gamma
    rises = clusters.rotation[:, :, 2] * clusters.size[:, 2:]
    vectors = np.array([clusters.centroid, rises], np.float64, order="C")
    corners = np.array(clusters.footprint_corners, np.float64, order="C")
    describe(vectors, corners, np.array(clusters.footprint_starts, np.int64), pose, seen)
    return seen


@kernel
def describe(
    vectors: np.ndarray, corners: np.ndarray, starts: np.ndarray, pose: np.ndarray, seen: np.ndarray
) -> None:
    """Bound each footprint and its rise to the top: unlike a fitted box, that never flips."""
    centroids, rises = vectors[0], vectors[1]
    for k in range(len(seen)):
        track = seen[k]
        track.span = length(track.sides)
        squared_range = centroids[k, 0] ** 2 + centroids[k, 1] ** 2 + centroids[k, 2] ** 2
        track.area = track.points * (squared_range + 0.01)
        track.slack = max(track.slack, SLACK_ANGLE * math.sqrt(squared_range))
        for axis in range(3):
            low, high = math.inf, -math.inf
            for corner in range(starts[k], starts[k + 1]):
                along = turned(pose, axis, corners, corner)
                low, high = min(low, along), max(high, along)
            rise, origin = turned(pose, axis, rises, k), pose[axis, 3]
            track.low[axis] = origin + low + min(rise, 0.0)
            track.high[axis] = origin + high + max(rise, 0.0)
            track.centroid[axis] = origin + turned(pose, axis, centroids, k)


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
    row = pose[axis]
    return row[0] * point[0] + row[1] * point[1] + row[2] * point[2] + row[3]


@inline
def turned(matrix: np.ndarray, axis: int, vectors: np.ndarray, row: int) -> float:
    """One coordinate of a vector, once `matrix` has rotated it."""
    x, y, z = vectors[row, 0], vectors[row, 1], vectors[row, 2]
    return matrix[axis, 0] * x + matrix[axis, 1] * y + matrix[axis, 2] * z
