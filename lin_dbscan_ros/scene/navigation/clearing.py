"""The rays that clear a costmap.

A voxel layer frees only the voxels that a ray crosses. A few thousand even rays miss some, above
all at the edge of the view. So further rays are aimed at earlier obstacle points that are gone.
"""

import itertools

import numpy as np

from lin_dbscan_ros.scene.frame import IDENTITY
from lin_dbscan_ros.scene.navigation.aiming import (
    AIM_SECONDS,
    LIMIT,
    OVERSHOOT,
    Targets,
    aim,
    cast,
    follow,
    judge_due,
    new_planes,
    shield,
    tag_marks,
)
from lin_dbscan_ros.scene.navigation.points import as_rows, moved, taken
from lin_dbscan_ros.scene.navigation.sightings import Sightings, Station
from lin_dbscan_ros.scene.navigation.verdicts import HIDDEN, PRESENT, judge
from lin_dbscan_ros.scene.navigation.view import Survey

MAX_RAYS = 6000
MAX_AIMED = 4000
MAX_MARKS = 20_000  # Of each set. It bounds the work for a frame.
# Metres. One mark stands for a cell, which may span two voxels. Inside the view, other rays
# clear the second one. On its rim, and on outlines, none may, so cells are small.
INNER_CELL, RIM_CELL = 0.05, 0.0125
MARK_SECONDS = 3.0  # How long a mark is followed after it was last published.
# A grazing mark shields nothing. So until it is seen to be gone, ten looks a second are enough.
REVIEW_SECONDS = 0.09
# (3, 8) metres from a point to the corners of a cube that is wider than rounding.
NUDGES = as_rows(np.array(list(itertools.product((-0.001, 0.001), repeat=3))))


class Clearer:
    """Follows the obstacle points that one sensor has published: its marks."""

    def __init__(self) -> None:
        self._rim = Sightings(RIM_CELL, MAX_MARKS)
        self._inner = Sightings(INNER_CELL, MAX_MARKS)
        self._blocked = Sightings(RIM_CELL, MAX_MARKS)
        self._rng = np.random.default_rng(0)
        self._reviewed = -np.inf  # When all marks were last judged.

    def note_blocked(self, xyz: np.ndarray, station: Station) -> None:
        """Take in the points that a doubted frame made up, to clear them when the doubt ends."""
        self._blocked.advance(station)
        self._blocked.take_in(xyz, np.ones(xyz.shape[1], np.uint8), np.inf, (np.inf, np.inf))

    def rays(self, survey: Survey, obstacles: np.ndarray, station: Station) -> np.ndarray:
        """(m, 3) ray ends. They and this frame's (3, k) `obstacles` are in the sensor's frame."""
        view, count = survey.view, obstacles.shape[1]
        planes, tags = new_planes(view), np.zeros((2, count), np.uint8)
        tag_marks(view, survey.locate(obstacles, count, IDENTITY), planes, tags)
        is_review = not 0 < station.seconds - self._reviewed < REVIEW_SECONDS
        self._reviewed = station.seconds if is_review else self._reviewed
        sets = []
        for marks, own in zip((self._rim, self._inner), tags):
            marks.advance(station)
            marks.take_in(obstacles, own, np.inf, (MARK_SECONDS, MARK_SECONDS))
            judged = judge_due(survey, marks, np.inf if is_review else view.least_range)
            rows = np.empty(len(judged.verdicts), np.int64)
            found = follow(view, judged, marks.dated, planes, rows)
            sets.append((marks, judged, Targets(rows[:found], np.empty(found, np.float32))))
        shield(view, planes)

        ends = np.empty((MAX_RAYS, 3), np.float32)
        used = self._unblock(survey, station, ends[:MAX_AIMED])
        for marks, judged, targets in sets:
            found = aim(view, judged, planes, marks.dated, targets)
            targets = Targets(targets.rows[:found], targets.scales)
            used += self._cast(marks.xyz, targets, marks.to_sensor, ends[used:MAX_AIMED])
        lengths = np.minimum(view.image.free, planes[LIMIT]).ravel()
        rows = (lengths > 0).nonzero()[0]
        used += self._cast(survey.rays, Targets(rows, lengths.take(rows)), IDENTITY, ends[used:])
        return ends[:used]

    def _unblock(self, survey: Survey, station: Station, out: np.ndarray) -> int:
        """Rays through the blocked points. Those out of view too: no reading made them."""
        blocked = self._blocked
        if not len(blocked):
            return 0
        blocked.advance(station)
        until = blocked.records["until"]
        np.minimum(until, blocked.now + np.float32(AIM_SECONDS), out=until)
        xyz = taken(blocked.xyz, blocked.live())
        places = survey.locate(xyz, xyz.shape[1], blocked.to_sensor)
        verdicts = judge(survey.view, places, xyz.shape[1], 0.0)
        xyz = xyz[:, (verdicts != HIDDEN) & (verdicts != PRESENT)]
        # They are at round numbers from the sensor, so they may lie just where voxels meet.
        corners = np.ascontiguousarray(xyz[:, :, None] + NUDGES[:, None]).reshape(3, -1)
        xyz = as_rows(moved(corners, blocked.to_sensor))
        scales = 1 + OVERSHOOT / np.maximum(np.linalg.norm(xyz, axis=0), OVERSHOOT)
        return self._cast(xyz, Targets(np.arange(len(scales)), scales), IDENTITY, out)

    def _cast(self, xyz: np.ndarray, targets: Targets, pose: np.ndarray, out: np.ndarray) -> int:
        """Write as many ray ends as there is room for. Return how many."""
        count = min(len(targets.rows), len(out))
        cast(xyz, targets, pose, self._rng.random(), out[:count])
        return count
