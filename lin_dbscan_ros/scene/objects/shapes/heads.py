"""Part people who touch: find their heads, and give each point to the nearest, seen from above."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.runs import Runs, find_runs, write_labels
from lin_dbscan_ros.scene.objects.shapes.extents import along, extents_of, take_sample

SHORTEST, TALLEST = 1.2, 2.15  # Metres: the top of a standing person's head.
PAIR_LENGTH = 0.6  # Metres. Two people take up more.
GROUP_LENGTH = 4.0  # Metres. Longer is a hedge or a car.
SAMPLE = 1000  # Points of one cluster: on each of two people, one every 4 cm.
MAX_HEADS = 12
STEP = 16  # Consecutive points, of which the first and the last are tested.
CROWN = 0.12  # Metres down from the top of a head, where it is still well above the shoulders.
HEAD_RADIUS = 0.16  # Metres from the middle of the crown, with hair and noise.
HEADS_APART = 0.28  # Metres, at the least.
CROWN_SHARE = 0.85  # Of the points at a crown's height within `HEADS_APART`, that are the head's.
SLICE, TRUNK_SLICES = 0.2, 5  # A body fills each of five 20 cm slices under its head.
REACH, GROUP_SHARE = 0.55, 0.9  # In a group, this share of points are within 55 cm of a head.


class Work(NamedTuple):
    """What the search of one cluster needs."""

    axes: np.ndarray  # (3, 3) level.
    sample: np.ndarray  # (SAMPLE, 3) of its points, along those.
    unseen: np.ndarray  # (SAMPLE,) bool: the point may still be a peak.
    heads: np.ndarray  # (MAX_HEADS, 2)


def part_people(xyz: np.ndarray, runs: Runs, ground: Ground, scratch: Scratch) -> Runs:
    """The clusters, with each that is only a group of standing people cut into them."""
    extents, axes = extents_of(xyz, runs, ground), np.array(ground.axes)
    length, _, top = extents.sizes.T
    may_be = (top > SHORTEST) & (top < TALLEST) & (length > PAIR_LENGTH) & (length < GROUP_LENGTH)
    labels = np.empty(xyz.shape[1], np.int32)
    work = Work(axes, np.empty((SAMPLE, 3)), np.empty(SAMPLE, np.bool_), np.empty((MAX_HEADS, 2)))
    if not label_groups(xyz, runs, np.where(may_be, extents.ground, np.nan), work, labels):
        return runs
    return find_runs(labels, scratch).without_empty()


@bare_kernel
def label_groups(
    xyz: np.ndarray, runs: Runs, floors: np.ndarray, work: Work, labels: np.ndarray
) -> bool:
    """Search the clusters whose floor is not NaN. If one is a group, fill `labels` and say so."""
    (axes, sample, unseen, heads), count = work, len(floors)
    for cluster, floor in enumerate(floors):
        size = 0 if math.isnan(floor) else take_sample(xyz, runs, cluster, axes, sample)
        found = find_heads(sample[:size], floor, unseen, heads)
        if found > 1:
            if count == len(floors):
                write_labels(runs, labels)
            for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
                label_run(xyz, runs.spans[run], (axes, heads[:found]), count, labels)
            count += found
    return count > len(floors)


@inline
def label_run(xyz: np.ndarray, span: np.ndarray, group: tuple, first: int, out: np.ndarray) -> None:
    """Label points by their nearest head. What lies between two that agree goes with them."""
    for start in range(span[0], span[1], STEP):
        end = min(start + STEP, span[1])
        head = head_of(xyz, start, group)
        is_same = head == head_of(xyz, end - 1, group)
        for point in range(start, end):
            out[point] = first + (head if is_same else head_of(xyz, point, group))


@bare_kernel
def head_of(xyz: np.ndarray, point: int, group: tuple) -> int:
    """The head that is nearest to a point. `group` is the level axes, and the heads."""
    axes, heads = group
    return nearest_head(heads, along(axes, 0, xyz, point), along(axes, 1, xyz, point))[0]


@bare_kernel
def find_heads(points: np.ndarray, floor: float, unseen: np.ndarray, heads: np.ndarray) -> int:
    """Find heads from the highest down (non-maximum suppression). 0 if not all is people."""
    count = 0
    unseen[: len(points)] = True
    for _ in range(3 * len(heads)):
        peak, top = -1, floor + SHORTEST
        for point in range(len(points)):
            if unseen[point] and points[point, 2] > top:
                peak, top = point, points[point, 2]
        if peak < 0 or count == len(heads):
            break
        u, v = crown_centre(points, peak)
        if is_head(points, u, v, top) and nearest_head(heads[:count], u, v)[1] > HEADS_APART:
            heads[count, 0], heads[count, 1], count = u, v, count + 1
        if not count:
            break  # The top of a group is a head.
        for point in range(len(points)):
            unseen[point] &= apart(points, point, u, v) > HEADS_APART and point != peak
    near = 0
    for point in range(len(points) if count > 1 else 0):
        near += nearest_head(heads[:count], points[point, 0], points[point, 1])[1] < REACH
    return count if near >= GROUP_SHARE * len(points) else 0


@inline
def apart(points: np.ndarray, point: int, u: float, v: float) -> float:
    """A point's level distance from (u, v)."""
    return math.sqrt((points[point, 0] - u) ** 2 + (points[point, 1] - v) ** 2)


@inline
def crown_centre(points: np.ndarray, peak: int) -> tuple[float, float]:
    """The mean place of the points just under a peak."""
    u = v = count = 0.0
    for point in range(len(points)):
        depth = points[peak, 2] - points[point, 2]
        if (
            0 <= depth < CROWN
            and apart(points, point, points[peak, 0], points[peak, 1]) < HEAD_RADIUS
        ):
            u, v, count = u + points[point, 0], v + points[point, 1], count + 1
    return u / count, v / count


@inline
def is_head(points: np.ndarray, u: float, v: float, top: float) -> bool:
    """Whether a peak stands free, unlike a shoulder, and has a body under it, unlike a hand."""
    crown = around = slices = 0
    for point in range(len(points)):
        distance, depth = apart(points, point, u, v), top - points[point, 2]
        if depth < CROWN and distance < HEADS_APART:
            around += 1
            crown += distance < HEAD_RADIUS and depth >= 0
        if distance < HEAD_RADIUS + SLICE / 4 and 0 <= depth < TRUNK_SLICES * SLICE:
            slices |= 1 << int(depth / SLICE)
    return crown >= CROWN_SHARE * around and slices == (1 << TRUNK_SLICES) - 1


@inline
def nearest_head(heads: np.ndarray, u: float, v: float) -> tuple[int, float]:
    """Which head is nearest to (u, v), and how far it is."""
    nearest, least = 0, np.inf
    for head in range(len(heads)):
        square = (heads[head, 0] - u) ** 2 + (heads[head, 1] - v) ** 2
        if square < least:
            nearest, least = head, square
    return nearest, math.sqrt(least)
