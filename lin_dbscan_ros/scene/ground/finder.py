"""Find the ground in each frame, and follow it from one to the next."""

import math

import numpy as np

from lin_dbscan_ros.params.ground import GroundParams
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground.candidate import Candidate, Limits
from lin_dbscan_ros.scene.ground.floor import find_floor
from lin_dbscan_ros.scene.ground.memory import Memory, Suspicion
from lin_dbscan_ros.scene.ground.result import Furniture, Ground, Unsure
from lin_dbscan_ros.scene.ground.terrain import find_terrain
from lin_dbscan_ros.scene.ground.view import View

MAX_RISE = 0.3  # Metres. A robot's base frame is never this far under the floor; a seat is higher.


def limits_of(up: np.ndarray, to_target: np.ndarray | None, params: GroundParams) -> Limits:
    """What the parameters and TF tell of the ground."""
    tilt, min_height = params.max_tilt, 0.0
    if to_target is not None:
        tilt = params.max_slope
        if params.surface == "floor":
            min_height = max(float(to_target[2, 3]) - MAX_RISE, 0.0)
    axis = np.array(up, np.float64)
    return Limits(axis, math.radians(tilt), params.thickness, params.sensor_height, min_height)


class GroundFinder:
    """Finds the ground in the frames of one sensor."""

    def __init__(self) -> None:
        self._memory: Memory | None = None
        self._suspicion = Suspicion()
        self._params: GroundParams | None = None

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._memory, self._suspicion = None, Suspicion()

    def find(self, frame: Frame) -> Ground:
        """Mark the ground among the frame's kept points."""
        xyz, kept, up, params = frame.xyz, frame.kept, frame.up, frame.params.ground
        if params != self._params:
            self.reset()
            self._params = params
        if not params.enabled:
            return Ground(np.zeros_like(kept), "off", "", up)
        limits = limits_of(up, frame.cloud.to_target, params)
        try:
            if params.surface == "terrain":
                return find_terrain(xyz, kept, limits, math.radians(params.max_slope))
            return self._find_plane(View(xyz, kept, limits), params)
        except Unsure as doubt:
            return Ground(np.zeros_like(kept), "unsure", str(doubt), up)

    def _find_plane(self, view: View, params: GroundParams) -> Ground:
        try:
            ground, state, reason = self._choose(view, params), "found", ""
        except Unsure as doubt:
            held = self._memory.hold(view.search) if self._memory else None
            if held is None:
                raise
            ground, state, reason = held, "held", str(doubt)
        mask = view.slab(ground).on if ground.support > 0 else np.zeros_like(view.kept)
        return Ground(mask, state, reason, ground.plane[:3].copy(), ground.height)

    def _choose(self, view: View, params: GroundParams) -> Candidate:
        """Each frame chooses afresh and memory only objects, so equal frames come out equal."""
        if params.surface == "table" or params.sensor_height:
            found = view.planes()[0]
            self._memory = Memory(found)
            return found
        try:
            found = find_floor(view)
        except Furniture as doubt:
            self._suspicion.note(doubt.height)
            if self._memory and not self._memory.trust:
                self._memory = None
            raise
        if self._memory:
            self._memory = self._memory.follow(found, view.search)
        else:
            self._suspicion.check(found)
            self._memory = Memory(found)
        return found
