"""The rays that clear a costmap.

A voxel layer frees only the voxels that a ray crosses. A few thousand even rays miss some, above
all at the edge of the view. So further rays are aimed at earlier obstacle points that are gone.
"""

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.scene.navigation import sightings
from lin_dbscan_ros.scene.navigation.bins import FLOOR, SILENT
from lin_dbscan_ros.scene.navigation.sightings import GROUND, HIDDEN, TOO_NEAR, moved, place_of
from lin_dbscan_ros.scene.navigation.view import View, around, bins_across

MAX_RAYS = 6000
MAX_AIMED = 4000
MAX_MARKS = 20_000  # Of each set. It bounds the work for a frame: the oldest go first.
# Metres. One mark stands for a cell, which may span two voxels. Inside the view, other rays
# clear the second one. On its rim there are no others, so cells are small.
INNER_CELL, RIM_CELL = 0.05, 0.0125
RIM = 0.06  # Metres from the edge of the view.
MARK_SECONDS = 3.0  # How long a mark is followed after it was last published.
AIM_SECONDS = 0.7  # How long rays aim at a mark that is gone: a costmap reads few of the frames.
OVERSHOOT = 0.1  # Metres. Nav2 stops each ray two cells short of its end.
SHIELD = 0.1  # Metres around a hidden mark in which a ray could cross its voxel.
NEAR_SHIELD = 0.2  # Metres around a mark that is too near: the thing may have come nearer still.


class Clearer:
    """Follows the obstacle points that one sensor has published: its marks."""

    def __init__(self) -> None:
        self._rim = self._inner = np.zeros(0, sightings.SIGHTING)
        self._rng = np.random.default_rng(0)

    def rays(
        self, view: View, obstacles: np.ndarray, to_fixed: np.ndarray, now: float
    ) -> np.ndarray:
        """(m, 3) ray ends. They and this frame's `obstacles` are in the sensor's frame."""
        on_rim, grazing = np.zeros((2, len(obstacles)), bool)
        find_rim(view, obstacles, on_rim, grazing)
        fixed = moved(obstacles, to_fixed)
        rim = take_in(self._rim, fixed[on_rim], grazing[on_rim], RIM_CELL, now)
        inner = take_in(self._inner, fixed[~on_rim], grazing[~on_rim], INNER_CELL, now)
        marks = sightings.joined(rim, inner)
        self._rim, self._inner = marks[: len(rim)], marks[len(rim) :]
        points = moved(marks["xyz"], np.linalg.inv(to_fixed))
        verdicts = sightings.judge(view, points, 0.0)
        hidden = verdicts == HIDDEN

        limit = np.full(view.image.free.shape, np.inf, np.float32)
        shield(view, points.compress(hidden & ~marks["grazing"], 0), SHIELD, False, limit)
        shield(view, points.compress(verdicts == TOO_NEAR, 0), NEAR_SHIELD, True, limit)
        gone = np.flatnonzero(
            ((verdicts >= GROUND) | (hidden & marks["grazing"])) & (marks["last"] < now)
        )
        ends, reached = points.take(gone, 0), np.empty(len(gone), bool)
        aim(view, limit, ends, reached)
        gone, ends = gone[reached], ends.compress(reached, 0)
        marks["until"][gone] = np.minimum(marks["until"][gone], now + AIM_SECONDS)

        of_rim, of_inner = np.split(ends, [np.searchsorted(gone, len(rim))])
        of_rim = self._thinned(of_rim, MAX_AIMED)
        of_inner = self._thinned(of_inner, MAX_AIMED - len(of_rim))
        lengths = np.minimum(view.image.free, limit).reshape(-1, 1)
        even = (view.image.rays.reshape(-1, 3) * lengths).compress(lengths[:, 0] > 0, 0)
        return np.vstack(
            [of_rim, of_inner, self._thinned(even, MAX_RAYS - len(of_rim) - len(of_inner))]
        )

    def _thinned(self, ends: np.ndarray, count: int) -> np.ndarray:
        """At most `count` of them, by stratified sampling: each frame takes others."""
        if len(ends) <= count:
            return ends
        places = (np.arange(count) + self._rng.random(count)) * len(ends) / max(count, 1)
        return ends.take(places.astype(int), 0, mode="clip")


def take_in(
    marks: np.ndarray, points: np.ndarray, grazing: np.ndarray, cell: float, now: float
) -> np.ndarray:
    """The `marks` that are still followed, with this frame's `points`."""
    marks = sightings.unexpired(marks, now)
    if len(marks) > MAX_MARKS:
        marks = marks.take(np.argpartition(marks["last"], -MAX_MARKS)[-MAX_MARKS:])
    marks, rows = sightings.merged(marks, points, cell, now)
    marks["until"][rows], marks["grazing"][rows] = now + MARK_SECONDS, grazing
    return marks


@bare_kernel
def find_rim(view: View, points: np.ndarray, out_rim: np.ndarray, out_grazing: np.ndarray) -> None:
    """Whether each point is on the rim of the view or of a lone beam, and whether it is grazing.

    A grazing point is seen just past an outline. A nearer reading shares its bin.
    """
    rows, columns = view.rows, view.columns
    for point in range(len(points)):
        row, column, range_m, depth = place_of(view, points, point)
        if row >= 0:
            solid = view.image.solid[rows.nearest[row], columns.nearest[column]]
            out_grazing[point] = solid < range_m - sightings.tolerance(range_m)
            inside = min(
                row - rows.low, rows.high - row, column - columns.low, columns.high - column
            )
            low, high = around(rows, row, 1)
            out_rim[point] = inside <= bins_across(RIM, depth) + 1 or high - low < 2


@bare_kernel
def shield(
    view: View, points: np.ndarray, radius: float, silent_only: bool, out_limit: np.ndarray
) -> None:
    """Stop the rays that pass within `radius` of a point, that far before it."""
    for point in range(len(points)):
        row, column, range_m, _ = place_of(view, points, point)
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
def aim(view: View, limit: np.ndarray, out_ends: np.ndarray, out_reached: np.ndarray) -> None:
    """Move each point of `out_ends` to the end of a ray through it, if a ray may reach it."""
    image = view.image
    for point in range(len(out_ends)):
        row, column, range_m, _ = place_of(view, out_ends, point)
        i, j = view.rows.nearest[row], view.columns.nearest[column]
        length, reached = range_m + OVERSHOOT, limit[i, j] > range_m
        if image.solid[i, j] < range_m:  # It is grazing: the next bin must show that it is gone.
            low, high, left, right = sightings.window(view, row, column, 1)
            farthest = 0.0
            for near_i in range(low, high):
                for near_j in range(left, right):
                    farthest = max(farthest, image.backdrop[near_i, near_j])
            reached &= farthest > length
        elif image.kind[i, j] == FLOOR:
            length = min(length, max(image.free[i, j], range_m))
        else:
            length = min(length, image.solid[i, j])
        out_reached[point] = reached
        for axis in range(3):
            out_ends[point, axis] *= length / range_m
