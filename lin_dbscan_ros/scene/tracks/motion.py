"""Tell motion from a change in what is visible.

A centroid moves whenever part of an object is hidden, or another object joins its cluster. But
then one side of the cluster stays put. So a track shifts only as far as both its sides agree.
"""

import math
from typing import Any

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.tracks.records import length, moved, squared_distance

VELOCITY_TIME = 0.25  # Seconds in which a track takes on a new velocity,
SHAPE_TIME = 0.5  # and a new shape.
SPAN_TIME = 2.0  # The same for a smaller span: longer than a walker takes to leave the view.
STEADY_AREA = 1.3  # Within this ratio of its usual area, an object is taken to be in full view.
SCRAP = 0.25  # With a smaller share of that area, such as a foot, it says nothing of the velocity.
WALKING = 0.3  # Metres a second.
SURE_HITS = 4
SURE_MARGIN = 3.0  # A velocity counts when it explains this many times the jitter.


@bare_kernel
def predict(tracks: np.ndarray, seconds: float, horizon: float) -> None:
    """Let time pass. No track is carried further than `horizon` seconds."""
    for t in range(len(tracks)):
        track = tracks[t]
        track.unseen += seconds
        track.known += seconds
        for axis in range(3):
            move(track, axis, track.velocity[axis] * min(seconds, horizon))


@bare_kernel
def carry(tracks: np.ndarray, motion: np.ndarray, seconds: float) -> None:
    """Move tracks by the 4×4 `motion` that the sensor has caused, not by what was expected."""
    for t in range(len(tracks)):
        track = tracks[t]
        gain = max(seconds / (seconds + VELOCITY_TIME), 1.0 / track.hits)
        at = track.centroid
        steps = (
            moved(motion, 0, at) - at[0],
            moved(motion, 1, at) - at[1],
            moved(motion, 2, at) - at[2],
        )
        for axis in range(3):
            surprise = steps[axis] - track.carried[axis] * seconds
            change = gain * surprise / seconds
            track.carried[axis] += change
            track.velocity[axis] += change
            move(track, axis, surprise - change * seconds)  # `predict` adds the rest.


@inline
def move(track: Any, axis: int, metres: float) -> None:
    """Move a track along an axis."""
    track.centroid[axis] += metres
    track.center[axis] += metres
    track.low[axis] += metres
    track.high[axis] += metres


@inline
def agreed_shift(track: Any, seen: Any, axis: int, in_full_view: bool) -> float:
    """The centroid's shift, cut to what both sides allow. In full view, either side will do."""
    low, high = seen.low[axis] - track.low[axis], seen.high[axis] - track.high[axis]
    shift = seen.centroid[axis] - track.centroid[axis]
    if in_full_view:
        return min(max(shift, min(low, high)), max(low, high))
    return max(min(shift, low, high), 0.0) + min(max(shift, low, high), 0.0)


@bare_kernel
def correct(tracks: np.ndarray, owners: np.ndarray, vertical: int, seen: np.ndarray) -> None:
    """Turn each sighting that has an owner into the next state of that track."""
    for k in range(len(seen)):
        if owners[k] < 0:
            continue
        old, new = tracks[owners[k]], seen[k]
        gain = max(old.unseen / (old.unseen + VELOCITY_TIME), 1.0 / old.hits)
        if new.area < SCRAP * old.area and old.hits >= SURE_HITS:
            gain = 0.0
        lag = 1.0 - max(old.unseen / (old.unseen + SHAPE_TIME), 1.0 / (old.hits + 1))
        # Swinging legs keep a walker's sides from agreeing, while the centroid moves smoothly.
        # That does not hold for the `vertical` axis, where the feet stay on the floor.
        steady = max(new.area / old.area, old.area / new.area) < STEADY_AREA
        in_full_view = steady and length(old.velocity) > WALKING
        error = 0.0
        for axis in range(3):
            shift = agreed_shift(old, new, axis, in_full_view and axis != vertical)
            error += shift * shift
            new.velocity[axis] = old.velocity[axis] + gain * shift / old.unseen
            new.carried[axis] = old.carried[axis]
            new.centroid[axis] += lag * (old.centroid[axis] + shift - new.centroid[axis])
            new.low[axis] += lag * (old.low[axis] + shift - new.low[axis])
            new.high[axis] += lag * (old.high[axis] + shift - new.high[axis])
        new.area += lag * (old.area - new.area)
        new.span = max(new.span, old.span * SPAN_TIME / (SPAN_TIME + old.unseen))
        if old.hits > 1:  # The first step was not predicted, so it is no error.
            new.jitter = old.jitter + gain * (error - old.jitter)
        new.id, new.hits, new.age = old.id, old.hits + 1, old.age + old.unseen
        new.known, new.proof = old.known, old.proof - old.unseen
        old.unseen = math.inf  # It lives on in `seen`.


@inline
def is_sure(track: Any, speed: float, seconds: float) -> bool:
    """Whether a speed is beyond doubt. One jump, or a flickering edge, gives none that is."""
    travel = speed * min(track.known, seconds + VELOCITY_TIME)
    return track.hits >= SURE_HITS and travel > SURE_MARGIN * math.sqrt(track.jitter)


@bare_kernel
def stop_unsure(tracks: np.ndarray, seconds: float) -> None:
    """A track that has just gone out of sight moves on only if it surely moved by itself."""
    for t in range(len(tracks)):
        track = tracks[t]
        speed = math.sqrt(squared_distance(track.velocity, track.carried))
        proven = track.proof > 0 and speed > length(track.carried)
        if track.unseen <= seconds and not proven and not is_sure(track, speed, seconds):
            for axis in range(3):
                move(track, axis, (track.carried[axis] - track.velocity[axis]) * seconds)
                track.velocity[axis] = track.carried[axis]
