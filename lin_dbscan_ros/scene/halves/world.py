"""The half of the pipeline that the whole robot shares."""

from dataclasses import replace

from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.people import PeopleFinder
from lin_dbscan_ros.scene.prepare.clock import Stopwatch
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.tracks.tracker import Tracker

FRAME_SECONDS = 1 / 30  # Between frames whose stamps do not tell.
LEAST_SECONDS = 0.005  # Frames stamped in a burst would make noise look like speed.


class WorldHalf:
    """Follows objects and people from frame to frame, in a fixed frame."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._tracker, self._people = Tracker(), PeopleFinder()
        self._stamp_ns: int | None = None
        self._was_fixed = False

    def update(self, frame: Frame, result: Segmentation, watch: Stopwatch) -> Segmentation:
        """The result with lasting ids, velocities and people."""
        stamp_ns, is_fixed = frame.cloud.stamp_ns, frame.cloud.to_tracking is not None
        seconds = elapsed(self._stamp_ns, stamp_ns)
        if is_fixed != self._was_fixed:
            self.reset()
        self._stamp_ns, self._was_fixed = stamp_ns, is_fixed
        clusters = self._tracker.update(frame, result.clusters, seconds)
        watch.lap("tracks")
        people = self._people.find(frame, result.ground, result.labels, clusters, seconds)
        watch.lap("people")
        return replace(result, clusters=clusters, people=people)


def elapsed(earlier_ns: int | None, later_ns: int | None) -> float:
    """The seconds between two frames: never zero, and least for a late frame."""
    if earlier_ns is None or later_ns is None or earlier_ns == later_ns:
        return FRAME_SECONDS
    return max((int(later_ns) - int(earlier_ns)) / 1e9, LEAST_SECONDS)
