"""Follow the clusters of one sensor."""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.tracks.matching import match
from lin_dbscan_ros.scene.tracks.motion import correct, predict, sure_velocities
from lin_dbscan_ros.scene.tracks.records import TRACK, sightings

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

    def update(self, frame: Frame, clusters: Clusters, seconds: float) -> Clusters:
        """The clusters with ids, and with velocities along the cloud's axes."""
        params, to_fixed = frame.params.tracks, frame.cloud.to_tracking
        if not params.enabled or self._last_id + len(clusters) > MAX_ID:
            self.reset()
        if not params.enabled:
            return clusters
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
