"""Search a sample for the level planes that may be the ground."""

import math

import numpy as np

from lin_dbscan_ros.scene.ground.candidate import Candidate, Limits
from lin_dbscan_ros.scene.ground.plane import fill_scales
from lin_dbscan_ros.scene.ground.voting import SEEDS, choose_seeds, elect, propose, refine, weigh

MAX_PLANES = 5
MIN_SUPPORT = 16
PATCH_SLACK = math.radians(10)  # A small patch's normal is this much less sure than a plane's.


class PlaneSearch:
    """The level planes of one sample."""

    def __init__(self, points: np.ndarray, limits: Limits) -> None:
        self.points, self.limits = points, limits
        self._scales = np.empty(points.shape[1], np.float32)
        fill_scales(points, limits.thickness, self._scales)

    def at(self, plane: np.ndarray) -> Candidate:
        """`plane` just as it is."""
        levels = np.empty_like(self._scales)
        return Candidate(
            plane, self.points, levels, weigh(self.points, self._scales, plane, levels)
        )

    def near(self, start: np.ndarray) -> Candidate:
        """The plane that `start` settles on."""
        plane, levels = start.copy(), np.empty_like(self._scales)
        support = refine(self.points, self._scales, plane, levels)
        return Candidate(plane, self.points, levels, support)

    def planes(self) -> list[Candidate]:
        """The main planes within the limits, the best supported first."""
        points, scales, limits = self.points, self._scales, self.limits
        if len(scales) < MIN_SUPPORT:
            return []
        seeds, votes = np.empty(SEEDS, np.int64), np.zeros(SEEDS, np.int64)
        proposals, planes = np.empty((SEEDS, 4)), np.empty((MAX_PLANES, 4))
        levels = np.empty((MAX_PLANES, len(scales)), np.float32)
        supports = np.empty(MAX_PLANES, np.int64)
        choose_seeds(points, limits.up, seeds)
        least = math.cos(limits.tilt + PATCH_SLACK)
        propose(points, scales, seeds, limits.up, least, proposals, votes, levels[0])
        count = elect(points, scales, seeds, proposals, votes, planes, levels, supports)
        found = [
            Candidate(planes[rank], points, levels[rank], support)
            for rank, support in enumerate(supports.tolist()[:count])
            if support >= MIN_SUPPORT
        ]
        return sorted(filter(limits.allow, found), key=lambda one: -one.support)
