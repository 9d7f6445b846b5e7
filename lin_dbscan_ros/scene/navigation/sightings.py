"""Points that were seen earlier, and what a later view says of them."""

import math

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline, kernel
from lin_dbscan_ros.scene.navigation.bins import FLOOR, LOWER, NOISE, SIDE, SILENT, locate
from lin_dbscan_ros.scene.navigation.view import View, around, bins_across

# Times are in seconds: when the point's cell was first and last seen, and when it is forgotten.
SIGHTING = np.dtype(
    [("xyz", "f8", 3), ("first", "f8"), ("last", "f8"), ("until", "f8"), ("grazing", "?")],
    align=True,
)
SAME_SURFACE, SAME_SURFACE_SHARE = 0.05, 0.03  # Metres, plus a share of range: above depth noise.
VIEW_MARGIN = 0.15  # Metres. Rays at the side of the view cross voxels this far outside it.

# Verdicts on a point. From GROUND on, it is gone.
ASIDE = 0  # Left or right of the view, or behind the sensor.
UNSEEN = 1  # Under or over the view, just beside it, or between beams.
TOO_NEAR = 2  # Inside the least range, with no reading.
UNKNOWN = 3  # Its direction gives no reading, and is not known to be free.
HIDDEN = 4  # Behind a nearer reading.
PRESENT = 5
GROUND = 6  # The ground is there.
THROUGH = 7  # The sensor sees through it.


def moved(points: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """(m, 3) float64 points under a 4×4 pose."""
    return _moved(np.ascontiguousarray(points, np.float64), np.array(pose, np.float64, order="C"))


@kernel
def _moved(points: np.ndarray, pose: np.ndarray) -> np.ndarray:
    out = np.empty_like(points)
    for point in range(len(points)):
        x, y, z = points[point, 0], points[point, 1], points[point, 2]
        for row in range(3):
            out[point, row] = pose[row, 0] * x + pose[row, 1] * y + pose[row, 2] * z + pose[row, 3]
    return out


def within(points: np.ndarray, max_range: float) -> np.ndarray:
    """Those of the (m, 3) points that are within range of the origin."""
    return points.compress(np.einsum("ij,ij->i", points, points) <= max_range**2, 0)


def unexpired(known: np.ndarray, now: float) -> np.ndarray:
    """Those that are not yet forgotten."""
    return known.compress(known["until"] >= now)


def joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Two arrays of sightings as one. As bytes, because NumPy copies records field by field."""
    return np.concatenate([first.view(np.uint8), second.view(np.uint8)]).view(SIGHTING)


def merged(
    known: np.ndarray, points: np.ndarray, cell: float, now: float
) -> tuple[np.ndarray, np.ndarray]:
    """`known` with `points` taken in, one for each `cell`. Also the row that each point has."""
    rows, count = match_cells(np.concatenate([known["xyz"], points]) / cell, len(known))
    every = joined(known, np.zeros(count - len(known), SIGHTING))
    every["first"][len(known) :] = now
    every["xyz"][rows], every["last"][rows] = points, now
    return every, rows


@kernel
def match_cells(points: np.ndarray, known: int) -> tuple[np.ndarray, int]:
    """The row of each point after the first `known`, and the count of rows. Cells have side 1."""
    size = 1 << int(np.log2(len(points) + 1) + 2)
    keys, owners = np.empty(size, np.int64), np.full(size, -1, np.int32)
    rows, count = np.empty(len(points), np.int64), 0
    for point in range(len(points)):
        key = 0
        for axis in range(3):
            key = key << 21 | math.floor(points[point, axis]) & (1 << 21) - 1
        slot = (key * 0x2545F4914F6CDD1D >> 40) & (size - 1)
        while owners[slot] >= 0 and keys[slot] != key:
            slot = (slot + 1) & (size - 1)
        if owners[slot] < 0 or point < known:
            keys[slot], owners[slot], count = key, count, count + 1
        rows[point] = owners[slot]
    return rows[known:], count


@inline
def place_of(view: View, points: np.ndarray, point: int) -> tuple[int, int, float, float]:
    """A point's row and column in bins, its range and its depth.

    Outside the view the row is -1. Well to the side of it the column is -1 too.
    """
    x, y, z = points[point, 0], points[point, 1], points[point, 2]
    column, row, depth = locate(view.projection, x, y, z)
    range_m = math.sqrt(x * x + y * y + z * z)
    beside = max(view.columns.low - column, column - view.columns.high)
    if not (depth > 0 and len(view.rows.bin) > 0 and beside <= bins_across(VIEW_MARGIN, depth)):
        return -1, -1, range_m, depth
    slack = 0.01  # Bins: a reading on the outline stays inside it, though it is rounded.
    if not (beside <= slack and view.rows.low - slack <= row <= view.rows.high + slack):
        return -1, 0, range_m, depth
    return min(int(row), SIDE - 1), min(int(column), SIDE - 1), range_m, depth


@inline
def window(view: View, row: int, column: int, radius: int) -> tuple[int, int, int, int]:
    """The image's rows and columns within `radius` bins, and at least the next ones, as ranges."""
    i, j = view.rows.nearest[row], view.columns.nearest[column]
    (low, high), (left, right) = (
        around(view.rows, row, radius),
        around(view.columns, column, radius),
    )
    rows, columns = view.image.kind.shape
    low, high = max(min(low, i - 1), 0), min(max(high, i + 1) + 1, rows)
    return low, high, max(min(left, j - 1), 0), min(max(right, j + 1) + 1, columns)


@inline
def tolerance(range_m: float) -> float:
    """Metres along a ray within which two readings are of one surface."""
    return SAME_SURFACE + SAME_SURFACE_SHARE * range_m


def judge(view: View, points: np.ndarray, slack: float) -> np.ndarray:
    """The verdict on each of (m, 3) points, whose place may be `slack` metres out."""
    _judge(view, points, slack, verdicts := np.empty(len(points), np.uint8))
    return verdicts


@bare_kernel
def _judge(view: View, points: np.ndarray, slack: float, out: np.ndarray) -> None:
    image = view.image
    for point in range(len(points)):
        row, column, range_m, depth = place_of(view, points, point)
        if row < 0:
            out[point] = ASIDE if column < 0 else UNSEEN
            continue
        i, j, margin = view.rows.nearest[row], view.columns.nearest[column], tolerance(range_m)
        present, silent = abs(image.solid[i, j] - range_m) <= margin, False
        if not present:
            low, high, left, right = window(view, row, column, bins_across(slack, range_m))
            for near_i in range(low, high):
                for near_j in range(left, right):
                    present |= abs(image.solid[near_i, near_j] - range_m) <= margin
                    silent |= image.kind[near_i, near_j] == SILENT
        kind, beyond = image.kind[i, j], image.backdrop[i, j] > range_m + margin
        if present:
            out[point] = PRESENT
        elif view.rows.bin[i] != row or view.columns.bin[j] != column:
            out[point] = UNSEEN
        elif image.solid[i, j] < range_m or (kind == NOISE and not beyond):
            out[point] = HIDDEN
        elif silent and depth < view.least_range:
            out[point] = TOO_NEAR
        elif kind == SILENT:
            out[point] = THROUGH if beyond else UNKNOWN
        else:
            out[point] = THROUGH if beyond else GROUND


@kernel
def judge_edges(view: View, points: np.ndarray, radius: float) -> np.ndarray:
    """The verdict on drop-off edges. One is gone only if there is floor for `radius` around it."""
    verdicts = np.empty(len(points), np.uint8)
    for point in range(len(points)):
        row, column, range_m, _ = place_of(view, points, point)
        verdicts[point] = ASIDE if column < 0 else UNSEEN
        if row < 0:
            continue
        size = bins_across(radius, range_m)
        low, high, left, right = window(view, row, column, size)
        whole = min(row - view.rows.low, column - view.columns.low, view.columns.high - column) > 1
        own = view.image.kind[view.rows.nearest[row], view.columns.nearest[column]]
        floor = whole and own == FLOOR
        for i in range(low, high):
            for j in range(left, right):
                floor &= view.image.kind[i, j] != SILENT and view.image.kind[i, j] != LOWER
        if floor:
            verdicts[point] = GROUND
    return verdicts
