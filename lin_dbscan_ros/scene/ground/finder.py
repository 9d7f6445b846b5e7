"""Decide which plane is the ground, and follow it from frame to frame."""

import math

import numpy as np

from lin_dbscan_ros.scene.ground.plane import mark_slab
from lin_dbscan_ros.scene.ground.result import Ground, Unsure
from lin_dbscan_ros.scene.ground.sample import sample
from lin_dbscan_ros.scene.ground.search import ON_ORIGIN, Candidate, PlaneSearch
from lin_dbscan_ros.scene.params.ground import GroundParams

SAMPLE_SIZE = 2048


class GroundFinder:
    """Finds the ground in each frame of one sensor."""

    def reset(self) -> None:
        """Forget the earlier frames."""

    def find(
        self, xyz: np.ndarray, kept: np.ndarray, up: np.ndarray, trusted: bool, params: GroundParams
    ) -> Ground:
        """Mark the ground among the `kept` points of planar `xyz`. `trusted`: `up` is from TF."""
        mask = np.zeros(len(kept), np.bool_)
        if not params.enabled:
            return Ground(mask, "off", "", up)
        tilt = math.radians(params.max_slope if trusted else params.max_tilt)
        points = sample(xyz, kept, SAMPLE_SIZE)
        search = PlaneSearch(points, params.thickness, np.array(up), tilt, (-ON_ORIGIN, math.inf))
        try:
            found = _choose(search, params)
        except Unsure as doubt:
            return Ground(mask, "unsure", str(doubt), up)
        mark_slab(xyz, kept, found.plane, params.thickness, mask)
        return Ground(mask, "found", "", found.plane[:3].copy(), found.height)


def _choose(search: PlaneSearch, params: GroundParams) -> Candidate:
    among = np.arange(search.points.shape[1])
    for _ in range(4):
        found = search.largest(among)
        if found is None or found.support < 20:
            break
        among = np.flatnonzero(found.levels < -2)
        if params.surface == "table" or len(among) < 10:
            return found
    raise Unsure("no level plane lies under the rest of the scene")
