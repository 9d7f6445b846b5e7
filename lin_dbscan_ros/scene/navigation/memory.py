"""Near-field memory: obstacles and edges that the sensor can no longer see."""

from collections import deque
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.params.obstacles import ObstacleParams
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.navigation import sightings
from lin_dbscan_ros.scene.navigation.sightings import GROUND, HIDDEN, PRESENT, THROUGH, moved
from lin_dbscan_ros.scene.navigation.view import View

CELL = 0.05  # Metres, as a costmap's.
SLACK = 0.04  # Metres by which odometry may misplace a point.
EDGE_RADIUS = 0.08  # Metres of floor around an edge that show that it is none.
GLIMPSE_SECONDS = 2.0  # How long a cell is kept that only one frame showed: it may be noise.
# A costmap may pair one frame's rays with the next frame's obstacles. So what has just been hidden
# stays for this long, until the rays stop short of it.
HIDDEN_SECONDS = 0.3
MOTION_SECONDS = 0.3  # A slow walker moves a third of their width in this time.
MOVING_SHARE = 0.15  # Of a cluster's points, where there was free space. Noise gives far fewer.
# When a person leaves, their unseen feet go with the legs that are seen to go.
PILLAR = 0.15  # Metres: the side of a vertical pillar. Its eight neighbours go with it.
PILLARS = 128  # Along each axis. Further ones wrap round, 19 m away.
MIN_GONE = 3  # Points that leave a pillar at once. Fewer may be noise.
MIN_RISE = 0.3  # Metres above or below those points. So the top of a box never goes unseen.
ARRIVAL_SECONDS = 1.0  # What was there this long before the person came is not part of them.


class Moment(NamedTuple):
    """A frame as the memory needs it."""

    seconds: float
    to_fixed: np.ndarray  # 4×4.
    view: View
    points: np.ndarray  # (m, 3) one for each solid cell, in the sensor's frame.
    labels: np.ndarray  # (m,) their clusters; -1 for none.


class Memory:
    """Keeps the still obstacles of one sensor, in the fixed frame."""

    def __init__(self) -> None:
        self._solids = self._edges = np.zeros(0, sightings.SIGHTING)
        self._recent: deque[Moment] = deque(maxlen=64)

    def recall(self, seconds: float, to_fixed: np.ndarray) -> np.ndarray:
        """(m, 3) all that is remembered, for a frame that cannot be trusted."""
        known = sightings.unexpired(sightings.joined(self._solids, self._edges), seconds)
        return moved(known["xyz"], np.linalg.inv(to_fixed))

    def update(self, now: Moment, ground: Ground, params: ObstacleParams) -> np.ndarray:
        """Take in a frame. Return the (m, 3) remembered points that it does not show."""
        to_sensor = np.linalg.inv(now.to_fixed)
        moving, movers = self._find_movers(now)
        solids = sightings.unexpired(self._solids, now.seconds)
        local = moved(solids["xyz"], to_sensor)
        verdicts, level = sightings.judge(now.view, local, SLACK), local @ ground.axes.T
        stays = (verdicts < GROUND) & within_reach(level, verdicts, params)
        stays &= ~left_unseen(level, solids["first"].copy(), solids["last"].copy(), verdicts)
        new = np.flatnonzero(
            (solids["first"] > now.seconds - ARRIVAL_SECONDS) & (verdicts < PRESENT)
        )
        stays[new] &= ~is_beside(level[new], movers @ ground.axes.T)
        just_hidden = (verdicts == HIDDEN) & (solids["last"] > now.seconds - HIDDEN_SECONDS)
        unseen = local.compress(stays & ((verdicts < HIDDEN) | just_hidden), 0)
        # With the ground unsure, the points hold the floor too.
        still = now.points.compress(~moving & (ground.state != "unsure"), 0)
        self._solids, _ = take_in(solids.compress(stays), still, now, params)

        edges = sightings.unexpired(self._edges, now.seconds)
        local = moved(edges["xyz"], to_sensor)
        verdicts = sightings.judge_edges(now.view, local, EDGE_RADIUS)
        stays = (verdicts < GROUND) & within_reach(local @ ground.axes.T, verdicts, params)
        self._edges, fresh = take_in(edges.compress(stays), ground.edges, now, params)
        return np.vstack([unseen, moved(np.delete(self._edges["xyz"], fresh, axis=0), to_sensor)])

    def _find_movers(self, now: Moment) -> tuple[np.ndarray, np.ndarray]:
        """Which points have entered free space. Also where (m, 3) movers are, or lately were."""
        while len(self._recent) > 1 and self._recent[1].seconds <= now.seconds - MOTION_SECONDS:
            self._recent.popleft()
        self._recent.append(now)
        then = self._recent[0]
        forwards = np.linalg.inv(now.to_fixed) @ then.to_fixed
        earlier = moved(then.points, forwards)
        entered = seen_through(then.view, moved(now.points, np.linalg.inv(forwards)), now.labels)
        left = seen_through(now.view, earlier, then.labels)
        return entered, np.vstack([now.points.compress(entered, 0), earlier.compress(left, 0)])


def seen_through(view: View, points: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Whether the view of another time sees through each point, or through much of its cluster."""
    verdicts, rows = sightings.judge(view, points, SLACK), labels + 1
    through = verdicts == THROUGH
    moving = np.bincount(rows, through) > MOVING_SHARE * np.bincount(rows, verdicts >= PRESENT)
    moving[:1] = False  # The points of no cluster.
    return through | moving[rows]


def is_beside(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Whether each point's pillar, or one next to it, holds any of `others`. In level axes."""
    taken = np.zeros((PILLARS, PILLARS), bool)
    taken[tuple(pillars_of(others).T)] = True
    for axis in (0, 1):
        taken = taken | np.roll(taken, 1, axis) | np.roll(taken, -1, axis)
    return taken[tuple(pillars_of(points).T)]


def pillars_of(level: np.ndarray) -> np.ndarray:
    """(m, 2) the pillar of each point."""
    return np.floor(level[:, :2] / PILLAR).astype(np.int64) & (PILLARS - 1)


def take_in(
    known: np.ndarray, points: np.ndarray, now: Moment, params: ObstacleParams
) -> tuple[np.ndarray, np.ndarray]:
    """`known` with the sensor's `points` that are in range, and the rows that those have."""
    points = sightings.within(points, params.max_range)
    every, rows = sightings.merged(known, moved(points, now.to_fixed), CELL, now.seconds)
    glimpse = min(GLIMPSE_SECONDS, params.memory_time)
    every["until"][rows] = now.seconds + np.where(rows < len(known), params.memory_time, glimpse)
    return every, rows


def within_reach(level: np.ndarray, verdicts: np.ndarray, params: ObstacleParams) -> np.ndarray:
    """False for the points that the robot has left behind."""
    reach = np.where(verdicts == sightings.ASIDE, params.memory_range, params.max_range)
    return level[:, 0] ** 2 + level[:, 1] ** 2 <= reach**2


@kernel
def left_unseen(
    level: np.ndarray, first: np.ndarray, last: np.ndarray, verdicts: np.ndarray
) -> np.ndarray:
    """Whether each unseen point belongs to something that is seen to have left."""
    side = PILLARS
    gone, present = np.zeros((side, side), np.int32), np.zeros((side, side), np.int32)
    spans = np.empty((side, side, 3))  # Of the points that are gone: lowest, highest, first seen.
    for point in range(len(level)):
        u, v = (
            int(np.floor(level[point, 0] / PILLAR)) % side,
            int(np.floor(level[point, 1] / PILLAR)) % side,
        )
        height = level[point, 2]
        present[u, v] += verdicts[point] == PRESENT
        if verdicts[point] == THROUGH:
            span = spans[u, v]
            if gone[u, v] == 0:
                span[0], span[1], span[2] = height, height, first[point]
            span[0], span[1] = min(span[0], height), max(span[1], height)
            span[2], gone[u, v] = min(span[2], first[point]), gone[u, v] + 1
    left = np.zeros(len(level), np.bool_)
    for point in range(len(level)):
        for near in range(9 if verdicts[point] < PRESENT else 0):
            u = (int(np.floor(level[point, 0] / PILLAR)) + near // 3 - 1) % side
            v = (int(np.floor(level[point, 1] / PILLAR)) + near % 3 - 1) % side
            if gone[u, v] >= max(MIN_GONE, present[u, v]):
                low, high, came = spans[u, v, 0], spans[u, v, 1], spans[u, v, 2]
                together = came - ARRIVAL_SECONDS <= first[point] and came <= last[point]
                rise = max(high - level[point, 2], level[point, 2] - low)
                left[point] |= together and rise >= MIN_RISE
    return left
