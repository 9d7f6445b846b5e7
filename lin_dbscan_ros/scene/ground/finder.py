"""Find the ground in each frame, and follow it from one to the next."""

import math

import numpy as np

from lin_dbscan_ros.scene.ground.candidate import Candidate, Limits
from lin_dbscan_ros.scene.ground.floor import find_floor
from lin_dbscan_ros.scene.ground.memory import Memory
from lin_dbscan_ros.scene.ground.result import Ground, Unsure
from lin_dbscan_ros.scene.ground.view import View
from lin_dbscan_ros.scene.params.ground import GroundParams


class GroundFinder:
    """Finds the ground in the frames of one sensor."""

    def __init__(self) -> None:
        self._memory: Memory | None = None
        self._params: GroundParams | None = None

    def reset(self) -> None:
        """Forget the earlier frames."""
        self._memory = None

    def find(
        self, xyz: np.ndarray, kept: np.ndarray, up: np.ndarray, trusted: bool, params: GroundParams
    ) -> Ground:
        """Mark the ground among the `kept` points of planar `xyz`. `trusted`: `up` is from TF."""
        if params != self._params:
            self._memory, self._params = None, params
        if not params.enabled:
            return Ground(np.zeros_like(kept), "off", "", up)
        tilt = math.radians(params.max_slope if trusted else params.max_tilt)
        limits = Limits(np.array(up, np.float64), tilt, params.thickness, params.sensor_height)
        view = View(xyz, kept, limits)
        try:
            ground, state, reason = self._choose(view, params), "found", ""
        except Unsure as doubt:
            held = self._memory.hold(view.search) if self._memory else None
            if held is None:
                return Ground(np.zeros_like(kept), "unsure", str(doubt), up)
            ground, state, reason = held, "held", str(doubt)
        mask = (
            view.slab(ground).on if state == "found" or ground.support > 0 else np.zeros_like(kept)
        )
        return Ground(mask, state, reason, ground.plane[:3].copy(), ground.height)

    def _choose(self, view: View, params: GroundParams) -> Candidate:
        """Each frame chooses afresh and memory only objects, so equal frames come out equal."""
        if params.surface == "table" or params.sensor_height:
            found = view.planes()[0]
            self._memory = Memory(found)
        else:
            found = find_floor(view)
            self._memory = (
                self._memory.follow(found, view.search) if self._memory else Memory(found)
            )
        return found
