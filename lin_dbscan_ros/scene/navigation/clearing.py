"""The rays that clear a costmap.

A voxel layer frees only the voxels that a ray crosses. A few thousand even rays miss some, above
all at the edge of the view. So further rays are aimed at earlier obstacle points that are gone.
"""

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.scene.navigation import sightings
from lin_dbscan_ros.scene.navigation.bins import SILENT
from lin_dbscan_ros.scene.navigation.sightings import (
    GROUND,
    HIDDEN,
    PRESENT,
    THROUGH,
    TOO_NEAR,
    moved,
    place_of,
)
from lin_dbscan_ros.scene.navigation.view import View, around, bins_across

MAX_RAYS = 6000
MAX_AIMED = 4000
MAX_MARKS = 20_000  # Of each set. It bounds the work for a frame.
# Metres. One mark stands for a cell, which may span two voxels. Inside the view, other rays
# clear the second one. On its rim, and on outlines, none may, so cells are small.
INNER_CELL, RIM_CELL = 0.05, 0.0125
RIM = 0.06  # Metres from the edge of the view.
OUTLINE = 4  # Bins that noise, flying pixels and closed gaps add to an outline.
COVER_GAP = 0.3  # Metres. What is less far in front of a point may be its own surface.
MARK_SECONDS = 3.0  # How long a mark is followed after it was last published.
AIM_SECONDS = 0.7  # How long rays aim at a mark that is gone: a costmap reads few of the frames.
OVERSHOOT = 0.1  # Metres. Nav2 stops each ray two cells short of its end.
NUDGE = 0.001  # Metres: more than rounding.
SHIELD = 0.1  # Metres around a hidden mark in which a ray could cross its voxel.
NEAR_SHIELD = 0.2  # Metres around a mark that is too near: the thing may have come nearer still.


class Clearer:
    """Follows the obstacle points that one sensor has published: its marks."""

    def __init__(self) -> None:
        self._rim = self._inner = self._blocked = np.zeros(0, sightings.SIGHTING)
        self._rng = np.random.default_rng(0)

    def note_blocked(self, points: np.ndarray, to_fixed: np.ndarray) -> None:
        """Take in the points that a doubted frame made up, to clear them when the doubt ends."""
        known = nearest_marks(self._blocked, to_fixed[:3, 3])
        self._blocked, rows = sightings.merged(known, moved(points, to_fixed), RIM_CELL, 0.0)
        self._blocked["until"][rows] = np.inf

    def rays(
        self, view: View, obstacles: np.ndarray, to_fixed: np.ndarray, now: float
    ) -> np.ndarray:
        """(m, 3) ray ends. They and this frame's `obstacles` are in the sensor's frame."""
        marks = self._follow(view, obstacles, to_fixed, now)
        points = moved(marks["xyz"], np.linalg.inv(to_fixed))
        verdicts, is_fresh = sightings.judge(view, points, 0.0), marks["last"] == now
        hidden = verdicts == HIDDEN
        # What is seen now, or seen to be gone, can only seem hidden: by the bins, or by noise.
        marks["grazing"] |= (verdicts == THROUGH) | (hidden & is_fresh)

        limit = np.full(view.image.free.shape, np.inf, np.float32)
        shield(view, points.compress(hidden & ~marks["grazing"], 0), SHIELD, False, limit)
        shield(view, points.compress(verdicts == TOO_NEAR, 0), NEAR_SHIELD, True, limit)

        gone = verdicts >= GROUND
        unsure = np.flatnonzero(hidden & marks["grazing"])
        gone[unsure] = sightings.judge(view, points.take(unsure, 0), SHIELD) != PRESENT
        rows = np.flatnonzero(gone & ~is_fresh)
        ends, reached = points.take(rows, 0), np.empty(len(rows), bool)
        aim(view, limit, -least_around(-view.image.backdrop), ends, reached)
        rows, ends = rows[reached], ends.compress(reached, 0)
        marks["until"][rows] = np.minimum(marks["until"][rows], now + AIM_SECONDS)

        of_rim, of_inner = np.split(ends, [np.searchsorted(rows, len(self._rim))])
        of_rim = np.vstack([self._unblock(view, to_fixed, now), of_rim])
        aimed = self._thinned(of_rim, MAX_AIMED)
        aimed = np.vstack([aimed, self._thinned(of_inner, MAX_AIMED - len(aimed))])
        lengths = np.minimum(view.image.free, limit).reshape(-1, 1)
        even = (view.image.rays.reshape(-1, 3) * lengths).compress(lengths[:, 0] > 0, 0)
        return np.vstack([aimed, self._thinned(even, MAX_RAYS - len(aimed))])

    def _follow(
        self, view: View, points: np.ndarray, to_fixed: np.ndarray, now: float
    ) -> np.ndarray:
        """Take in this frame's obstacle `points`. Return all marks, those of the rim first."""
        on_rim, grazing = np.zeros((2, len(points)), bool)
        find_rim(view, points, least_around(view.image.cover), on_rim, grazing)
        fixed, sets = moved(points, to_fixed), []
        for known, own, cell in (self._rim, on_rim, RIM_CELL), (self._inner, ~on_rim, INNER_CELL):
            known = nearest_marks(sightings.unexpired(known, now), to_fixed[:3, 3])
            known, rows = sightings.merged(known, fixed.compress(own, 0), cell, now)
            known["until"][rows], known["grazing"][rows] = now + MARK_SECONDS, grazing[own]
            sets.append(known)
        marks = sightings.joined(*sets)
        self._rim, self._inner = np.split(marks, [len(sets[0])])
        return marks

    def _unblock(self, view: View, to_fixed: np.ndarray, now: float) -> np.ndarray:
        """Rays through the blocked points. Those out of view too: no reading made them."""
        blocked = self._blocked = sightings.unexpired(self._blocked, now)
        if not len(blocked):
            return np.zeros((0, 3))
        blocked["until"] = np.minimum(blocked["until"], now + AIM_SECONDS)
        points = moved(blocked["xyz"], np.linalg.inv(to_fixed))
        verdicts = sightings.judge(view, points, 0.0)
        points = points[(verdicts != HIDDEN) & (verdicts != PRESENT)]
        # They are level with the sensor, which may be just where two layers of voxels meet.
        nudge = NUDGE * view.projection.axes[1]
        points = np.vstack([points + nudge, points - nudge])
        ranges = np.linalg.norm(points, axis=1, keepdims=True)
        return points * (1 + OVERSHOOT / np.maximum(ranges, OVERSHOOT))

    def _thinned(self, ends: np.ndarray, count: int) -> np.ndarray:
        """At most `count` of them, by stratified sampling: each frame takes others."""
        if len(ends) <= count:
            return ends
        places = (np.arange(count) + self._rng.random(count)) * len(ends) / max(count, 1)
        return ends.take(places.astype(int), 0, mode="clip")


def nearest_marks(marks: np.ndarray, sensor: np.ndarray) -> np.ndarray:
    """At most `MAX_MARKS` of them. Far ones are the noisiest, and a costmap leaves them out."""
    if len(marks) <= MAX_MARKS:
        return marks
    offsets = marks["xyz"] - sensor
    squares = np.einsum("ij,ij->i", offsets, offsets)
    return marks.compress(squares < np.partition(squares, MAX_MARKS)[MAX_MARKS])


def least_around(values: np.ndarray) -> np.ndarray:
    """A minimum filter: the least value within `OUTLINE` bins of each."""
    for _ in range(2):
        least = values.copy()
        for step in range(1, OUTLINE + 1):
            np.minimum(least[step:], values[:-step], out=least[step:])
            np.minimum(least[:-step], values[step:], out=least[:-step])
        values = least.T
    return np.ascontiguousarray(values)


@bare_kernel
def find_rim(
    view: View, points: np.ndarray, cover: np.ndarray, out_rim: np.ndarray, out_grazing: np.ndarray
) -> None:
    """Whether each point is on a rim: of the view, a lone beam or an outline. And if it is grazing.

    A grazing point is seen just past the outline of something nearer, whose range is in `cover`.
    The bins are too coarse to tell later whether it is hidden.
    """
    rows, columns = view.rows, view.columns
    for point in range(len(points)):
        row, column, range_m, depth = place_of(view, points, point)
        if row >= 0:
            nearest = cover[rows.nearest[row], columns.nearest[column]]
            out_grazing[point] = nearest < range_m - COVER_GAP
            inside = min(
                row - rows.low, rows.high - row, column - columns.low, columns.high - column
            )
            low, high = around(rows, row, 1)
            out_rim[point] = (
                out_grazing[point] or inside <= bins_across(RIM, depth) + 1 or high - low < 2
            )


@bare_kernel
def shield(
    view: View, points: np.ndarray, radius: float, silent_only: bool, out_limit: np.ndarray
) -> None:
    """Stop the rays that pass within `radius` of a point, that far before it."""
    for point in range(len(points)):
        row, column, range_m, _ = place_of(view, points, point)
        solid = view.image.solid[view.rows.nearest[row], view.columns.nearest[column]]
        if not silent_only and solid > range_m - COVER_GAP:
            continue
        size = bins_across(radius, range_m)
        (low, high), (left, right) = (
            around(view.rows, row, size),
            around(view.columns, column, size),
        )
        stop = np.float32(0.0 if silent_only else range_m - radius)
        for i in range(low, high + 1):
            for j in range(left, right + 1):
                if not silent_only or view.image.kind[i, j] == SILENT:
                    out_limit[i, j] = min(out_limit[i, j], stop)


@bare_kernel
def aim(
    view: View, limit: np.ndarray, reach: np.ndarray, out_ends: np.ndarray, out_reached: np.ndarray
) -> None:
    """Move each point of `out_ends` to the end of a ray through it, if a ray may reach it.

    `limit` is how far a ray may go in each bin, and `reach` how far one went in any bin near it.
    """
    image = view.image
    for point in range(len(out_ends)):
        row, column, range_m, _ = place_of(view, out_ends, point)
        i, j = view.rows.nearest[row], view.columns.nearest[column]
        length, reached = range_m + OVERSHOOT, limit[i, j] > range_m
        if image.solid[i, j] < range_m:  # It is grazing: a bin nearby must show that it is gone.
            reached &= reach[i, j] > range_m + sightings.tolerance(range_m)
        else:
            length = min(length, image.solid[i, j])
        out_reached[point] = reached
        for axis in range(3):
            out_ends[point, axis] *= length / range_m
