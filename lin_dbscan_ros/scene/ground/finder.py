"""Find the ground in each frame of one sensor."""

import math

import numpy as np

from lin_dbscan_ros.params.ground import GroundParams
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground.grid import SECTORS
from lin_dbscan_ros.scene.ground.marks import mark_points
from lin_dbscan_ros.scene.ground.memory import Memory
from lin_dbscan_ros.scene.ground.mounting import Mounting
from lin_dbscan_ros.scene.ground.result import Ground, no_points
from lin_dbscan_ros.scene.ground.search import Level
from lin_dbscan_ros.scene.ground.summary import seen_ground
from lin_dbscan_ros.scene.ground.surface import Choice, View, unsure
from lin_dbscan_ros.scene.ground.table import find_table

NO_GROUND = np.full((3, SECTORS), np.nan)


class GroundFinder:
    """Chooses the plane under the robot, follows the ground from it, and marks the points."""

    def __init__(self) -> None:
        self._params: GroundParams | None = None
        self._mounting, self._memory, self._nearest = Mounting(), Memory(), NO_GROUND

    def find(self, frame: Frame) -> Ground:
        """Mark the ground among the frame's kept points."""
        params = frame.params.ground
        if params is not self._params and params != self._params:
            self._params, self._mounting, self._memory = params, Mounting(), Memory()
        if not params.enabled:
            return Ground(np.zeros_like(frame.kept), "off", "", frame.up)
        has_tf = frame.cloud.to_target is not None or frame.base is not None or frame.came_in_world
        level = Level(frame.up, math.radians(params.max_slope if has_tf else params.max_tilt))
        if params.surface == "table":
            return find_table(frame, level)
        choice = self._choose(View(frame, self._nearest), level)
        surface, state, reason = choice.surface, choice.state, choice.reason
        self._nearest = NO_GROUND
        if surface is None or state == "unsure":
            edges = surface.edges() if surface else no_points()
            return Ground(np.zeros_like(frame.kept), state, reason, frame.up, edges=edges)
        seen = seen_ground(surface.readings, surface.grid)
        if state == "found" and not choice.guessed:
            self._nearest = seen.nearest
        marks = mark_points(frame, surface.readings.pose, surface.grid)
        return Ground(
            marks.ground,
            state,
            reason,
            up=surface.plane[:3].copy(),
            height=float(surface.plane[3]),
            below=marks.below,
            reflections=marks.reflections,
            edges=surface.edges(),
            cells=seen.cells,
            guessed=choice.guessed,
        )

    def _choose(self, view: View, level: Level) -> Choice:
        if not view.points.size:
            return unsure("the frame has no points")
        if view.frame.base is not None:
            return self._mounting.choose(view, view.frame.base)
        return self._memory.choose(view, level)
