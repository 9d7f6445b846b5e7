"""Search a sample for level planes: flat patches propose them, and the whole sample votes."""

import math

import numpy as np

from lin_dbscan_ros.clustering.kernel import kernel
from lin_dbscan_ros.scene.ground.candidate import CORE, Candidate, Limits
from lin_dbscan_ros.scene.ground.plane import (
    cosine,
    count_between,
    fill_levels,
    fill_scales,
    fit,
)
from lin_dbscan_ros.scene.ground.sample import GOLDEN

SEED_PLACES = np.arange(32) * GOLDEN % 1  # How far through the sample each patch lies.
LOW_PLACES = np.arange(16) / 16  # The same, among its lowest points.
LOW_SHARE = 0.04
WIDE = 3.0  # Slab thicknesses.
MAX_PLANES = 5
MIN_SUPPORT = 16
PATCH_POINTS = 12
PATCH_SLACK = math.radians(10)  # A small patch's normal is this much less sure than a plane's.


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
def settle(points: np.ndarray, scales: np.ndarray, plane: np.ndarray, levels: np.ndarray) -> int:
    """Refit `plane` to the points on it while that wins votes, and count them."""
    votes = 0
    for _ in range(7):
        fill_levels(points, scales, plane, levels)
        before, votes = votes, count_between(levels, -CORE, CORE)
        if votes <= before * 1.01:
            break
        fit(points, levels, 1.5 * CORE, plane)
    return votes


@kernel
def refine(points: np.ndarray, scales: np.ndarray, plane: np.ndarray, levels: np.ndarray) -> None:
    """Settle `plane` on the points near it. `levels` is scratch."""
    votes = settle(points, scales, plane, levels)
    # A plane can stick, askew, on one of the patches of floor that show between legs.
    if count_between(levels, -WIDE, -CORE) > 0.1 * votes:
        other = plane.copy()
        fit(points, levels, WIDE, other)
        if settle(points, scales, other, levels) > 1.1 * votes:
            for index in range(4):
                plane[index] = other[index]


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
        flat = fit_patch(points, seeds[index], scratch, plane)
        if flat and cosine(plane, up) >= least_cosine:
            fill_levels(points, scales, plane, scratch)
            votes[index] = count_between(scratch, -CORE, CORE)


class PlaneSearch:
    """The level planes of one sample."""

    def __init__(self, points: np.ndarray, limits: Limits) -> None:
        self.points, self.limits = points, limits
        self._scales = np.empty(points.shape[1], np.float32)
        fill_scales(points, limits.thickness, self._scales)

    def at(self, plane: np.ndarray) -> Candidate:
        """`plane` just as it is."""
        levels = np.empty_like(self._scales)
        fill_levels(self.points, self._scales, plane, levels)
        return Candidate(plane, self.points, levels)

    def near(self, start: np.ndarray) -> Candidate:
        """The plane that `start` settles on."""
        plane = start.copy()
        refine(self.points, self._scales, plane, np.empty_like(self._scales))
        return self.at(plane)

    def planes(self) -> list[Candidate]:
        """The main planes within the limits, the best supported first."""
        if self.points.shape[1] < MIN_SUPPORT:
            return []
        seeds = self._seeds()
        planes, votes = np.empty((len(seeds), 4)), np.empty(len(seeds), np.int64)
        up, least = self.limits.up, math.cos(self.limits.tilt + PATCH_SLACK)
        scratch = np.empty_like(self._scales)
        propose(self.points, self._scales, seeds, up, least, planes, votes, scratch)
        found: list[Candidate] = []
        while votes.any() and len(found) < MAX_PLANES:
            first = votes.argmax()
            found.append(self.near(planes[first]))
            votes[first] = 0
            votes[np.abs(found[-1].levels[seeds]) < CORE] = 0
        level = [one for one in found if one.support >= MIN_SUPPORT and self.limits.allow(one)]
        return sorted(level, key=lambda one: -one.support)

    def _seeds(self) -> np.ndarray:
        """Points from all over, and more of the lowest: a level camera sees little floor."""
        heights = self.at(np.array([*self.limits.up, 0.0])).levels / self._scales
        rank = int(LOW_SHARE * len(heights))
        lowest = np.flatnonzero(heights <= np.partition(heights, rank)[rank])
        anywhere = (SEED_PLACES * len(heights)).astype(np.int64)
        return np.concatenate([anywhere, lowest[(LOW_PLACES * len(lowest)).astype(np.int64)]])
