"""Follow the clusters of one sensor."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.tracks.egomotion import NO_MOTION, Egomotion
from lin_dbscan_ros.scene.tracks.matching import match
from lin_dbscan_ros.scene.tracks.motion import carry, correct, is_sure, predict, stop_unsure
from lin_dbscan_ros.scene.tracks.records import TRACK, length, pose_of, sightings
from lin_dbscan_ros.scene.tracks.sharing import Peer, recover_ids, share_ids
from lin_dbscan_ros.scene.tracks.visibility import Scan, Witness

MAX_ID = 2**31 - 1  # A marker's id and a pixel of the label image are int32.
PROOF_TIME = 0.6  # Seconds for which proof of motion holds. It is sought again after half.
SETTLING = 1.0  # Seconds. A slow sensor's motion shows only in some frames.
MAX_HIDDEN = 2048  # Beyond this many tracks out of sight, those gone longest are forgotten.


class Ids:
    """Counts out ids from 1, for all sensors."""

    def __init__(self) -> None:
        self.last = 0

    def run_out(self, wanted: int) -> bool:
        """Whether so many more would be too many."""
        return self.last + wanted > MAX_ID


class Report(NamedTuple):
    """What is told of each sighting."""

    id: np.ndarray
    velocity: np.ndarray  # Along the cloud's axes. Zero unless it is beyond doubt, and proven.
    age: np.ndarray
    asked: np.ndarray  # Its velocity is beyond doubt, and is due for new proof.


class Tracker:
    """Gives each cluster the id of the object that it shows, and that object's velocity."""

    def __init__(self, ids: Ids) -> None:
        self._ids, self._tracks, self._in_sight = ids, np.zeros(0, TRACK), 0
        self._scan: Scan | None = None
        self._still_for = math.inf  # Seconds since the sensor was last seen to move.
        self._witness, self._egomotion = Witness(), Egomotion()

    def update(
        self,
        frame: Frame,
        up: np.ndarray,
        labels: np.ndarray,
        clusters: Clusters,
        seconds: float,
        peers: list[Peer],
    ) -> Clusters:
        """The clusters with ids, ages, and velocities along the cloud's axes.

        `up` is in the tracking frame, and `seconds` have passed since the last frame.
        """
        params, pose = frame.params.tracks, pose_of(frame.cloud)
        tracks, seen = self._tracks, sightings(clusters, pose, up, frame.params.gamma)
        self._scan = scan = Scan(frame, labels, pose)
        self._still_for += seconds
        if not frame.has_odometry and seconds <= params.memory:
            before = tracks[: self._in_sight]
            motion = self._egomotion.find(before, seen, up, float(params.max_speed), seconds)
            if motion is not None:
                carry(tracks, motion, seconds)
                self._still_for = self._still_for if motion is NO_MOTION else 0.0
        predict(tracks, seconds, float(params.memory))
        owners = match(tracks, seen, float(params.max_speed), seconds)
        tilts = [abs(along) for along in up.tolist()]
        correct(tracks, owners, tilts.index(max(tilts)), seen)
        stop_unsure(tracks, seconds)
        if peers:
            share_ids(seen, scan, peers, tracks)
        recover_ids(seen, tracks)
        self._ids.last = number_new(seen, self._ids.last)
        found = self._report(frame, scan, seen, pose, seconds)
        kept = np.empty(len(seen) + min(len(tracks), MAX_HIDDEN), TRACK)
        self._tracks = kept[: remember(seen, tracks, float(params.memory), kept)]
        self._in_sight = len(seen)
        return replace(clusters, id=found.id, velocity=found.velocity, age=found.age)

    def _report(
        self, frame: Frame, scan: Scan, seen: np.ndarray, pose: np.ndarray, seconds: float
    ) -> Report:
        """Seek proof for the velocities that need it."""
        count, slowest = len(seen), float(frame.params.tracks.min_speed)
        found = Report(
            np.empty(count, np.uint32), np.zeros((count, 3)), np.empty(count), np.empty(count, bool)
        )
        has_view = frame.params.sensor.model != "none"  # Or there is none that could change.
        if report(seen, pose, seconds, slowest, found) and not (has_view and self._witness.rests):
            asked = found.asked
            shown = self._witness.have_moved(scan, found.id, asked) if has_view else asked
            seen["proof"][shown] = PROOF_TIME
            report(seen, pose, seconds, slowest, found)
        if has_view:
            self._witness.remember(scan, found.id, seconds)
        return found

    def sensor_may_move(self, clusters: Clusters) -> bool:
        """Whether the last frame's `clusters`, or those before, show the sensor to move."""
        return self._still_for < SETTLING or 2 * clusters.velocity.any(axis=1).sum() > len(clusters)

    def after(self, seconds: float) -> Peer:
        """The tracks as another sensor should find them, whose stamp may be earlier or later."""
        tracks = self._tracks.view(np.uint8).copy().view(TRACK)  # Quicker than field by field.
        predict(tracks, seconds, math.inf)
        tracks["unseen"] = np.abs(tracks["unseen"])
        return Peer(tracks, self._in_sight, self._scan)


@bare_kernel
def number_new(seen: np.ndarray, last_id: int) -> int:
    """Give the next ids to the sightings that have none. Return the last one given."""
    for k in range(len(seen)):
        if seen[k].id == 0:
            last_id += 1
            seen[k].id = last_id
    return last_id


@bare_kernel
def report(seen: np.ndarray, pose: np.ndarray, seconds: float, slowest: float, out: Report) -> bool:
    """Fill `out`, whose velocities start as zero. Return whether any sighting is asked about."""
    any_asked = False
    for k in range(len(seen)):
        own = seen[k]
        speed, velocity = length(own.velocity), own.velocity
        moves = speed > 0 and speed >= slowest and is_sure(own, speed, seconds)
        out.id[k], out.age[k], out.asked[k] = (
            own.id,
            own.known,
            moves and own.proof < PROOF_TIME / 2,
        )
        any_asked |= out.asked[k]
        if moves and own.proof > 0:
            for axis in range(3):
                along = velocity[0] * pose[0, axis] + velocity[1] * pose[1, axis]
                out.velocity[k, axis] = along + velocity[2] * pose[2, axis]
    return any_asked


@bare_kernel
def remember(seen: np.ndarray, tracks: np.ndarray, memory: float, kept: np.ndarray) -> int:
    """Fill `kept` with the tracks in sight and then the hidden ones. Return how many."""
    for k in range(len(seen)):
        kept[k] = seen[k]
    count = len(seen)
    for t in range(len(tracks)):
        if tracks[t].unseen <= memory and count < len(kept):
            kept[count] = tracks[t]
            count += 1
    return count
