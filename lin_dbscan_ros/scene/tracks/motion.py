"""Tell motion from a change in what is visible.

A centroid moves whenever part of an object is hidden, or another object joins its cluster. But
then one side of the cluster stays put. So a track shifts only as far as both its sides agree.
"""

import math
from typing import Any

import numpy as np

from lin_dbscan_ros.jit import inline, kernel
from lin_dbscan_ros.scene.tracks.records import length

VELOCITY_TIME = 0.25  # Seconds in which a track takes on a new velocity,
SHAPE_TIME = 0.5  # and a new shape.
SPAN_TIME = 2.0  # The same for a smaller span: longer than a walker takes to leave the view.
STEADY_AREA = 1.3  # Within this ratio of its usual area, an object is taken to be in full view.
WALKING = 0.3  # Metres a second.
SURE_HITS = 4
SURE_MARGIN = 3.0  # A velocity counts when it explains this many times the jitter.


@kernel
def predict(tracks: np.ndarray, seconds: float, horizon: float) -> None:
    """Let time pass. No track is carried further than `horizon` seconds."""
    for t in range(len(tracks)):
        track = tracks[t]
        track.unseen += seconds
        track.known += seconds
        for axis in range(3):
            step = track.velocity[axis] * min(seconds, horizon)
            track.centroid[axis] += step
            track.center[axis] += step
            track.low[axis] += step
            track.high[axis] += step


@inline
def agreed_shift(track: Any, seen: Any, axis: int, in_full_view: bool) -> float:
    """The centroid's shift, cut to what both sides allow. In full view, either side will do."""
    low, high = seen.low[axis] - track.low[axis], seen.high[axis] - track.high[axis]
    shift = seen.centroid[axis] - track.centroid[axis]
    if in_full_view:
        return min(max(shift, min(low, high)), max(low, high))
    return max(min(shift, low, high), 0.0) + min(max(shift, low, high), 0.0)


@kernel
def correct(tracks: np.ndarray, owners: np.ndarray, seen: np.ndarray) -> None:
    """Turn each sighting that has an owner into the next state of that track."""
    for k in range(len(seen)):
        if owners[k] < 0:
            continue
        old, new = tracks[owners[k]], seen[k]
        gain = max(old.unseen / (old.unseen + VELOCITY_TIME), 1.0 / old.hits)
        lag = 1.0 - max(old.unseen / (old.unseen + SHAPE_TIME), 1.0 / (old.hits + 1))
        # Swinging legs keep a walker's sides from agreeing, while the centroid moves smoothly.
        steady = max(new.area / old.area, old.area / new.area) < STEADY_AREA
        in_full_view = steady and length(old.velocity) > WALKING
        error = 0.0
        for axis in range(3):
            shift = agreed_shift(old, new, axis, in_full_view)
            error += shift * shift
            new.velocity[axis] = old.velocity[axis] + gain * shift / old.unseen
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


@kernel
def sure_velocities(seen: np.ndarray, seconds: float, slowest: float, out: np.ndarray) -> None:
    """Copy the velocities that are beyond doubt. One jump, or a flickering edge, gives none."""
    for k in range(len(seen)):
        track = seen[k]
        travel = length(track.velocity) * min(track.known, seconds + VELOCITY_TIME)
        clear = travel > SURE_MARGIN * math.sqrt(track.jitter)
        if clear and track.hits >= SURE_HITS and length(track.velocity) >= slowest:
            for axis in range(3):
                out[k, axis] = track.velocity[axis]
