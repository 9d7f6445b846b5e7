"""Pair tracks with clusters, in time that grows with their number."""

import math
from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.tracks.motion import STEADY_AREA, agreed_shift
from lin_dbscan_ros.scene.tracks.records import squared_distance

SWEEP = np.array([0.7548, 0.3247, 0.5698])  # A unit vector that no wall or lattice is square to.
MIN_LOOKS = 64  # A track looks at this many clusters, and one more for each of its points.
STILL_DRIFT = 0.15  # Metres a second by which a prediction goes astray,
TURNING = 0.35  # and the share of the track's own speed that comes on top.
GATE = 5.0  # No pair costs more, before the track's priority is counted.
CENTROID_WEIGHT = 1.0
SHAPE_WEIGHT = 0.7
AREA_WEIGHT = 0.5
SPREAD_WEIGHT = 0.5
AGE_BONUS = 0.7


class Sweep(NamedTuple):
    """The clusters, sorted along `SWEEP`."""

    order: np.ndarray
    keys: np.ndarray
    costs: np.ndarray  # For each sighting, that of its best proposal so far.


def match(tracks: np.ndarray, seen: np.ndarray, max_speed: float, seconds: float) -> np.ndarray:
    """For each sighting, the index of its track, or -1."""
    keys, costs, owners = np.empty(len(seen)), np.empty(len(seen)), np.empty(len(seen), np.int64)
    begin(seen, keys, costs, owners)
    order = keys.argsort(kind="stable")
    sweep = Sweep(order, keys[order], costs)
    assign(tracks, seen, sweep, max_speed * min(seconds, 1.0), owners)
    pass_to_largest(tracks, seen, sweep, float(seconds), owners)
    return owners


@bare_kernel
def begin(seen: np.ndarray, keys: np.ndarray, costs: np.ndarray, owners: np.ndarray) -> None:
    """Give each sighting its key, and no owner yet."""
    for k in range(len(seen)):
        keys[k], costs[k], owners[k] = key_of(seen[k]), math.inf, -1


@inline
def key_of(track: Any) -> float:
    """How far along `SWEEP` its centroid is."""
    at = track.centroid
    return SWEEP[0] * at[0] + SWEEP[1] * at[1] + SWEEP[2] * at[2]


@inline
def place_of(keys: np.ndarray, key: float) -> int:
    """How many of the sorted `keys` are below `key`, by binary search."""
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


@bare_kernel
def assign(
    tracks: np.ndarray, seen: np.ndarray, sweep: Sweep, leap: float, owners: np.ndarray
) -> None:
    """Stable matching (Gale–Shapley): each track proposes to its lowest-cost cluster."""
    order, keys, costs = sweep
    for first in range(len(tracks)):
        t = first
        while t >= 0:
            track = tracks[t]
            spread, radius, priority = expectation(track, leap)
            best, best_cost, key = -1, GATE, key_of(track)
            right = place_of(keys, key)
            left = right - 1
            for _ in range(min(MIN_LOOKS + track.points, len(seen))):
                if left < 0 or (right < len(seen) and keys[right] - key < key - keys[left]):
                    place, right = right, right + 1
                else:
                    place, left = left, left - 1
                if CENTROID_WEIGHT * abs(keys[place] - key) > best_cost * radius:
                    break  # Its distance alone costs too much, and all the rest are further.
                cost = pair_cost(track, seen[order[place]], spread, radius, best_cost)
                if cost < best_cost and cost - priority < costs[order[place]]:
                    best, best_cost = order[place], cost
            if best < 0:
                break
            costs[best] = best_cost - priority
            owners[best], t = t, owners[best]  # A displaced track proposes again.


@bare_kernel
def pass_to_largest(
    tracks: np.ndarray, seen: np.ndarray, sweep: Sweep, seconds: float, owners: np.ndarray
) -> None:
    """When a cluster falls into pieces, its track goes on with the largest."""
    for k in range(len(seen)):
        t, heir = owners[k], k
        if t < 0 or STEADY_AREA * seen[k].points > tracks[t].points:
            continue
        track, first, last = tracks[t], 0.0, 0.0
        for axis in range(3):
            first += SWEEP[axis] * (track.low[axis] - track.slack)
            last += SWEEP[axis] * (track.high[axis] + track.slack)
        for place in range(place_of(sweep.keys, first), place_of(sweep.keys, last)):
            j = sweep.order[place]
            piece, rival = seen[j], tracks[owners[j]]
            is_free = owners[j] < 0 or (rival.unseen > seconds and rival.age < track.age)
            fits = is_free and seen[heir].points < piece.points < STEADY_AREA * track.points
            for axis in range(3):
                low, high = track.low[axis] - track.slack, track.high[axis] + track.slack
                fits = fits and low <= piece.centroid[axis] <= high
            heir = j if fits else heir
        owners[k], owners[heir] = -1, t


@inline
def spread_of(track: Any, leap: float) -> float:
    """The metres by which the predicted sides of a track may be off.

    A new track has no velocity yet, and may `leap` so many metres in a frame. It gets no more for
    being hidden: most such tracks are specks, which would claim whatever appears next.
    """
    own = math.sqrt(squared_distance(track.velocity, track.carried))
    drift = STILL_DRIFT + TURNING * own
    return track.slack + drift * min(track.unseen, 1.0) + leap / 3 / track.hits**2


@inline
def expectation(track: Any, leap: float) -> tuple[float, float, float]:
    """How far off the track's sides and its centroid may be, and its priority among rivals.

    An old track outranks a young one, so that an object wins its id back from the part that
    first came out of hiding. A sharp prediction outranks a vague one.
    """
    spread, diagonal = spread_of(track, leap), 0.0
    for axis in range(3):
        diagonal += (track.high[axis] - track.low[axis]) ** 2
    priority = AGE_BONUS * math.log(min(track.age, 1.0) + 0.03) - SPREAD_WEIGHT * math.log(spread)
    return spread, spread + math.sqrt(diagonal) / 4, priority


@inline
def pair_cost(track: Any, seen: Any, spread: float, radius: float, limit: float) -> float:
    """How unlike the track the sighting is, in place and size. It stops counting past `limit`."""
    shift = distance = 0.0
    for axis in range(3):
        shift += agreed_shift(track, seen, axis, False) ** 2
        distance += (seen.centroid[axis] - track.centroid[axis]) ** 2
    cost = math.sqrt(shift) / spread + CENTROID_WEIGHT * math.sqrt(distance) / radius
    if cost > limit:
        return cost
    mismatch = 1.0
    for axis in range(3):
        had = track.high[axis] - track.low[axis] + radius / 2
        has = seen.high[axis] - seen.low[axis] + radius / 2
        mismatch *= max(had / has, has / had)
    return (
        cost
        + SHAPE_WEIGHT * math.log(mismatch)
        + AREA_WEIGHT * abs(math.log(seen.area / track.area))
    )
