"""The pipeline: one frame in, objects out."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from numpy.typing import ArrayLike

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.halves.sensor import SensorHalf
from lin_dbscan_ros.scene.halves.world import WorldHalf
from lin_dbscan_ros.scene.prepare.clock import Stopwatch, jumped_back
from lin_dbscan_ros.scene.segmentation import Segmentation


class HalfDone(NamedTuple):
    """A frame that has been through its sensor's half of the pipeline."""

    cloud: Cloud  # As it came.
    frame: Frame
    result: Segmentation


class Segmenter:
    """Finds the objects in the frames of one sensor, and remembers the floor and the tracks.

    Assign to `params` at any time: the next frame sees the new set. Several sensors share their
    ids if each has its own `name`, and all the same `world`.

    >>> box = np.mgrid[0:0.2:0.01, 0:0.2:0.01, 1:1.2:0.01].reshape(3, -1).T
    >>> [cluster.points for cluster in Segmenter(Params.load("paper")).segment(box).clusters]
    [8000]
    """

    def __init__(
        self, params: Params | None = None, world: WorldHalf | None = None, name: str = ""
    ) -> None:
        self.params = Params() if params is None else params
        if not isinstance(self.params, Params):
            raise InputError(f"params must be a Params, as from Params.load, not {params!r:.60}")
        self._sensor, self._world = SensorHalf(), world or WorldHalf()
        self._name = name
        self._frame_id = ""
        self._stamp_ns: int | None = None

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._sensor.reset()
        self._world.reset(self._name)

    def segment(self, xyz: Cloud | ArrayLike, stamp: float | None = None) -> Segmentation:
        """Segment a `Cloud`, or an (n, 3) or (h, w, 3) array in metres from the sensor.

        `stamp` is the frame's time in seconds. Frames that have none are taken to come at 30 Hz.
        """
        return self.finish(self.begin(as_cloud(xyz, stamp))())

    def begin(self, cloud: Cloud) -> Callable[[], HalfDone]:
        """The sensor's own half of `segment`, as work that any thread may do.

        Give its result to `finish` before the next frame begins.
        """
        if cloud.frame_id != self._frame_id or jumped_back(self._stamp_ns, cloud.stamp_ns):
            self.reset()
        self._frame_id, self._stamp_ns = cloud.frame_id, cloud.stamp_ns
        self._sensor.trust.note_sensor(cloud)
        return partial(self._segment_alone, cloud, self.params)

    def finish(self, half: HalfDone) -> Segmentation:
        """Add the ids, velocities and people, which all sensors share."""
        cloud, frame, result = half
        result = self._world.update(frame, result, Stopwatch(result.seconds), self._name)
        return result if frame.cloud is cloud else result.moved(frame.to_cloud, cloud)

    def _segment_alone(self, cloud: Cloud, params: Params) -> HalfDone:
        watch = Stopwatch({})
        frame = Frame.of(cloud, params)
        return HalfDone(cloud, frame, self._sensor.segment(frame, watch))


def as_cloud(xyz: Cloud | ArrayLike, stamp: float | None) -> Cloud:
    """The frame as a `Cloud`, at `stamp` seconds if that is given."""
    cloud = xyz if isinstance(xyz, Cloud) else Cloud.from_xyz(xyz)
    if stamp is None:
        return cloud
    if not math.isfinite(stamp):
        raise InputError(f"stamp must be a finite number of seconds, not {stamp}")
    return replace(cloud, stamp_ns=round(stamp * 1e9))
