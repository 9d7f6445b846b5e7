"""The pipeline: one frame in, objects out."""

import math
import time
from dataclasses import replace

from numpy.typing import ArrayLike

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.scene import creases
from lin_dbscan_ros.scene.boxes import measure
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.crop import crop
from lin_dbscan_ros.scene.flying import drop_flying
from lin_dbscan_ros.scene.grid import label_grid
from lin_dbscan_ros.scene.ground import GroundFinder
from lin_dbscan_ros.scene.legs import PeopleFinder
from lin_dbscan_ros.scene.params import Params
from lin_dbscan_ros.scene.readings import exact, planar
from lin_dbscan_ros.scene.runs import find_runs
from lin_dbscan_ros.scene.scratch import Scratch
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.tracks import Tracker
from lin_dbscan_ros.scene.up import rough_up

REWIND_NS = 1_000_000_000  # A shorter step back is a late frame, not a bag that starts again.


class Segmenter:
    """Finds the objects in the frames of one sensor, and remembers the floor and the tracks.

    Assign to `params` at any time: the next frame sees the new set.

    >>> box = np.mgrid[0:0.2:0.01, 0:0.2:0.01, 1:1.2:0.01].reshape(3, -1).T
    >>> [cluster.points for cluster in Segmenter(Params.load("paper")).segment(box).clusters]
    [8000]
    """

    def __init__(self, params: Params | None = None) -> None:
        self.params = Params() if params is None else params
        if not isinstance(self.params, Params):
            raise InputError(f"params must be a Params, as from Params.load, not {params!r:.60}")
        self._ground = GroundFinder()
        self._scratch = Scratch()
        self._tracker = Tracker()
        self._people = PeopleFinder()
        self._frame_id, self._stamp_ns = "", 0

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._ground.reset()
        self._tracker.reset()
        self._people.reset()

    def segment(self, xyz: Cloud | ArrayLike, stamp: float | None = None) -> Segmentation:
        """Segment a `Cloud`, or an (n, 3) or (h, w, 3) array in metres from the sensor.

        `stamp` is the frame's time in seconds. Frames that have none are taken to come at 30 Hz.
        """
        params, watch = self.params, Stopwatch()
        cloud = as_cloud(xyz, stamp)
        self._follow(cloud)
        xyz = planar(cloud)
        valid, kept = crop(xyz, cloud.to_target, params.crop)
        watch.lap("crop")

        up = rough_up(xyz, kept, cloud.to_target, params)
        ground = self._ground.find(xyz, kept, up, cloud.to_target, params.ground)
        watch.lap("ground")

        points = exact(cloud, xyz) if params.sensor.model == "none" else xyz
        mask = kept > ground.mask  # Kept and not ground, in one pass.
        drop_flying(xyz, cloud.shape, mask, params)
        labels, runs = label_grid(points, mask, params, self._scratch)
        if params.creases.enabled:
            labels = creases.split(xyz, labels, params, ground.up)
            runs = find_runs(labels, self._scratch)
        watch.lap("cluster")

        clusters = measure(points, runs, ground.up, self._scratch)
        watch.lap("boxes")

        clusters = self._tracker.update(clusters, cloud.stamp_ns, cloud.to_tracking, params.tracks)
        watch.lap("tracks")

        people = self._people.find(cloud, xyz, labels, clusters, ground, params)
        watch.lap("people")
        return Segmentation(
            cloud, params, xyz, valid, kept, labels, clusters, ground, people, watch.seconds
        )

    def _follow(self, cloud: Cloud) -> None:
        """Start afresh with another sensor, or when time has jumped back."""
        rewound = cloud.stamp_ns and cloud.stamp_ns < self._stamp_ns - REWIND_NS
        if rewound or cloud.frame_id != self._frame_id:
            self.reset()
        self._frame_id, self._stamp_ns = cloud.frame_id, cloud.stamp_ns or 0


class Stopwatch:
    """Times the stages of one frame."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self._last = time.perf_counter()

    def lap(self, stage: str) -> None:
        """Note that `stage` has just ended."""
        start, self._last = self._last, time.perf_counter()
        self.seconds[stage] = self._last - start


def as_cloud(xyz: Cloud | ArrayLike, stamp: float | None) -> Cloud:
    """The frame as a `Cloud`, at `stamp` seconds if that is given."""
    cloud = xyz if isinstance(xyz, Cloud) else Cloud.from_xyz(xyz)
    if stamp is None:
        return cloud
    if not math.isfinite(stamp):
        raise InputError(f"stamp must be a finite number of seconds, not {stamp}")
    return replace(cloud, stamp_ns=round(stamp * 1e9))
