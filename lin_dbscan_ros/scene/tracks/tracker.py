"""Follow the clusters of one sensor."""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.params.tracks import TrackParams
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.tracks.matching import match
from lin_dbscan_ros.scene.tracks.motion import correct, predict, sure_velocities
from lin_dbscan_ros.scene.tracks.records import TRACK, sightings

FRAME_SECONDS = 1 / 30  # Between frames whose stamps do not tell.
LEAST_SECONDS = 0.005  # Frames that were stamped in a burst would make noise look like speed.
MAX_ID = 2**31 - 1  # A marker's id and a pixel of the label image are int32.
MAX_HIDDEN = 2048  # Beyond this many tracks out of sight, those gone longest are forgotten.


class Tracker:
    """Gives each cluster the id of the object that it shows, and that object's velocity."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget the earlier frames. Ids count from 1 again."""
        self._tracks = np.zeros(0, TRACK)
        self._last_id = 0
        self._stamp_ns: int | None = None
        self._was_fixed = False

    def update(
        self,
        clusters: Clusters,
        stamp_ns: int | None,
        to_fixed: np.ndarray | None,
        params: TrackParams,
    ) -> Clusters:
        """The same clusters with ids, and with velocities along the axes of their own frame.

        `to_fixed` is 4×4, into a frame that stands still. With none, the sensor's is taken to.
        """
        if not params.enabled:
            self.reset()
            return clusters
        seconds = elapsed(self._stamp_ns, stamp_ns)
        is_fixed = to_fixed is not None
        if is_fixed != self._was_fixed or self._last_id + len(clusters) > MAX_ID:
            self.reset()
        self._stamp_ns, self._was_fixed = stamp_ns, is_fixed

        pose = np.eye(4) if to_fixed is None else np.array(to_fixed, np.float64, order="C")
        tracks, seen = self._tracks, sightings(clusters, pose)
        predict(tracks, seconds, float(params.memory))
        owners = match(tracks, seen, params.max_speed)
        correct(tracks, owners, seen)
        self._last_id = number_new(seen, self._last_id)
        kept = np.empty(len(seen) + min(len(tracks), MAX_HIDDEN), TRACK)
        self._tracks = kept[: remember(seen, tracks, owners, float(params.memory), kept)]

        velocity = np.zeros((len(seen), 3))
        sure_velocities(seen, seconds, float(params.min_speed), velocity)
        return replace(clusters, id=seen["id"].astype(np.uint32), velocity=velocity @ pose[:3, :3])


def elapsed(earlier_ns: int | None, later_ns: int | None) -> float:
    """The seconds between two frames: never zero, and least for a late frame."""
    if earlier_ns is None or later_ns is None or earlier_ns == later_ns:
        return FRAME_SECONDS
    seconds = (int(later_ns) - int(earlier_ns)) / 1e9
    return max(seconds, LEAST_SECONDS)


@kernel
def number_new(seen: np.ndarray, last_id: int) -> int:
    """Give the next ids to the sightings that have none. Return the last one given."""
    for k in range(len(seen)):
        if seen[k].id == 0:
            last_id += 1
            seen[k].id = last_id
    return last_id


@kernel
def remember(
    seen: np.ndarray, tracks: np.ndarray, owners: np.ndarray, memory: float, kept: np.ndarray
) -> int:
    """Fill `kept` with the tracks in sight and then the hidden ones. Return how many."""
    for k in range(len(seen)):
        kept[k] = seen[k]
        if owners[k] >= 0:
            tracks[owners[k]].unseen = np.inf  # It lives on in `seen`.
    count = len(seen)
    for t in range(len(tracks)):
        if tracks[t].unseen <= memory and count < len(kept):
            kept[count] = tracks[t]
            count += 1
    return count
