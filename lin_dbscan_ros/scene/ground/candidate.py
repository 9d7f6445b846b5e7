"""A plane that may be the ground, and the limits that it must keep."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.scene.ground.plane import CORE, count_between, extent

ON_ORIGIN = 0.05  # Metres. No sensor is this low: the cloud is in a frame such as base_footprint.
ON_ORIGIN_TILT = math.radians(5)  # Such a frame is level.


class Extent(NamedTuple):
    """In metres, a rectangle that is as spread out as a plane's points."""

    width: float
    length: float
    distance: float  # From the sensor to its middle.


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plane, and how a sample lies to it."""

    plane: np.ndarray  # (4,)
    points: np.ndarray  # (3, m) the sample.
    levels: np.ndarray  # (m,) heights above the plane, in slab thicknesses.
    support: int  # Points on the plane, less those that any cut through walls and legs would meet.

    @property
    def height(self) -> float:
        """Of the sensor above the plane."""
        return float(self.plane[3])

    def count(self, low: float, high: float) -> int:
        """How many points lie between two levels."""
        return count_between(self.levels, float(low), float(high))

    def share_between(self, other: "Candidate", low: float, high: float) -> float:
        """The share of its points that lie between two levels of another plane of this sample."""
        levels = other.levels[np.abs(self.levels) < CORE]
        return count_between(levels, float(low), float(high)) / max(len(levels), 1)

    @cached_property
    def extent(self) -> Extent:
        """How much of the plane shows."""
        return Extent(*extent(self.points, self.levels))

    def angle_to(self, other: np.ndarray) -> float:
        """In radians, to a plane or a unit vector."""
        (a, b, c), (x, y, z) = self.plane.tolist()[:3], other.tolist()[:3]
        return math.acos(min(max(a * x + b * y + c * z, -1.0), 1.0))


@dataclass(frozen=True, eq=False)
class Limits:
    """What is known of the ground before a frame is looked at."""

    up: np.ndarray
    tilt: float  # Radians, at most, between its normal and `up`.
    thickness: float
    sensor_height: float  # 0 if unknown.
    min_height: float  # The sensor is at least this high.

    def __str__(self) -> str:
        where = f"at least {self.min_height:.1f} m below" if self.min_height else "below"
        if self.sensor_height:
            where = f"{self.sensor_height:g} m below"
        return f"within {math.degrees(self.tilt):.0f}° of level {where} the sensor"

    def allow(self, candidate: Candidate) -> bool:
        """Could this be the ground?

        The height's sign is what tells a wall from the floor when the camera looks 45° down: both
        are then tilted alike, but the sensor is under the wall's plane, as it is under a ceiling.
        """
        tilt = candidate.angle_to(self.up)
        if tilt > self.tilt:
            return False
        if self.sensor_height:
            slack = 2 * self.thickness + 0.02 * self.sensor_height
            return abs(candidate.height - self.sensor_height) <= slack
        if abs(candidate.height) < ON_ORIGIN and not self.min_height:
            # A flat laser scan lies in such a plane too, and all of it is obstacles.
            return tilt <= ON_ORIGIN_TILT and candidate.count(1, math.inf) > 0
        return candidate.height > self.min_height
