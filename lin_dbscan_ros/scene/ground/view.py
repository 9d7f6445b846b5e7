"""One frame, as the search for the ground sees it."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.scene.ground.candidate import Candidate, Limits
from lin_dbscan_ros.scene.ground.plane import mark_slab
from lin_dbscan_ros.scene.ground.result import Unsure
from lin_dbscan_ros.scene.ground.sample import sample
from lin_dbscan_ros.scene.ground.search import PlaneSearch

SAMPLE_SIZE = 2048


class Slab(NamedTuple):
    """(n,) masks of a whole frame against a plane."""

    on: np.ndarray
    under: np.ndarray


class View:
    """The kept points of a frame. Planes are sought in a sample, and checked against them all."""

    def __init__(self, xyz: np.ndarray, kept: np.ndarray, limits: Limits) -> None:
        self.xyz, self.kept = xyz, kept
        points, self.count = sample(xyz, kept, SAMPLE_SIZE)
        self.search = PlaneSearch(points, limits)
        self._slabs: dict[Candidate, Slab] = {}

    def planes(self) -> list[Candidate]:
        """The planes within the limits, the best supported first. Raises `Unsure` for none."""
        if planes := self.search.planes():
            return planes
        raise Unsure(f"no plane {self.search.limits}")

    def slab(self, candidate: Candidate) -> Slab:
        """The points on and under a plane."""
        if candidate not in self._slabs:
            slab = self._slabs[candidate] = Slab(np.empty_like(self.kept), np.empty_like(self.kept))
            mark_slab(self.xyz, self.kept, candidate.plane, self.search.limits.thickness, *slab)
        return self._slabs[candidate]
