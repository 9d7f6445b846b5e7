"""The half of the pipeline that the whole robot shares."""

from dataclasses import replace

from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.people import PeopleFinder
from lin_dbscan_ros.scene.prepare.clock import Stopwatch
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.tracks import Tracker


class WorldHalf:
    """Follows objects and people from frame to frame, in a fixed frame."""

    def __init__(self) -> None:
        self._tracker, self._people = Tracker(), PeopleFinder()

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._tracker.reset()
        self._people.reset()

    def update(self, frame: Frame, result: Segmentation, watch: Stopwatch) -> Segmentation:
        """The result with lasting ids, velocities and people."""
        cloud, params = frame.cloud, frame.params
        clusters = self._tracker.update(
            result.clusters, cloud.stamp_ns, cloud.to_tracking, params.tracks
        )
        watch.lap("tracks")
        people = self._people.find(cloud, frame.xyz, result.labels, clusters, result.ground, params)
        watch.lap("people")
        return replace(result, clusters=clusters, people=people)
