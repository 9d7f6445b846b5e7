"""Search a sample of a frame for planes that may be the ground."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.scene.ground.plane import CORE, Sample, count_between, fill_scales
from lin_dbscan_ros.scene.ground.voting import (
    SEEDS,
    Ballot,
    Elected,
    choose_seeds,
    elect,
    propose,
    refine,
    weigh,
)

MAX_PLANES = 5
MIN_SUPPORT = 16  # Points, or an eighth of a very small frame.
PATCH_SLACK = math.radians(10)  # A small patch's normal is this much less sure than a plane's.


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plane, and how the sample lies to it."""

    plane: np.ndarray  # (4,)
    points: np.ndarray  # (3, m) the sample.
    levels: np.ndarray  # (m,) heights above the plane, in slab thicknesses.
    support: int  # Points on the plane, less those that any cut through walls and legs would meet.

    @property
    def height(self) -> float:
        """Of the sensor above the plane."""
        return float(self.plane[3])

    @property
    def inliers(self) -> np.ndarray:
        """(3, k) the points on the plane."""
        return self.points.compress(np.abs(self.levels) < CORE, axis=1)

    def count(self, low: float, high: float) -> int:
        """How many points lie between two levels."""
        return count_between(self.levels, float(low), float(high))

    def share_between(self, other: "Candidate", low: float, high: float) -> float:
        """The share of its points that lie between two levels of another plane of this sample."""
        levels = other.levels.compress(np.abs(self.levels) < CORE)
        return count_between(levels, float(low), float(high)) / max(len(levels), 1)

    def angle_to(self, other: np.ndarray) -> float:
        """In radians, to a plane or a unit vector."""
        (a, b, c), (x, y, z) = self.plane.tolist()[:3], other.tolist()[:3]
        return math.acos(min(max(a * x + b * y + c * z, -1.0), 1.0))


class Level(NamedTuple):
    """Which planes count as level."""

    up: np.ndarray
    tilt: float  # Radians, at most, between a plane's normal and `up`.


class PlaneSearch:
    """The planes of one planar sample."""

    def __init__(self, points: np.ndarray, thickness: float) -> None:
        self.points = points
        self.min_support = min(MIN_SUPPORT, max(points.shape[1] // 8, 6))
        self._sample = Sample(points, np.empty(points.shape[1], np.float32))
        fill_scales(points, thickness, self._sample.scales)

    def at(self, plane: np.ndarray) -> Candidate:
        """`plane` just as it is."""
        levels = np.empty_like(self._sample.scales)
        return Candidate(plane, self.points, levels, weigh(self._sample, plane, levels))

    def near(self, start: np.ndarray) -> Candidate:
        """The plane that `start` settles on."""
        plane, levels = start.copy(), np.empty_like(self._sample.scales)
        return Candidate(plane, self.points, levels, refine(self._sample, plane, levels))

    def planes(self, level: Level) -> list[Candidate]:
        """The main level planes, above the sensor too. The best supported comes first."""
        size = self.points.shape[1]
        if size < self.min_support:
            return []
        ballot = Ballot(np.empty(SEEDS, np.int64), np.empty((SEEDS, 4)), np.zeros(SEEDS, np.int64))
        planes, levels, supports = elected = Elected(
            np.empty((MAX_PLANES, 4)),
            np.empty((MAX_PLANES, size), np.float32),
            np.empty(MAX_PLANES, np.int64),
        )
        choose_seeds(self.points, level.up, ballot.seeds)
        propose(self._sample, level.up, math.cos(level.tilt + PATCH_SLACK), levels[0], ballot)
        count = elect(self._sample, ballot, elected)
        found = [
            Candidate(planes[rank], self.points, levels[rank], support)
            for rank, support in enumerate(supports.tolist()[:count])
            if support >= self.min_support
        ]
        found = [each for each in found if each.angle_to(level.up) <= level.tilt]
        return sorted(found, key=lambda each: -each.support)
