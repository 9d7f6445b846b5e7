"""Near-field memory: obstacles and edges that the sensor can no longer see."""

from collections import deque
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.params.obstacles import ObstacleParams
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.navigation.points import as_rows, dot, point_of, row_of
from lin_dbscan_ros.scene.navigation.sightings import Dated, Sightings, Station
from lin_dbscan_ros.scene.navigation.verdicts import (
    ASIDE,
    GROUND,
    HIDDEN,
    PRESENT,
    THROUGH,
    judge,
    judge_edges,
)
from lin_dbscan_ros.scene.navigation.view import Survey

MAX_CELLS = 1_000_000  # Far more than a room has. The nearest are kept.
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

# What a pillar holds. The heights and the time are those of the points that are gone.
CONTENT = np.dtype(
    [("present", "i4"), ("gone", "i4"), ("low", "f4"), ("high", "f4"), ("came", "f4")]
)
# What is in a pillar or next to it, as bits: something that moves, and a point that is gone.
BY_MOVER, BY_GONE = 1, 2
HAS_MOVER = 4  # In the pillar itself.


class Moment(NamedTuple):
    """A frame as the memory needs it."""

    station: Station
    survey: Survey
    xyz: np.ndarray  # (3, m) one point for each solid cell in range, in the sensor's frame.
    labels: np.ndarray  # (m,) their clusters; -1 for none.


class Points(NamedTuple):
    """Points, with a view's verdicts on them."""

    xyz: np.ndarray  # (3, m or more).
    verdicts: np.ndarray  # (m,).
    to_level: np.ndarray  # (3, 4): into level axes at the sensor.


class Pillars(NamedTuple):
    """(PILLARS, PILLARS) arrays."""

    content: np.ndarray
    beside: np.ndarray  # uint8 bits.


class Memory:
    """Keeps the still obstacles of one sensor, in the fixed frame."""

    def __init__(self) -> None:
        self._solids, self._edges = Sightings(CELL, MAX_CELLS), Sightings(CELL, MAX_CELLS)
        self._recent: deque[Moment] = deque(maxlen=64)

    def recall(self, station: Station) -> np.ndarray:
        """(m, 3) all that is remembered, for a frame that cannot be trusted."""
        for known in (self._solids, self._edges):
            known.advance(station)
        return np.concatenate([each.points(each.live()) for each in (self._solids, self._edges)])

    def update(self, now: Moment, ground: Ground, params: ObstacleParams) -> np.ndarray:
        """Take in a frame. Return the (m, 3) remembered points that it does not show."""
        side = PILLARS, PILLARS
        pillars = Pillars(np.zeros(side, CONTENT), np.zeros(side, np.uint8))
        still = self._find_still(now, ground.axes, pillars.beside)
        solids = self._solids
        solids.advance(now.station)
        places = now.survey.locate(solids.xyz, len(solids), solids.to_sensor)
        verdicts = judge(now.survey.view, places, len(solids), SLACK)
        points = Points(solids.xyz, verdicts, ground.axes @ solids.to_sensor[:3])
        fill_pillars(points, solids.dated, pillars)
        unseen = solids.points(keep(points, solids, pillars, params))
        if ground.state != "unsure":  # Or the points hold the floor too.
            solids.take_in(now.xyz, still, params.max_range, lifetimes(params))
        # A first frame always goes on, so that the warm-up reaches every kernel.
        if len(self._recent) > 1 and not len(self._edges) and not len(ground.edges):
            return unseen
        return np.concatenate([unseen, self._update_edges(now, ground, params)])

    def _update_edges(self, now: Moment, ground: Ground, params: ObstacleParams) -> np.ndarray:
        """Take in a frame's edges. Return the (m, 3) others."""
        edges = self._edges
        edges.advance(now.station)
        places = now.survey.locate(edges.xyz, len(edges), edges.to_sensor)
        verdicts = np.empty(len(edges), np.uint8)
        judge_edges(now.survey.view, places, EDGE_RADIUS, verdicts)
        points = Points(edges.xyz, verdicts, ground.axes @ edges.to_sensor[:3])
        keep(points, edges, NO_PILLARS, params)
        edges.records["tag"], tags = 0, np.ones(len(ground.edges), np.uint8)
        edges.take_in(as_rows(ground.edges), tags, params.max_range, lifetimes(params))
        rows = edges.live()
        return edges.points(rows[edges.records["tag"][rows] == 0])

    def _find_still(self, now: Moment, axes: np.ndarray, out_beside: np.ndarray) -> np.ndarray:
        """1 for each point that has not entered free space. Note where movers are, or were."""
        start = now.station.seconds - MOTION_SECONDS
        while len(self._recent) > 1 and self._recent[1].station.seconds <= start:
            self._recent.popleft()
        self._recent.append(now)
        then = self._recent[0]
        for seen, witness in (then, now), (now, then):
            pose = witness.station.from_fixed @ seen.station.to_fixed
            places = witness.survey.locate(seen.xyz, len(seen.labels), pose)
            to_level = axes @ now.station.from_fixed[:3] @ seen.station.to_fixed
            verdicts = judge(witness.survey.view, places, len(seen.labels), SLACK)
            points = Points(seen.xyz, verdicts, to_level)
            tally = np.zeros((int(seen.labels.max(initial=-1)) + 2, 2), np.int32)
            still = np.empty(len(seen.labels), np.uint8)
            find_movers(points, seen.labels, tally, still, out_beside)
        return still


NO_PILLARS = Pillars(np.zeros((PILLARS, PILLARS), CONTENT), np.zeros((PILLARS, PILLARS), np.uint8))


def lifetimes(params: ObstacleParams) -> tuple[float, float]:
    """Seconds for which a cell is kept that one frame showed, and one that several did."""
    return min(GLIMPSE_SECONDS, params.memory_time), params.memory_time


def keep(points: Points, known: Sightings, pillars: Pillars, params: ObstacleParams) -> np.ndarray:
    """Forget what is gone or left behind. Return the rows of what stays and is not seen."""
    rows = np.empty(len(known), np.int64)
    reach = float(params.memory_range), float(params.max_range)
    return rows[: _keep(points, pillars, reach, known.dated, rows)]


@inline
def level_of(points: Points, at: int) -> tuple:
    """A point in level axes."""
    point, pose = point_of(points.xyz, at), points.to_level
    return dot(row_of(pose, 0), point), dot(row_of(pose, 1), point), dot(row_of(pose, 2), point)


@inline
def pillar_of(x: float, y: float, near: int) -> tuple[int, int]:
    """One of the nine pillars at a point. Its own is number 4."""
    u, v = int(np.floor(x * (1 / PILLAR))), int(np.floor(y * (1 / PILLAR)))
    return (u + near // 3 - 1) & (PILLARS - 1), (v + near % 3 - 1) & (PILLARS - 1)


@bare_kernel
def find_movers(
    points: Points,
    labels: np.ndarray,
    tally: np.ndarray,
    out_still: np.ndarray,
    out_beside: np.ndarray,
) -> None:
    """A point moves if the view of another time sees through it, or through much of its cluster."""
    for at in range(len(labels)):
        cluster = np.uint32(labels[at] + 1)
        tally[cluster, 0] += points.verdicts[at] == THROUGH
        tally[cluster, 1] += points.verdicts[at] >= PRESENT
    tally[0, 0] = 0  # The points of no cluster.
    for at in range(len(labels)):
        cluster = np.uint32(labels[at] + 1)
        moving = tally[cluster, 0] > MOVING_SHARE * tally[cluster, 1]
        out_still[at] = not (moving | (points.verdicts[at] == THROUGH))
        if not out_still[at]:
            x, y, _ = level_of(points, at)
            own = pillar_of(x, y, 4)
            for near in range(0 if out_beside[own] & HAS_MOVER else 9):
                out_beside[pillar_of(x, y, near)] |= BY_MOVER
            out_beside[own] |= HAS_MOVER


@bare_kernel
def fill_pillars(points: Points, known: Dated, out: Pillars) -> None:
    """Count the points that are present and gone."""
    records, now = known
    for at in range(len(points.verdicts)):
        verdict, first = points.verdicts[at], records[at].first
        if records[at].until < now or (verdict != PRESENT and verdict != THROUGH):
            continue
        x, y, height = level_of(points, at)
        pillar = out.content[pillar_of(x, y, 4)]
        if verdict == PRESENT:
            pillar.present += 1
            continue
        if pillar.gone == 0:
            pillar.low, pillar.high, pillar.came = height, height, first
            for near in range(9):
                out.beside[pillar_of(x, y, near)] |= BY_GONE
        pillar.low, pillar.high = min(pillar.low, height), max(pillar.high, height)
        pillar.came, pillar.gone = min(pillar.came, first), pillar.gone + 1


@bare_kernel
def _keep(
    points: Points, pillars: Pillars, reach: tuple[float, float], known: Dated, out_rows: np.ndarray
) -> int:
    records, now = known
    count = 0
    for at in range(len(points.verdicts)):
        verdict, record = points.verdicts[at], records[at]
        if record.until < now:
            continue
        x, y, height = level_of(points, at)
        radius = reach[0] if verdict == ASIDE else reach[1]
        goes = verdict >= GROUND or not x * x + y * y <= radius * radius
        if verdict < PRESENT:
            beside = pillars.beside[pillar_of(x, y, 4)]
            goes |= (beside & BY_MOVER != 0) & (record.first > now - ARRIVAL_SECONDS)
            # An unseen point may belong to something that is seen to have left.
            for near in range(9 if beside & BY_GONE else 0):
                pillar = pillars.content[pillar_of(x, y, near)]
                if pillar.gone >= max(MIN_GONE, pillar.present):
                    together = pillar.came - ARRIVAL_SECONDS <= record.first
                    rise = max(pillar.high - height, height - pillar.low)
                    goes |= together and pillar.came <= record.last and rise >= MIN_RISE
        if goes:
            record.until = -np.inf
        elif verdict < HIDDEN or (verdict == HIDDEN and record.last > now - HIDDEN_SECONDS):
            out_rows[count] = at
            count += 1
    return count
