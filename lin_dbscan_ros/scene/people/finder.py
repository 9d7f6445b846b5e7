"""Find the people in each frame of one sensor."""

import math

import numpy as np

from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.boxes.clusters import Clusters, quaternions
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.ground.result import Ground
from lin_dbscan_ros.scene.people.figures import find_figures
from lin_dbscan_ros.scene.people.links import link
from lin_dbscan_ros.scene.people.result import People
from lin_dbscan_ros.scene.people.sections import cut, sample
from lin_dbscan_ros.scene.people.trails import Trail, Trails
from lin_dbscan_ros.scene.prepare.axes import level_axes
from lin_dbscan_ros.scene.tracks.tracker import elapsed

CEILING = 2.4  # Metres above the floor or, with no floor, above and below the sensor.
BODY_DEPTH = 0.08  # Metres from the side that the sensor sees to a body's middle.


class PeopleFinder:
    """Finds figures in the clusters, and follows them."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._trails = Trails()
        self._floor: tuple[np.ndarray, float] | None = None
        self._stamp_ns: int | None = None
        self._was_fixed = False

    def find(
        self,
        cloud: Cloud,
        xyz: np.ndarray,
        labels: np.ndarray,
        clusters: Clusters,
        ground: Ground,
        params: Params,
    ) -> People:
        """The people among the clusters of planar `xyz`."""
        if not params.legs.enabled:
            self.reset()
            return People.none()
        to_fixed = cloud.to_tracking
        seconds = elapsed(self._stamp_ns, cloud.stamp_ns)
        if (to_fixed is not None) != self._was_fixed:
            self.reset()
        self._stamp_ns, self._was_fixed = cloud.stamp_ns, to_fixed is not None
        if math.isfinite(ground.height):
            self._floor = ground.up, ground.height
        # Someone who steps close hides the floor, which is still where it was.
        up, height = self._floor or (ground.up, math.nan)

        figures = locate(xyz, labels, up, height, params)
        pose = np.eye(4) if to_fixed is None else to_fixed
        figures[:, :3] = figures[:, :3] @ pose[:3, :3].T + pose[:3, 3]
        if cloud.to_fixed is None and may_be_moving(clusters, params):
            self._trails.doubt_motion()
        trails = self._trails.update(figures, pose[:3, 3], seconds, params)
        return as_people(trails, pose, up)


def locate(
    xyz: np.ndarray, labels: np.ndarray, up: np.ndarray, height: float, params: Params
) -> np.ndarray:
    """(f, 4) each figure's place on the floor, which is `height` below or NaN, and its evidence."""
    axes, has_floor = level_axes(up), math.isfinite(height)
    picks = sample(len(labels))
    points = xyz.take(picks.compress(labels.take(picks) >= 0), axis=1)
    bottom, top = (-height, CEILING - height) if has_floor else (-CEILING, CEILING)
    sections = cut(points, axes, bottom, top, params)
    link(sections, xyz.take(picks[::16], axis=1), axes)
    figures = np.array(find_figures(sections, has_floor, params.legs), float).reshape(-1, 4)
    figures[:, :2] *= 1 + BODY_DEPTH / np.hypot(figures[:, :1], figures[:, 1:2]).clip(BODY_DEPTH)
    if has_floor:
        figures[:, 2] = -height
    figures[:, :3] = figures[:, :3] @ axes
    return figures


def may_be_moving(clusters: Clusters, params: Params) -> bool:
    """Whether the sensor may be what moves: most of what it sees does, or nothing tells."""
    moving = int(clusters.velocity.any(axis=1).sum())
    return not params.tracks.enabled or 2 * moving > len(clusters)


def as_people(trails: list[Trail], pose: np.ndarray, up: np.ndarray) -> People:
    """Bring trails back into the cloud's frame."""
    if not trails:
        return People.none()
    turn, axes = pose[:3, :3], level_axes(up)
    position = (np.array([trail.predicted for trail in trails]) - pose[:3, 3]) @ turn
    velocity = np.array([trail.velocity * trail.walks for trail in trails]) @ turn
    u, v = axes[:2] @ (np.array([trail.heading for trail in trails]) @ turn).T
    yaw = np.arctan2(v, u)
    ahead = np.column_stack([np.cos(yaw), np.sin(yaw)]) @ axes[:2]
    rotation = np.stack([ahead, np.cross(up, ahead), np.broadcast_to(up, ahead.shape)], axis=2)
    ids = np.array([trail.id for trail in trails], np.uint32)
    return People(ids, position, velocity - np.outer(velocity @ up, up), quaternions(rotation))
