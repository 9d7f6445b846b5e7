"""The half of the pipeline that each sensor has to itself."""

import numpy as np

from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.boxes.finder import find_boxes
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground, GroundFinder
from lin_dbscan_ros.scene.ground.grid import MIN_SENSOR_HEIGHT
from lin_dbscan_ros.scene.navigation import Navigator
from lin_dbscan_ros.scene.objects.finder import Objects, find_objects
from lin_dbscan_ros.scene.people import People
from lin_dbscan_ros.scene.prepare.clock import Stopwatch
from lin_dbscan_ros.scene.prepare.doubt import Findings, Trust
from lin_dbscan_ros.scene.segmentation import Segmentation


class SensorHalf:
    """Finds the ground and the objects in the frames of one sensor."""

    def __init__(self) -> None:
        self._scratch = Scratch()
        self.trust = Trust()  # It outlives a reset, to notice two sensors that take turns.
        self.reset()

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._ground, self._navigator = GroundFinder(), Navigator()
        self._has_seen_floor = False

    def segment(self, frame: Frame, watch: Stopwatch) -> Segmentation:
        """The frame's objects, with no lasting ids, velocities or people yet."""
        watch.lap("crop")
        ground = self._ground.find(frame)
        watch.lap("ground")
        objects = find_objects(frame, ground, self._scratch)
        watch.lap("cluster")
        clusters = find_boxes(frame, ground, objects, self._scratch)
        watch.lap("boxes")
        doubt = self.trust.judge(frame, self._findings(frame, ground, objects))
        navigation = self._navigator.update(
            frame, ground, objects, doubt.blocked if doubt else None
        )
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
            doubt=doubt.reason if doubt else "",
        )

    def _findings(self, frame: Frame, ground: Ground, objects: Objects) -> Findings:
        # An unorganised cloud that has never shown floor may have had it filtered out.
        self._has_seen_floor |= ground.state == "found"
        expects_floor = (
            frame.params.ground.surface != "table"
            and ground.height >= MIN_SENSOR_HEIGHT
            and (self._has_seen_floor or frame.cloud.shape[0] > 1)
        )
        is_empty = not (len(ground.cells) or len(objects.kinds) or objects.solid.any())
        floor = np.array([*ground.up.tolist(), ground.height])
        return Findings(floor if expects_floor else None, is_empty)
