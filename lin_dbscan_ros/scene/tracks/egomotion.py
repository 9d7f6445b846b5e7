"""With no odometry, find the one motion that most clusters share: it is the sensor's own.

Like clusters of two frames are paired. Two pairs fix a turn about the vertical and a shift, and
the one that most other pairs agree with wins, as in RANSAC. Least squares adds pitch and roll.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.tracks.records import length, moved, squared_distance

LANDMARKS = 64  # The clusters with the most points are paired,
CANDIDATES = 3  # each with so many of the next frame.
SEEDS = 40  # Any two of so many pairs, the most alike, make a guess.
FASTEST_TURN = 1.5  # Radians a second, of a robot or a hand.
WANDER = 0.1  # A centroid wanders by this share of its cluster's span, as the view changes.
UNLIKE = 1.5  # Clusters that differ more, in the logarithms of area and span, are not paired.
FEWEST_VOTES = 2.0  # A pair that fits exactly has one vote. Any two fit some motion.
CLEAR_WIN = 1.25  # A motion needs so many times the votes of standing still, and at least one more.
TILT = 0.03  # Radians of pitch or roll between frames, where the landmarks do not tell.
NO_MOTION = np.eye(4)

PAIR = np.dtype(
    (
        np.record,
        [
            ("before", "f8", 3),
            ("after", "f8", 3),
            ("error", "f8"),  # The metres by which the two may disagree.
            ("unlike", "f8"),
            ("landmark", "i8"),
            ("vote", "f8"),
        ],
    )
)


class Limits(NamedTuple):
    """The most that the sensor can have moved between two frames."""

    metres: float
    radians: float


class Shortlist(NamedTuple):
    """The items with the lowest keys, in order."""

    items: np.ndarray
    keys: np.ndarray


class Egomotion:
    """Holds the working memory of the search."""

    def __init__(self) -> None:
        self._pairs, self._guess = np.zeros(CANDIDATES * LANDMARKS, PAIR), np.eye(4)
        self._landmarks = Shortlist(np.empty(LANDMARKS, np.int64), np.empty(LANDMARKS))
        self._seeds = Shortlist(np.empty(SEEDS, np.int64), np.empty(SEEDS))

    def find(
        self, before: np.ndarray, seen: np.ndarray, up: np.ndarray, max_speed: float, seconds: float
    ) -> np.ndarray | None:
        """4×4, by which still things have seemed to move since the last frame, if that shows."""
        if min(len(before), len(seen)) <= FEWEST_VOTES:
            return None
        limits = Limits(max_speed * seconds, FASTEST_TURN * seconds)
        pairs = self._pairs[: pair_up(before, seen, limits, self._landmarks, self._pairs)]
        motion = NO_MOTION.copy()
        votes, still = search(pairs, up, limits, (self._seeds, self._guess), motion)
        if votes <= FEWEST_VOTES:
            return None
        return NO_MOTION if votes <= max(CLEAR_WIN * still, still + 1) else refined(pairs, motion)


def refined(pairs: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """The motion, with the small turn and shift that fit its voters best."""
    middles, spreads = np.zeros((2, 3)), np.zeros((2, 3, 3))
    add_moments(pairs, motion, middles, spreads)
    spread, (x, y, z) = spreads.tolist()
    stiffness = spread[0][0] + spread[1][1] + spread[2][2] + TILT**-2
    inertia = stiffness * NO_MOTION[:3, :3] - spreads[0]
    a, b, c = (np.linalg.solve(inertia, [y[2] - z[1], z[0] - x[2], x[1] - y[0]]) / 2).tolist()
    k = 2 / (1 + a * a + b * b + c * c)  # Cayley's rotation.
    step = np.array(
        [
            [1 - k * (b * b + c * c), k * (a * b - c), k * (a * c + b), 0.0],
            [k * (a * b + c), 1 - k * (a * a + c * c), k * (b * c - a), 0.0],
            [k * (a * c - b), k * (b * c + a), 1 - k * (a * a + b * b), 0.0],
            [0.0, 0.0, 0.0, 1.0],
        ]
    )
    step[:3, 3] = middles[1] - step[:3, :3] @ middles[0]
    return step @ motion


@bare_kernel
def add_moments(
    pairs: np.ndarray, motion: np.ndarray, middles: np.ndarray, spreads: np.ndarray
) -> None:
    """The weighted means of where `motion` puts the landmarks and of where they were seen, and the
    covariance, not normalised, of the former with each."""
    total = 0.0
    for k in range(len(pairs)):
        total += pairs[k].vote / pairs[k].error ** 2
    for k in range(len(pairs)):
        share = pairs[k].vote / pairs[k].error ** 2 / total
        for i in range(3):
            middles[0, i] += share * moved(motion, i, pairs[k].before)
            middles[1, i] += share * pairs[k].after[i]
    for k in range(len(pairs)):
        pair = pairs[k]
        for i in range(3):
            arm = pair.vote / pair.error**2 * (moved(motion, i, pair.before) - middles[0, i])
            for j in range(3):
                spreads[0, i, j] += arm * (moved(motion, j, pair.before) - middles[0, j])
                spreads[1, i, j] += arm * (pair.after[j] - middles[1, j])


@inline
def offer(item: int, key: float, best: Shortlist) -> None:
    """Insert an item, if its key is low enough. Items must come in order, from 0."""
    place = min(item, len(best.items))
    while place > 0 and key < best.keys[place - 1]:
        if place < len(best.items):
            best.items[place], best.keys[place] = best.items[place - 1], best.keys[place - 1]
        place -= 1
    if place < len(best.items):
        best.items[place], best.keys[place] = item, key


@bare_kernel
def pair_up(
    before: np.ndarray, seen: np.ndarray, limits: Limits, landmarks: Shortlist, pairs: np.ndarray
) -> int:
    """Pair each landmark with the sightings in reach that are most like it. Return how many."""
    for t in range(len(before)):
        offer(t, -1.0 * before[t].points, landmarks)
    count = 0
    for t in range(min(len(before), LANDMARKS)):
        old, first = before[landmarks.items[t]], count
        span = length(old.sides)
        error = old.slack + WANDER * span
        reach = error + limits.metres + limits.radians * math.sqrt(old.area / old.points)
        for k in range(len(seen)):
            new = seen[k]
            apart = squared_distance(old.measured, new.measured)
            if not apart < reach * reach:
                continue
            unlike = abs(math.log(new.area / old.area))
            unlike += abs(math.log((new.span + old.slack) / (span + old.slack)))
            if not unlike < UNLIKE:
                continue
            unlike += WANDER * math.sqrt(apart) / reach  # Among equals, the nearest.
            place = count
            if count == first + CANDIDATES:
                place = first
                for other in range(first, count):
                    place = other if pairs[other].unlike > pairs[place].unlike else place
                if pairs[place].unlike <= unlike:
                    continue
            pair, count = pairs[place], max(count, place + 1)
            pair.error, pair.unlike, pair.landmark = error, unlike, t
            for axis in range(3):
                pair.before[axis], pair.after[axis] = old.measured[axis], new.measured[axis]
    return count


@bare_kernel
def search(
    pairs: np.ndarray,
    up: np.ndarray,
    limits: Limits,
    work: tuple[Shortlist, np.ndarray],
    best: np.ndarray,
) -> tuple[float, float]:
    """Turn `best` from the identity into the best guess. Return its votes, and the identity's."""
    most = still = count_votes(pairs, best)
    if len(pairs) == 0 or CLEAR_WIN * still >= pairs[-1].landmark + 1:
        return most, still
    shortlist, guess = work
    for k in range(len(pairs)):
        offer(k, pairs[k].unlike, shortlist)
    seeds = shortlist.items
    for i in range(min(len(pairs), SEEDS)):
        for j in range(i):
            if fit(pairs[seeds[i]], pairs[seeds[j]], up, limits, guess):
                votes = count_votes(pairs, guess)
                if votes > most:
                    most = votes
                    for at in range(12):
                        best[at // 4, at % 4] = guess[at // 4, at % 4]
    return count_votes(pairs, best), still


@inline
def fit(a: Any, b: Any, up: np.ndarray, limits: Limits, motion: np.ndarray) -> bool:
    """Set the turn about `up` and the shift that two pairs give. False if there can be none."""
    span = math.sqrt(squared_distance(a.before, b.before))
    if not abs(math.sqrt(squared_distance(a.after, b.after)) - span) < min(a.error, b.error) < span:
        return False
    cos = sin = rise = 0.0
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        old = b.before[i] - a.before[i]
        cos, rise = cos + old * (b.after[i] - a.after[i]), rise + old * up[i]
        sin += old * ((b.after[j] - a.after[j]) * up[k] - (b.after[k] - a.after[k]) * up[j])
    angle = math.atan2(sin, cos - rise * rise)
    cos, sin, sharper = math.cos(angle), math.sin(angle), a if a.error < b.error else b
    for i in range(3):  # Rodrigues' formula.
        j, k = (i + 1) % 3, (i + 2) % 3
        motion[i, i] = (1 - cos) * up[i] * up[i] + cos
        motion[i, j] = (1 - cos) * up[i] * up[j] - sin * up[k]
        motion[i, k] = (1 - cos) * up[i] * up[k] + sin * up[j]
        motion[i, 3] = 0.0
        motion[i, 3] = sharper.after[i] - moved(motion, i, sharper.before)
    shift = math.sqrt(motion[0, 3] ** 2 + motion[1, 3] ** 2 + motion[2, 3] ** 2)
    return abs(angle) <= limits.radians and shift <= limits.metres + sharper.error


@inline
def count_votes(pairs: np.ndarray, motion: np.ndarray) -> float:
    """Set how well each pair fits, from 0 to 1, and add up the best of each landmark."""
    total = best = 0.0
    for k in range(len(pairs)):
        pair, miss = pairs[k], 0.0
        if k > 0 and pair.landmark != pairs[k - 1].landmark:
            total, best = total + best, 0.0
        for axis in range(3):
            miss += (moved(motion, axis, pair.before) - pair.after[axis]) ** 2
        pair.vote = max(1.0 - miss / pair.error**2, 0.0)
        best = max(best, pair.vote)
    return total + best
