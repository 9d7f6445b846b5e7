"""The half of the pipeline that the whole robot shares."""

from dataclasses import dataclass, replace

import numpy as np

from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.people.finder import PeopleFinder, as_people
from lin_dbscan_ros.scene.people.trails import everyone
from lin_dbscan_ros.scene.prepare.clock import FRAME_SECONDS, Stopwatch
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.tracks.merging import View, merge
from lin_dbscan_ros.scene.tracks.records import pose_of
from lin_dbscan_ros.scene.tracks.tracker import Ids, Tracker

LEAST_SECONDS = 0.005  # Frames stamped in a burst would make noise look like speed.
LONGEST_SILENCE = 1.5  # Seconds. A sensor whose last stamp is further off is left out.


@dataclass(eq=False)
class Source:
    """What is kept of one sensor."""

    tracks_in: str | None  # The tracking frame. None: its own, which it shares with no other.
    tracker: Tracker
    people: PeopleFinder
    stamp_ns: int | None = None
    view: View | None = None


class WorldHalf:
    """Follows objects and people from frame to frame and from sensor to sensor.

    Give one to the `Segmenter` of each sensor, and call them all from one thread.
    """

    def __init__(self) -> None:
        self._sources: dict[str, Source] = {}  # The sensor that spoke last comes last.
        self._track_ids, self._person_ids, self._scratch = Ids(), Ids(), Scratch()

    def reset(self, sensor: str = "") -> None:
        """Forget the earlier frames of one sensor. Once none is left, ids count from 1 again."""
        self._sources.pop(sensor, None)
        if not self._sources:
            self._track_ids, self._person_ids = Ids(), Ids()

    def update(
        self, frame: Frame, result: Segmentation, watch: Stopwatch, sensor: str = ""
    ) -> Segmentation:
        """The result of one sensor's frame, with lasting ids, velocities and people."""
        params = frame.params
        cloud, source = frame.cloud, self._source(sensor, frame, len(result.clusters))
        seconds, source.stamp_ns = elapsed(source.stamp_ns, cloud.stamp_ns), cloud.stamp_ns
        peers, pose = self._peers(source), pose_of(cloud)
        labels, clusters = result.labels, result.clusters
        up = pose[:3, :3] @ result.ground.up
        if not params.tracks.enabled:  # Ids do not last, but several sensors still share them.
            self._track_ids = Ids() if len(self._sources) == 1 else self._track_ids
            source.tracker = Tracker(self._track_ids)
        if params.tracks.enabled or sensor:
            others = [peer.tracker.after(lag) for peer, lag in peers]
            clusters = source.tracker.update(frame, up, labels, clusters, seconds, others)
        watch.lap("tracks")
        unplaced = params.legs.enabled and not frame.has_odometry
        if unplaced and (not params.tracks.enabled or source.tracker.sensor_may_move(clusters)):
            source.people.trails.doubt_motion()
        trails = [trail for peer, lag in peers for trail in peer.people.trails.after(lag)]
        people, clusters = source.people.find(
            frame, result.ground, labels, clusters, seconds, trails
        )
        watch.lap("people")
        source.view = View(clusters, pose, up, 0.0)
        return replace(result, clusters=clusters, people=people)

    def objects(self) -> Clusters:
        """The objects of all sensors, one for each id, in the tracking frame at the last stamp."""
        views = [each.view._replace(seconds=lag) for each, lag in self._latest() if each.view]
        return merge(views, self._scratch)

    def merged(self, result: Segmentation) -> Segmentation:
        """The last `result` in the tracking frame: no points, and all sensors' objects and people.

        If its cloud has no transform into that frame, it has its own objects, in its own frame.
        """
        cloud, params, pose = result.cloud, result.params, pose_of(result.cloud)
        frame_id = tracking_frame(cloud, params)
        frame_id = cloud.frame_id if frame_id is None else frame_id
        to_output = None if cloud.to_output is None else cloud.to_output @ np.linalg.inv(pose)
        empty = replace(Cloud.from_xyz([], cloud.stamp_ns, frame_id), to_output=to_output)
        frame, up = Frame.of(empty, params), pose[:3, :3] @ result.ground.up
        ground = Ground(frame.valid, "off", "", up)
        trails = [trail for each, lag in self._latest() for trail in each.people.trails.after(lag)]
        return replace(
            result,
            cloud=empty,
            xyz=frame.xyz,
            valid=frame.valid,
            kept=frame.kept,
            labels=result.labels[:0],
            clusters=self.objects(),
            ground=ground,
            navigation=result.navigation.in_frame(pose),
            people=as_people(everyone(trails), np.eye(4), ground.axes),
        )

    def _latest(self) -> list[tuple[Source, float]]:
        """The sensor that spoke last, and then its peers."""
        last = next(reversed(self._sources.values()), None)
        return [(last, 0.0), *self._peers(last)] if last else []

    def _source(self, sensor: str, frame: Frame, clusters: int) -> Source:
        """The sensor's state, which starts afresh when the frame to track in changes."""
        if self._track_ids.run_out(clusters):
            self._sources.clear()
        tracks_in = tracking_frame(frame.cloud, frame.params)
        source = self._sources.pop(sensor, None)
        if source is None or source.tracks_in != tracks_in:
            self.reset(sensor)
            source = Source(tracks_in, Tracker(self._track_ids), PeopleFinder(self._person_ids))
        self._sources[sensor] = source
        return source

    def _peers(self, source: Source) -> list[tuple[Source, float]]:
        """The other sensors that track in the same frame, and the seconds by which each lags."""
        lags = (
            (other, between(other.stamp_ns, source.stamp_ns))
            for other in self._sources.values()
            if other is not source and other.tracks_in == source.tracks_in is not None
        )
        return [(other, lag) for other, lag in lags if abs(lag) <= LONGEST_SILENCE]


def tracking_frame(cloud: Cloud, params: Params) -> str | None:
    """The name of the frame that `cloud.to_tracking` leads into, if it has that transform."""
    if cloud.to_tracking is None:
        return None
    return params.target_frame if cloud.to_fixed is None else params.tracking_frame


def between(earlier_ns: int | None, later_ns: int | None) -> float:
    """The seconds from one stamp to another, or 0 if one is missing."""
    return 0.0 if earlier_ns is None or later_ns is None else int(later_ns - earlier_ns) / 1e9


def elapsed(earlier_ns: int | None, later_ns: int | None) -> float:
    """The seconds between two frames of a sensor: never zero, and least for a late frame."""
    seconds = between(earlier_ns, later_ns)
    return max(seconds, LEAST_SECONDS) if seconds else FRAME_SECONDS
