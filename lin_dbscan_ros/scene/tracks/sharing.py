"""Give one id to the tracks that different sensors have of one object (track-to-track fusion).

Each sensor keeps its own tracks, since each sees another side of a thing, and at its own times.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.tracks.matching import spread_of
from lin_dbscan_ros.scene.tracks.motion import SURE_HITS
from lin_dbscan_ros.scene.tracks.records import length
from lin_dbscan_ros.scene.tracks.visibility import Scan

YOUNG = 0.6  # Seconds in which a walker comes into full view. Till then, a track may be an old one.
SAME_SPAN = 2.0  # A thing whose span differs by a greater ratio is another, or only a limb.
SAME_VELOCITY = 0.5  # Metres a second. What differs by more only passes by.
PARTED = 3.0  # Tracks that share an id part at this many times the gap at which they join.
FAR_BETTER = 0.5  # They also part when another track differs by less than this share as much.
PARALLEL = math.cos(math.radians(10))  # Walls that meet at a greater angle are two.


class Peer(NamedTuple):
    """Another sensor's tracks, moved on to the time of this frame."""

    tracks: np.ndarray  # Those in sight come first.
    in_sight: int
    scan: Scan | None  # Its last frame.


def share_ids(seen: np.ndarray, scan: Scan, peers: list[Peer], hidden: np.ndarray) -> None:
    """Give each sighting the id that a peer has for it, or 0 if it must have a new one.

    Then drop each `hidden` track, the sensor's own or a peer's, whose id some sensor has in sight.
    """
    shown = [peer.tracks[: peer.in_sight] for peer in peers]
    near, younger = np.zeros((2, len(seen)), bool)
    for others in shown:
        compare_holders(seen, others, near, younger)
    seen["id"][younger & ~near] = seen["known"][younger & ~near] = 0
    for peer, others in zip(peers, shown):
        partners, costs = np.full(len(seen), -1, np.int64), np.full(len(seen), np.inf)
        find_partners(seen, others, np.zeros(len(others), bool), partners, costs)
        taken = set()
        for row in sorted(np.flatnonzero(partners >= 0).tolist(), key=costs.__getitem__):
            own, theirs = seen[row], partners[row]
            other = others[theirs]
            # Of two ids the older stays: if that is this one, the peer will take it.
            gives_way = not 0 < own.id < other.id or own.id in others["id"]
            free = gives_way and theirs not in taken
            if free and reaches(scan, row, own, other) and reaches(peer.scan, theirs, other, own):
                take_over(own, other)
            taken.add(theirs)
    for peer in peers:
        recover_ids(seen, drop_shown(peer.tracks[peer.in_sight :], [seen, *shown]))
    drop_shown(hidden, [seen, *shown])


def drop_shown(hidden: np.ndarray, shown: list[np.ndarray]) -> np.ndarray:
    """Mark the `hidden` tracks whose ids are in sight as gone, and return all."""
    ids = np.sort(np.concatenate([[0], *(tracks["id"] for tracks in shown)]))
    hidden["unseen"][ids[ids.searchsorted(hidden["id"], "right") - 1] == hidden["id"]] = np.inf
    return hidden


@bare_kernel
def recover_ids(seen: np.ndarray, hidden: np.ndarray) -> None:
    """Give each hidden track's id to a young sighting of its size, in the place where it should be.

    A thing that comes back into view bit by bit is at first too unlike its track to be matched.
    """
    for t in range(len(hidden)):
        old = hidden[t]
        if old.known - old.unseen >= YOUNG and hand_on(old, old.span / SAME_SPAN, seen):
            old.unseen = math.inf  # It lives on in `seen`.
    for k in range(len(seen)):
        old = seen[k]  # A limb that came first, and took the id, gives it up to the body.
        if old.age < YOUNG <= old.known and hand_on(old, length(old.sides) * SAME_SPAN, seen):
            old.id, old.known, old.span = 0, 0.0, length(old.sides)


@inline
def hand_on(old: Any, least_span: float, seen: np.ndarray) -> bool:
    """Let the likeliest of the young sightings that touch a track take it over, if there is one."""
    best, least = -1, math.inf
    for k in range(len(seen)):
        own = seen[k]
        if own.known < YOUNG and least_span < length(own.sides) < old.span * SAME_SPAN:
            cost = unlikeness(own, old)
            if cost < least and touch(own, old, 1.0):
                best, least = k, cost
    if best >= 0:
        take_over(seen[best], old)
    return best >= 0


@inline
def take_over(own: Any, other: Any) -> None:
    """Take another track's id and history, and its velocity until there is a better one."""
    own.id, own.known = other.id, other.known
    own.span, own.proof = max(own.span, other.span), max(own.proof, other.proof)
    if own.hits < min(other.hits, SURE_HITS):
        own.hits = min(other.hits, SURE_HITS)
        for axis in range(3):
            own.velocity[axis], own.carried[axis] = other.velocity[axis], other.carried[axis]


def reaches(scan: Scan | None, label: int, track: Any, other: Any) -> bool:
    """Whether a track's points come up to another's box. Its own box may be mostly empty."""
    points = scan.points_of(label) if scan else np.zeros((0, 3))
    beyond = np.abs((points - other.center) @ other.rotation) - other.sides / 2
    return not len(points) or beyond.max(axis=1).min() < tolerance(track, other)


@inline
def tolerance(a: Any, b: Any) -> float:
    """The widest gap between two boxes of one object."""
    return spread_of(a, 0.0) + spread_of(b, 0.0)


@inline
def gap(a: Any, b: Any) -> float:
    """How far apart two boxes are along the axes of the first (the separating axis test)."""
    widest = -math.inf
    for i in range(3):
        x, y, z = a.rotation[0, i], a.rotation[1, i], a.rotation[2, i]
        apart = x * (b.center[0] - a.center[0]) + y * (b.center[1] - a.center[1])
        apart = abs(apart + z * (b.center[2] - a.center[2])) - a.sides[i] / 2
        for j in range(3):
            cos = x * b.rotation[0, j] + y * b.rotation[1, j] + z * b.rotation[2, j]
            apart -= abs(cos) * b.sides[j] / 2
        widest = max(widest, apart)
    return widest


@inline
def touch(a: Any, b: Any, slack: float) -> bool:
    """Whether two boxes are within `slack` times the tolerance of each other."""
    return max(gap(a, b), gap(b, a)) < slack * tolerance(a, b)


@inline
def unlikeness(a: Any, b: Any) -> float:
    """By how many metres the bounds differ, in all. A wall is like none but a parallel wall."""
    metres = cos = 0.0
    for axis in range(3):
        metres += abs(a.low[axis] - b.low[axis]) + abs(a.high[axis] - b.high[axis])
        cos += a.rotation[axis, 0] * b.rotation[axis, 0]
    return math.inf if a.is_wall != b.is_wall or (a.is_wall and abs(cos) < PARALLEL) else metres


@inline
def proven(track: Any, axis: int) -> float:
    """Its velocity along an axis, if it has been shown to move."""
    return track.velocity[axis] if track.proof > 0 else 0.0


@bare_kernel
def compare_holders(
    seen: np.ndarray, others: np.ndarray, near: np.ndarray, younger: np.ndarray
) -> None:
    """Mark the sightings that are near another track with their id, and those younger than one."""
    for k in range(len(seen)):
        own = seen[k]
        for t in range(len(others)):
            other = others[t]
            if other.id == own.id:
                near[k] |= touch(own, other, PARTED)
                younger[k] |= own.age <= other.age + other.unseen


@bare_kernel
def find_partners(
    seen: np.ndarray, others: np.ndarray, taken: np.ndarray, partners: np.ndarray, costs: np.ndarray
) -> None:
    """For each sighting, the most like it of the tracks that it touches, whose ids are not taken.

    One that already shares its id with a track leaves that only for one that is far more like it.
    """
    for k in range(len(seen)):
        for t in range(len(others)):
            if others[t].id == seen[k].id:
                taken[t], costs[k] = True, unlikeness(seen[k], others[t]) * FAR_BETTER
    for k in range(len(seen)):
        own = seen[k]
        for t in range(len(others)):
            other, slip = others[t], 0.0
            if taken[t] or not abs(own.low[0] - other.low[0]) < costs[k]:
                continue
            for axis in range(3):
                slip += (proven(own, axis) - proven(other, axis)) ** 2
            passes = min(own.age, other.age) >= YOUNG and slip > SAME_VELOCITY**2
            cost = unlikeness(own, other)
            if cost < costs[k] and not passes and touch(own, other, 1.0):
                partners[k], costs[k] = t, cost
