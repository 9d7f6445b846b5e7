"""What a view says of points that were seen earlier."""

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.vectors import WIDTH, bits_of, filled, vector_at
from lin_dbscan_ros.scene.navigation.bins import COLUMN, DEPTH, RANGE, ROW
from lin_dbscan_ros.scene.navigation.sample import FLOOR, LOWER, NOISE, PER_RADIAN, SILENT
from lin_dbscan_ros.scene.navigation.view import Bin, View, around, bins_across

SAME_SURFACE, SAME_SURFACE_SHARE = 0.05, 0.03  # Metres, plus a share of range: above depth noise.

# Verdicts on a point. From GROUND on, it is gone.
ASIDE = 0  # Left or right of the view, or behind the sensor.
UNSEEN = 1  # Under or over the view, just beside it, or between beams.
TOO_NEAR = 2  # Inside the least range, with no reading.
UNKNOWN = 3  # Its direction gives no reading, and is not known to be free.
HIDDEN = 4  # Behind a nearer reading.
PRESENT = 5
GROUND = 6  # The ground is there.
THROUGH = 7  # The sensor sees through it.


Window = tuple[int, int, int, int]  # The image's rows, then its columns, as ranges.


def judge(view: View, places: np.ndarray, count: int, slack: float) -> np.ndarray:
    """The verdict on each of the first `count` places, which may be `slack` metres out."""
    _judge(view, places, slack, verdicts := np.empty(count, np.uint8))
    return verdicts


@inline
def tolerance(range_m: np.float32) -> np.float32:
    """Metres along a ray within which two readings are of one surface."""
    return np.float32(SAME_SURFACE) + np.float32(SAME_SURFACE_SHARE) * range_m


@inline
def window(view: View, row: Bin, column: Bin, radius: int) -> Window:
    """The image's rows and columns within `radius` bins, and at least the next ones."""
    i, j = view.rows.nearest[row], view.columns.nearest[column]
    low, high = around(view.rows, row, radius)
    left, right = around(view.columns, column, radius)
    rows, columns = view.image.kind.shape
    low, high = max(min(low, i - 1), 0), min(max(high, i + 1) + 1, rows)
    return low, high, max(min(left, j - 1), 0), min(max(right, j + 1) + 1, columns)


@inline
def has_surface(solid: np.ndarray, box: Window, range_m: np.float32) -> bool:
    """Whether any bin of the `box` has a solid at this range."""
    low, high, left, right = box
    found = 0
    for j in range(left, right, WIDTH):
        gap = filled(np.inf, solid)
        for i in range(low, high):
            gap = min(abs(vector_at(solid, i * solid.shape[1] + j) - range_m), gap)
        found |= (
            int(np.int64(bits_of(gap <= tolerance(range_m)))) & (1 << min(right - j, WIDTH)) - 1
        )
    return found != 0


@inline
def has_kind(kinds: np.ndarray, box: Window, kind: int) -> bool:
    """Whether any bin of the `box` is of this kind."""
    for i in range(box[0], box[1]):
        for j in range(box[2], box[3]):
            if kinds[np.uint32(i), np.uint32(j)] == kind:
                return True
    return False


@inline
def adjoins_surface(solid: np.ndarray, i: Bin, j: Bin, range_m: np.float32) -> bool:
    """`has_surface` for a bin and its eight neighbours, with no loop."""
    rows, columns = solid.shape
    left, right = max(j - 1, 0), min(j + 2, columns)
    own = i * columns + left
    under, over = own - (columns if i > 0 else 0), own + (columns if i + 1 < rows else 0)
    gap = min(abs(vector_at(solid, under) - range_m), abs(vector_at(solid, over) - range_m))
    gap = min(abs(vector_at(solid, own) - range_m), gap)
    return bool(np.int64(bits_of(gap <= tolerance(range_m))) & (1 << right - left) - 1)


@inline
def overruled(verdict: int, applies: bool, other: int) -> int:
    """The `other` verdict if it applies."""
    return verdict + applies * (other - verdict)


@bare_kernel
def _judge(view: View, places: np.ndarray, slack: float, out: np.ndarray) -> None:
    image, wide = view.image, np.float32(slack * PER_RADIAN / 1.5)  # Nearer, it spans two bins.
    for point in range(len(out)):
        if places[ROW, point] < 0:
            out[point] = ASIDE if places[COLUMN, point] < 0 else UNSEEN
            continue
        row, column = np.uint32(places[ROW, point]), np.uint32(places[COLUMN, point])
        i, j, range_m = view.rows.nearest[row], view.columns.nearest[column], places[RANGE, point]
        margin, is_near = tolerance(range_m), places[DEPTH, point] < view.least_range
        present, too_near = adjoins_surface(image.solid, i, j, range_m), False
        if ((range_m <= wide) | is_near) & (not present):
            box = window(view, row, column, bins_across(slack, range_m))
            present = has_surface(image.solid, box, range_m)
            too_near = is_near and has_kind(image.kind, box, SILENT)
        # The later rules win. Noise makes them hard to predict, so none is a branch.
        kind, beyond = image.kind[i, j], image.backdrop[i, j] > range_m + margin
        hidden = (image.solid[i, j] < range_m) | ((kind == NOISE) & (not beyond))
        between = (view.rows.bin[i] != row) | (view.columns.bin[j] != column)
        verdict = overruled(GROUND, kind == SILENT, UNKNOWN)
        verdict = overruled(overruled(verdict, beyond, THROUGH), too_near, TOO_NEAR)
        verdict = overruled(overruled(verdict, hidden, HIDDEN), between, UNSEEN)
        out[point] = overruled(verdict, present, PRESENT)


@bare_kernel
def judge_edges(view: View, places: np.ndarray, radius: float, out: np.ndarray) -> None:
    """The verdict on drop-off edges. One is gone only if there is floor for `radius` around it."""
    rows, columns, kinds = view.rows, view.columns, view.image.kind
    for point in range(len(out)):
        out[point] = ASIDE if places[COLUMN, point] < 0 else UNSEEN
        if places[ROW, point] < 0:
            continue
        row, column = np.uint32(places[ROW, point]), np.uint32(places[COLUMN, point])
        whole = min(row - rows.low, column - columns.low, columns.high - column) > 1
        if whole and kinds[rows.nearest[row], columns.nearest[column]] == FLOOR:
            box = window(view, row, column, bins_across(radius, places[RANGE, point]))
            if not (has_kind(kinds, box, SILENT) or has_kind(kinds, box, LOWER)):
                out[point] = GROUND
