"""The half of the pipeline that each sensor has to itself."""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.boxes.measure import measure
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import GroundFinder
from lin_dbscan_ros.scene.navigation import Navigator
from lin_dbscan_ros.scene.objects.finder import find_objects
from lin_dbscan_ros.scene.people import People
from lin_dbscan_ros.scene.prepare.clock import Stopwatch
from lin_dbscan_ros.scene.prepare.doubt import Trust
from lin_dbscan_ros.scene.segmentation import Segmentation


class SensorHalf:
    """Finds the ground and the objects in the frames of one sensor."""

    def __init__(self) -> None:
        self._scratch = Scratch()
        self.reset()

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._trust, self._ground, self._navigator = Trust(), GroundFinder(), Navigator()

    def segment(self, frame: Frame, watch: Stopwatch) -> Segmentation:
        """The frame's objects, with no lasting ids, velocities or people yet."""
        doubt = self._trust.doubt(frame)
        watch.lap("crop")
        ground = self._ground.find(frame)
        watch.lap("ground")
        objects = find_objects(frame, ground, self._scratch)
        watch.lap("cluster")
        clusters = measure(frame.exact_xyz, objects.runs, ground.axes, self._scratch)
        clusters = replace(clusters, kind=objects.kinds)
        watch.lap("boxes")
        blocked = np.zeros((0, 3)) if doubt else None
        navigation = self._navigator.update(frame, ground, objects, blocked)
        watch.lap("navigation")
        return Segmentation(
            cloud=frame.cloud,
            params=frame.params,
            xyz=frame.xyz,
            valid=frame.valid,
            kept=frame.kept,
            labels=objects.labels,
            clusters=clusters,
            ground=ground,
            navigation=navigation,
            people=People.none(),
            seconds=watch.seconds,
            doubt=doubt,
        )
