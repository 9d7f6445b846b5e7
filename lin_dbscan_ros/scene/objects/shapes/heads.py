"""Part people who touch: find their heads, and give each point to the nearest, seen from above."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.runs import Runs
from lin_dbscan_ros.scene.objects.shapes.extents import (
    SPARE,
    Ruler,
    along,
    extents_of,
    make_ruler,
    take_sample,
)
from lin_dbscan_ros.scene.objects.shapes.regroup import CUT, regroup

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

    picks: np.ndarray  # (SAMPLE + SPARE,) of its points.
    sample: np.ndarray  # (3, SAMPLE) those, along the level axes.
    peaks: np.ndarray  # (SAMPLE,) each point's height, or -inf if it can no longer be a peak.
    heads: np.ndarray  # (MAX_HEADS, 2)


def part_people(xyz: np.ndarray, runs: Runs, ground: Ground, scratch: Scratch) -> Runs:
    """The clusters, with each that is only a group of standing people cut into them."""
    ruler = make_ruler(xyz, ground)
    sizes = extents_of(ruler, runs).sizes
    owners, labels = np.empty(len(sizes), np.int64), np.empty(xyz.shape[1], np.int32)
    work = Work(
        np.empty(SAMPLE + SPARE, np.uint32),
        np.empty((3, SAMPLE), np.float32),
        np.empty(SAMPLE, np.float32),
        np.empty((MAX_HEADS, 2), np.float32),
    )
    count = label_groups(ruler, runs, sizes, work, (owners, labels))
    # Even with no group, so that the first one in view does not wait for a kernel to compile.
    return regroup(runs, owners, labels, count, scratch)


@bare_kernel
def label_groups(ruler: Ruler, runs: Runs, sizes: np.ndarray, work: Work, out: tuple) -> int:
    """Write the owners and labels that `regroup` takes, and count the labels."""
    (owners, labels), count = out, len(sizes)
    for cluster in range(len(sizes)):
        size, owners[cluster] = sizes[cluster], cluster
        if not (SHORTEST < size.top < TALLEST and PAIR_LENGTH < size.length < GROUP_LENGTH):
            continue
        points, xyz = take_sample(runs, cluster, work.picks), ruler.xyz
        for index in range(points):
            point = work.picks[index]
            x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
            for axis in range(3):
                work.sample[axis, index] = along(ruler.axes, axis, x, y, z)
        found = find_heads(points, np.float32(size.ground + SHORTEST), work)
        if found > 1:
            for run in range(runs.firsts[cluster], runs.firsts[cluster + 1]):
                span = runs.spans[run, 0], runs.spans[run, 1]
                label_run(ruler, span, work.heads[:found], count, labels)
            owners[cluster], count = CUT, count + found
    return count


@inline
def label_run(ruler: Ruler, span: tuple, heads: np.ndarray, first: int, out: np.ndarray) -> None:
    """Label points by their nearest head. What lies between two that agree goes with them."""
    for start in range(span[0], span[1], STEP):
        end = min(start + STEP, span[1])
        head = head_of(ruler.xyz, start, ruler.axes, heads)
        is_same = head == head_of(ruler.xyz, end - 1, ruler.axes, heads)
        for point in range(start, end):
            own = head if is_same else head_of(ruler.xyz, point, ruler.axes, heads)
            out[np.uint64(point)] = first + own


@inline
def head_of(xyz: np.ndarray, point: int, axes: np.ndarray, heads: np.ndarray) -> int:
    """The head that is nearest to a point."""
    x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
    return nearest_head(heads, len(heads), along(axes, 0, x, y, z), along(axes, 1, x, y, z))[0]


@inline
def find_heads(size: int, lowest: np.float32, work: Work) -> int:
    """Find heads from the highest down (non-maximum suppression). 0 if not all is people."""
    (_, points, peaks, heads), count = work, 0
    for point in range(size):
        peaks[point] = points[2, point]
    for _ in range(3 * len(heads)):
        peak, top = -1, lowest
        for point in range(size):
            if peaks[point] > top:
                peak, top = point, peaks[point]
        if peak < 0 or count == len(heads):
            break
        u, v = crown_centre(points, size, peak)
        if (
            is_head(points, size, u, v, top)
            and nearest_head(heads, count, u, v)[1] > HEADS_APART**2
        ):
            heads[count, 0], heads[count, 1], count = u, v, count + 1
        if not count:
            break  # The top of a group is a head.
        for point in range(size):
            is_apart = square_to(points, point, u, v) > np.float32(HEADS_APART**2)
            peaks[point] = peaks[point] if is_apart else np.float32(-math.inf)
        peaks[peak] = -math.inf
    near = 0
    for point in range(size if count > 1 else 0):
        near += bool(nearest_head(heads, count, points[0, point], points[1, point])[1] < REACH**2)
    return count if near >= GROUP_SHARE * size else 0


@inline
def square_to(points: np.ndarray, point: int, u: np.float32, v: np.float32) -> np.float32:
    """The square of a point's level distance from (u, v)."""
    across, ahead = points[0, point] - u, points[1, point] - v
    return across * across + ahead * ahead


@inline
def crown_centre(points: np.ndarray, size: int, peak: int) -> tuple[np.float32, np.float32]:
    """The mean place of the points just under a peak."""
    peak_u, peak_v, top = points[0, peak], points[1, peak], points[2, peak]
    u = v = count = 0.0
    for point in range(size):
        depth = top - points[2, point]
        if 0 <= depth < CROWN and square_to(points, point, peak_u, peak_v) < HEAD_RADIUS**2:
            u, v, count = u + points[0, point], v + points[1, point], count + 1
    return np.float32(u / count), np.float32(v / count)


@inline
def is_head(points: np.ndarray, size: int, u: np.float32, v: np.float32, top: np.float32) -> bool:
    """Whether a peak stands free, unlike a shoulder, and has a body under it, unlike a hand."""
    crown = around = slices = 0
    for point in range(size):
        square, depth = square_to(points, point, u, v), top - points[2, point]
        if square < HEADS_APART**2:
            around += depth < CROWN
            crown += (0 <= depth < CROWN) & (square < HEAD_RADIUS**2)
            if square < (HEAD_RADIUS + SLICE / 4) ** 2 and 0 <= depth < TRUNK_SLICES * SLICE:
                slices |= 1 << int(depth / SLICE)
    return crown >= CROWN_SHARE * around and slices == (1 << TRUNK_SLICES) - 1


@inline
def nearest_head(
    heads: np.ndarray, count: int, u: np.float32, v: np.float32
) -> tuple[int, np.float32]:
    """Which of the first `count` heads is nearest to (u, v), and the square of its distance."""
    nearest, least = 0, np.float32(math.inf)
    for head in range(count):
        across, ahead = heads[head, 0] - u, heads[head, 1] - v
        square = across * across + ahead * ahead
        nearest, least = (head if square < least else nearest), min(least, square)
    return nearest, least
