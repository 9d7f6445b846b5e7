"""Find the people in each frame of one sensor."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lin_dbscan_ros.scene.boxes.clusters import Clusters, quaternions
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.people.heads import by_heads
from lin_dbscan_ros.scene.people.limbs import by_legs
from lin_dbscan_ros.scene.people.links import link
from lin_dbscan_ros.scene.people.sections import cut, sample
from lin_dbscan_ros.scene.people.trails import Trail, Trails
from lin_dbscan_ros.scene.people.uprights import Figure, Section
from lin_dbscan_ros.scene.tracks.records import pose_of
from lin_dbscan_ros.scene.tracks.tracker import Ids

CEILING = 2.4  # Metres above the floor or, with no floor, above and below the sensor.
BODY_DEPTH = 0.08  # Metres from the side that the sensor sees to a body's middle.
HEADS_APART, BODIES_APART = 0.3, 0.42  # Metres. Two figures closer than this are one.
WALL_GAP = 0.15  # Metres. Even the front of someone who leans on a wall is further from it.
WALL_SHARE = 0.25  # Of the points so near a figure. Stray readings of the wall are fewer.
MAX_FIGURES = 64
LIMB_REACH = (
    0.45  # Metres from a walker's middle, seen from above, that hands and feet stay within.
)


@dataclass(frozen=True, eq=False)
class People:
    """One row for each person, in metres, in the cloud's frame."""

    id: np.ndarray  # (p,) uint32, from 1. It stays with the person, and is no cluster's id.
    position: np.ndarray  # (p, 3) on the floor, between the feet.
    velocity: np.ndarray  # (p, 3) metres a second.
    orientation: np.ndarray  # (p, 4) quaternions x, y, z, w: z is up, x is the way they walk.

    @classmethod
    def none(cls) -> "People":
        """Nobody."""
        return cls(np.zeros(0, np.uint32), np.zeros((0, 3)), np.zeros((0, 3)), np.zeros((0, 4)))

    def in_frame(self, pose: np.ndarray) -> "People":
        """The same people in another frame. `pose` is 4×4, into that frame."""
        turn = pose[:3, :3]
        x, y, z, w = quaternions(turn[None])[0]
        product = np.array([[w, -z, y, x], [z, w, -x, y], [-y, x, w, z], [-x, -y, -z, w]])
        position = self.position @ turn.T + pose[:3, 3]
        return People(self.id, position, self.velocity @ turn.T, self.orientation @ product.T)

    def __len__(self) -> int:
        return len(self.id)


class PeopleFinder:
    """Finds figures in the clusters, and follows them."""

    def __init__(self, ids: Ids) -> None:
        self.trails = Trails(ids)
        self._floor: Ground | None = None

    def find(
        self,
        frame: Frame,
        ground: Ground,
        labels: np.ndarray,
        clusters: Clusters,
        seconds: float,
        others: list[Trail],
    ) -> tuple[People, Clusters]:
        """The people, and the clusters with the kind `PERSON` where it fits.

        `seconds` have passed since the last frame. `others` are the trails of the other sensors.
        """
        cloud, params = frame.cloud, frame.params
        if not params.legs.enabled:
            self.trails.clear()
            return People.none(), clusters
        if math.isfinite(ground.height):
            self._floor = ground
        floor = self._floor or ground  # Someone who steps close hides it, but it has not moved.
        picks = sample(len(labels))
        picks = picks.compress(labels.take(picks) >= 0)
        points, owners = frame.xyz.take(picks, axis=1), labels.take(picks)
        figures = locate(frame, floor, points, clusters.kind[owners])
        pose = pose_of(cloud)
        figures[:, :3] = figures[:, :3] @ pose[:3, :3].T + pose[:3, 3]
        trails = self.trails.update(figures, pose[:3, 3], seconds, params, others)
        people = as_people(trails, pose, floor.axes)
        in_sight = people.position[[trail.unseen == 0 for trail in trails]]
        return people, with_people(clusters, points, owners, in_sight, floor.axes)


def locate(frame: Frame, floor: Ground, points: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """(f, 4) the place on the floor of each figure among (3, m) points, and its evidence."""
    height, has_floor, params = floor.height, math.isfinite(floor.height), frame.params
    bottom, top = (-height, CEILING - height) if has_floor else (-CEILING, CEILING)
    rows = cut(points.compress(kinds == Kind.OBJECT.value, axis=1), floor.axes, bottom, top, params)
    link(frame, floor.axes, rows)
    sections = [Section(*row) for row in rows.tolist()]
    found: list[Figure] = []
    for figure in by_heads(sections, has_floor, params.legs):
        add(found, figure, HEADS_APART)
    for figure in by_legs(sections, params.legs) if has_floor else ():  # Height tells a leg.
        add(found, figure, BODIES_APART)
    if found and (is_wall := kinds[::8] == Kind.WALL.value).any():
        level = floor.axes[:2] @ points[:, ::8]
        found = [each for each in found if stands_out(each, level, is_wall)]
    found.sort(key=lambda figure: -figure.evidence)
    figures = np.array(found[:MAX_FIGURES], float).reshape(-1, 4)
    figures[:, :2] *= 1 + BODY_DEPTH / np.hypot(figures[:, :1], figures[:, 1:2]).clip(BODY_DEPTH)
    if has_floor:
        figures[:, 2] = -height
    figures[:, :3] = figures[:, :3] @ floor.axes
    return figures


def stands_out(figure: Figure, level: np.ndarray, is_wall: np.ndarray) -> bool:
    """Whether a figure is in front of the walls, and no ragged strip that was left of one."""
    near = np.square(level[0] - figure.x) + np.square(level[1] - figure.y) < WALL_GAP**2
    return bool((near & is_wall).sum() <= WALL_SHARE * near.sum())


def add(figures: list[Figure], new: Figure, apart: float) -> None:
    """Append a figure, or add its evidence to the one that stands there already."""
    gap, k = min(
        ((math.dist(new[:2], old[:2]), k) for k, old in enumerate(figures)), default=(apart, 0)
    )
    if gap < apart:
        figures[k] = figures[k]._replace(evidence=max(figures[k].evidence, new.evidence))
    else:
        figures.append(new)


def with_people(
    clusters: Clusters, points: np.ndarray, owners: np.ndarray, places: np.ndarray, axes: np.ndarray
) -> Clusters:
    """The clusters, of which each object that lies mostly at people's `places` is a person."""
    if not len(places):
        return clusters
    # The centroids are added, as a small cluster may have no point in the sample.
    owners = np.append(owners[::8], np.arange(len(clusters)))
    u, v = axes[:2] @ np.hstack([points[:, ::8], clusters.centroid.T])
    near = np.zeros(len(owners), bool)
    for place_u, place_v in places @ axes[:2].T:
        near |= np.hypot(u - place_u, v - place_v) < LIMB_REACH
    is_person = (2 * np.bincount(owners, near) > np.bincount(owners)) & (
        clusters.kind == Kind.OBJECT
    )
    return replace(clusters, kind=np.where(is_person, np.uint8(Kind.PERSON), clusters.kind))


def as_people(trails: list[Trail], pose: np.ndarray, axes: np.ndarray) -> People:
    """Bring trails back into the cloud's frame."""
    if not trails:
        return People.none()
    turn, up = pose[:3, :3], axes[2]
    position = (np.array([trail.predicted for trail in trails]) - pose[:3, 3]) @ turn
    velocity = np.array([trail.velocity * trail.walks for trail in trails]) @ turn
    u, v = axes[:2] @ (np.array([trail.heading for trail in trails]) @ turn).T
    yaw = np.arctan2(v, u)
    ahead = np.column_stack([np.cos(yaw), np.sin(yaw)]) @ axes[:2]
    rotation = np.stack([ahead, np.cross(up, ahead), np.broadcast_to(up, ahead.shape)], axis=2)
    ids = np.array([trail.id for trail in trails], np.uint32)
    return People(ids, position, velocity - np.outer(velocity @ up, up), quaternions(rotation))
