"""Search a sample for level planes: flat patches propose them, and the whole sample votes."""

import math
from dataclasses import dataclass

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.scene.ground.plane import (
    cosine,
    count_between,
    fill_levels,
    fill_scales,
    fit,
)
from lin_dbscan_ros.scene.ground.sample import GOLDEN

SEEDS = 48
PATCH_POINTS = 12
CORE = 0.4  # Votes and fits use this part of the slab, so that no plane straddles a low step.
PATCH_SLACK = math.radians(10)  # A small patch's normal is this much less sure than a plane's.
ON_ORIGIN = 0.05  # Metres. No sensor is this low: the cloud is in a frame such as base_footprint.
ON_ORIGIN_COSINE = math.cos(math.radians(5))  # Such a frame is level.


@kernel
def fit_patch(points: np.ndarray, seed: int, squares: np.ndarray, plane: np.ndarray) -> bool:
    """Fit `plane` to the points around `seed`. Are they flat?"""
    x, y, z = points[0, seed], points[1, seed], points[2, seed]
    for point in range(len(squares)):
        dx, dy, dz = points[0, point] - x, points[1, point] - y, points[2, point] - z
        squares[point] = dx * dx + dy * dy + dz * dz
    limit = 0.05**2 * max(x * x + y * y + z * z, 0.1)  # Three degrees, as the sensor sees it.
    for _ in range(6):
        if count_between(squares, -1.0, limit) >= PATCH_POINTS:
            break
        limit *= 2
    return fit(points, squares, limit, plane) < 0.1 * math.sqrt(limit)


@kernel
def is_level(plane: np.ndarray, up: np.ndarray, limits: np.ndarray) -> bool:
    """Is the plane within `limits`: the least cosine to up, and the sensor's least and most height?

    The height's sign is what tells a wall from the floor when the camera looks 45° down: both
    are then tilted alike, but the sensor is under the wall's plane.
    """
    least = max(limits[0], ON_ORIGIN_COSINE) if plane[3] < ON_ORIGIN else limits[0]
    return cosine(plane, up) >= least and limits[1] <= plane[3] <= limits[2]


@kernel
def refine(points: np.ndarray, scales: np.ndarray, plane: np.ndarray, levels: np.ndarray) -> int:
    """Settle `plane` on the points near it, and fill `levels`. Returns its support.

    A plane that only cuts through walls and legs has as many points just off it as on it, so
    support is the excess.
    """
    votes = 0
    for _ in range(8):
        fill_levels(points, scales, plane, levels)
        before, votes = votes, count_between(levels, -CORE, CORE)
        if votes <= before * 1.01:
            break
        if fit(points, levels, 1.5 * CORE, plane) == math.inf:
            return 0
    return count_between(levels, -1.0, 1.0) - 2 * count_between(levels, 1.0, 2.0)


@kernel
def propose(
    points: np.ndarray,
    scales: np.ndarray,
    seeds: np.ndarray,
    up: np.ndarray,
    least_cosine: float,
    planes: np.ndarray,
    votes: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """For each seed, the plane of its patch and the votes for it: 0 unless flat and level."""
    for index in range(len(seeds)):
        plane = planes[index]
        plane[0], plane[1], plane[2] = up[0], up[1], up[2]
        votes[index] = 0
        if fit_patch(points, seeds[index], scratch, plane) and cosine(plane, up) >= least_cosine:
            fill_levels(points, scales, plane, scratch)
            votes[index] = count_between(scratch, -CORE, CORE)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plane, and how the sample lies to it."""

    plane: np.ndarray  # (4,)
    levels: np.ndarray  # (m,) heights above it, in slab thicknesses.
    support: int  # Points on it, beyond those that any cut through the scene would meet.

    @property
    def height(self) -> float:
        """Of the sensor above it."""
        return float(self.plane[3])


class PlaneSearch:
    """The level planes of one frame's sample."""

    def __init__(
        self,
        points: np.ndarray,
        thickness: float,
        up: np.ndarray,
        max_tilt: float,
        heights: tuple[float, float],
    ) -> None:
        self.points = points
        self._scales = np.empty(points.shape[1], np.float32)
        fill_scales(points, thickness, self._scales)
        self._up = up
        self._limits = np.array([math.cos(max_tilt), *heights])
        self._patch_cosine = math.cos(max_tilt + PATCH_SLACK)

    def at(self, plane: np.ndarray) -> Candidate:
        """`plane` just as it is."""
        levels = np.empty_like(self._scales)
        fill_levels(self.points, self._scales, plane, levels)
        support = count_between(levels, -1.0, 1.0) - 2 * count_between(levels, 1.0, 2.0)
        return Candidate(plane, levels, support)

    def near(self, start: np.ndarray) -> Candidate:
        """The plane that `start` settles on. It has no support if it is not level."""
        plane, levels = start.copy(), np.empty_like(self._scales)
        support = refine(self.points, self._scales, plane, levels)
        return Candidate(plane, levels, support * is_level(plane, self._up, self._limits))

    def largest(self, among: np.ndarray) -> Candidate | None:
        """The best supported level plane that passes through some of the points `among`."""
        size = min(SEEDS, len(among))
        seeds = among[(np.arange(size) * GOLDEN % 1 * len(among)).astype(np.int64)]
        planes, votes = np.empty((size, 4)), np.empty(size, np.int64)
        scratch = np.empty_like(self._scales)
        propose(
            self.points, self._scales, seeds, self._up, self._patch_cosine, planes, votes, scratch
        )
        best = None
        for _ in range(min(size, 4)):
            first = votes.argmax()
            if votes[first] == 0:
                break
            found = self.near(planes[first])
            if found.support > (best.support if best else 0):
                best = found
            votes[first] = 0
            votes[np.abs(found.levels[seeds]) < 1] = 0
        return best
