"""RANSAC with no randomness: flat patches of a sample propose planes, and the sample votes."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.ground.plane import CORE, Sample, cosine, count_between, fill_levels, fit
from lin_dbscan_ros.scene.ground.sample import GOLDEN

SEEDS, LOW_SEEDS = 48, 16
LOW_AMONG = 24  # Each low seed is the lowest of this many points.
PATCH_POINTS = 12
MAJOR_SHARE = 0.15  # A plane with this share of the votes need not be proposed again.
MINOR_SHARE = 0.1  # One with this share of the best plane's votes is not worth refining.
WIDE = 3.0  # Slab thicknesses.


class Ballot(NamedTuple):
    """One proposal for each seed."""

    seeds: np.ndarray  # (SEEDS,) the point that each patch is centred on.
    planes: np.ndarray  # (SEEDS, 4)
    votes: np.ndarray  # (SEEDS,) points on the plane; under 1 for no proposal.


class Elected(NamedTuple):
    """One row for each refined plane."""

    planes: np.ndarray  # (k, 4)
    levels: np.ndarray  # (k, m) each point's height above the plane, in slab thicknesses.
    supports: np.ndarray  # (k,)


@bare_kernel
def choose_seeds(points: np.ndarray, up: np.ndarray, seeds: np.ndarray) -> None:
    """Points from all over, and more of the lowest: a level camera sees little floor."""
    count = points.shape[1]
    for index in range(LOW_SEEDS, SEEDS):
        seeds[index] = int(index * GOLDEN % 1 * count)
    for index in range(LOW_SEEDS):
        lowest = math.inf
        for among in range(LOW_AMONG):
            point = (among * LOW_SEEDS + index) * count // (LOW_SEEDS * LOW_AMONG)
            height = up[0] * points[0, point] + up[1] * points[1, point] + up[2] * points[2, point]
            if among == 0 or height < lowest:
                seeds[index], lowest = point, height


@bare_kernel
def propose(
    sample: Sample, up: np.ndarray, least_cosine: float, levels: np.ndarray, out: Ballot
) -> None:
    """For each seed, the plane of its patch and the votes for it: under 1 unless flat and level."""
    seeds, planes, votes = out
    for index in range(SEEDS):
        plane = planes[index]
        plane[0], plane[1], plane[2] = up[0], up[1], up[2]
        if votes[index] < 0 or not fit_patch(sample.points, seeds[index], levels, plane):
            continue
        fill_levels(sample, plane, levels)
        count = count_between(levels, -CORE, CORE)
        votes[index] = count if cosine(plane, up) >= least_cosine else 0
        if count > MAJOR_SHARE * len(levels):
            for later in range(index + 1, SEEDS):
                if abs(levels[seeds[later]]) < CORE:
                    votes[later] = -1


@bare_kernel
def elect(sample: Sample, ballot: Ballot, out: Elected) -> int:
    """Refine the best proposals in turn, each into a row of `out`. Count them."""
    (seeds, proposals, votes), (planes, levels, supports) = ballot, out
    most = 0
    for rank in range(len(planes)):
        best = 0
        for index in range(SEEDS):
            best = index if votes[index] > votes[best] else best
        if votes[best] <= MINOR_SHARE * most:
            return rank
        for index in range(4):
            planes[rank, index] = proposals[best, index]
        supports[rank] = refine(sample, planes[rank], levels[rank])
        most, votes[best] = max(most, supports[rank]), 0
        for index in range(SEEDS):
            if abs(levels[rank, seeds[index]]) < CORE:
                votes[index] = 0
    return len(planes)


@inline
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


@bare_kernel
def refine(sample: Sample, plane: np.ndarray, levels: np.ndarray) -> int:
    """Settle `plane` on the points near it, fill `levels`, and return its support."""
    first, first_votes = (plane[0], plane[1], plane[2], plane[3]), 0
    for is_retry in range(2):  # A loop, so that `settle` is compiled once.
        votes = settle(sample, plane, levels)
        if is_retry and votes <= 1.1 * first_votes:
            plane[0], plane[1], plane[2], plane[3] = first
        # A plane can stick, askew, on one of the patches of floor that show between legs.
        if is_retry or count_between(levels, -WIDE, -CORE) <= 0.1 * votes:
            break
        first, first_votes = (plane[0], plane[1], plane[2], plane[3]), votes
        fit(sample.points, levels, WIDE, plane)
    return weigh(sample, plane, levels)


@inline
def settle(sample: Sample, plane: np.ndarray, levels: np.ndarray) -> int:
    """Refit `plane` to the points on it while that wins votes, and count them."""
    votes = 0
    for _ in range(7):
        fill_levels(sample, plane, levels)
        before, votes = votes, count_between(levels, -CORE, CORE)
        if votes <= before * 1.01:
            break
        fit(sample.points, levels, 1.5 * CORE, plane)
    return votes


@bare_kernel
def weigh(sample: Sample, plane: np.ndarray, levels: np.ndarray) -> int:
    """Fill `levels`. Count the points on the plane, less those that any cut would meet in walls."""
    fill_levels(sample, plane, levels)
    return count_between(levels, -CORE, CORE) - count_between(levels, CORE, 3 * CORE)
