"""Which marks a ray may be aimed at, and which ones rays must stop short of."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.vectors import WIDTH, filled, put_vector, vector_at
from lin_dbscan_ros.scene.navigation.bins import COLUMN, DEPTH, RANGE, ROW
from lin_dbscan_ros.scene.navigation.points import (
    dot,
    point_of,
    row_of,
)
from lin_dbscan_ros.scene.navigation.sample import SILENT
from lin_dbscan_ros.scene.navigation.sightings import Dated, Sightings
from lin_dbscan_ros.scene.navigation.verdicts import (
    GROUND,
    HIDDEN,
    PRESENT,
    THROUGH,
    TOO_NEAR,
    has_surface,
    judge,
    tolerance,
    window,
)
from lin_dbscan_ros.scene.navigation.view import Survey, View, around, bins_across

RIM = 0.06  # Metres from the edge of the view.
OUTLINE = 4  # Bins that noise, flying pixels and closed gaps add to an outline.
COVER_GAP = 0.3  # Metres. What is less far in front of a point may be its own surface.
AIM_SECONDS = 0.7  # How long rays aim at a mark that is gone: a costmap reads few of the frames.
OVERSHOOT = 0.1  # Metres. Nav2 stops each ray two cells short of its end.
SHIELD = 0.1  # Metres around a hidden mark in which a ray could cross its voxel.
NEAR_SHIELD = 0.2  # Metres around a mark that is too near: the thing may have come nearer still.
GOLDEN = 0.6180339887  # Its multiples spread evenly between whole numbers.

# A mark's tag. A grazing one is seen just past the outline of something nearer, so the bins are too
# coarse to tell later whether it is hidden.
PLAIN, GRAZING, AIMED_AT = 1, 2, 3  # The last is grazing too.
# The (rows, columns) planes of one array of ranges. The nearest mark in each bin that is:
BEHIND, NEAR = 0, 1  # hidden, or too near.
LIMIT = 2  # How far a ray may go.
COVER, REACH = 3, 4  # The nearest cover within `OUTLINE` bins, and minus the farthest backdrop.


class Judged(NamedTuple):
    """Some marks, as a view sees them."""

    rows: np.ndarray  # (k or more,) in their table.
    places: np.ndarray  # (4, k or more).
    verdicts: np.ndarray  # (k,).


class Targets(NamedTuple):
    """Rays, as multiples of points."""

    rows: np.ndarray  # (k,) which points.
    scales: np.ndarray  # (k,) float32.


def judge_due(survey: Survey, marks: Sightings, grazing_depth: float) -> Judged:
    """Judge the marks that are in view, except grazing ones from a depth on."""
    places = survey.locate(marks.xyz, len(marks), marks.to_sensor)
    rows = np.empty(len(marks), np.uint32)
    count = list_due(marks.dated, grazing_depth, places, rows)
    return Judged(rows, places, judge(survey.view, places, count, 0.0))


@bare_kernel
def list_due(
    marks: Dated, grazing_depth: float, out_places: np.ndarray, out_rows: np.ndarray
) -> int:
    """List the marks to judge, and move their places to the front. Count them."""
    (records, now), count = marks, 0
    for row in range(len(out_rows)):
        at, waits = np.uint64(count), out_places[DEPTH, row] >= grazing_depth
        waits &= records[row].tag == GRAZING
        count += (records[row].until >= now) & (out_places[ROW, row] >= 0) & (not waits)
        out_rows[at] = row
        for part in range(4):
            out_places[part, at] = out_places[part, row]
    return count


def new_planes(view: View) -> np.ndarray:
    """The planes before any mark is known."""
    image, (rows, columns) = view.image, view.image.kind.shape
    planes = np.full((REACH + 1) * rows * columns + WIDTH, np.inf, np.float32)[:-WIDTH]
    planes = planes.reshape(REACH + 1, rows, columns)
    line = np.empty(columns + 2 * OUTLINE + WIDTH, np.float32)
    least_around(image.cover, 1.0, line, planes[COVER])
    least_around(image.backdrop, -1.0, line, planes[REACH])
    return planes


@bare_kernel
def least_around(values: np.ndarray, sign: float, line: np.ndarray, out: np.ndarray) -> None:
    """A minimum filter: the least of `sign` times the values within `OUTLINE` bins of each.

    It reads `values`, and writes `out`, up to a vector past their ends.
    """
    rows, columns = values.shape
    for row in range(rows):
        put_vector(line, 0, np.inf)
        for column in range(0, columns, WIDTH):
            least = filled(np.inf, values)
            for near in range(max(row - OUTLINE, 0), min(row + OUTLINE + 1, rows)):
                least = min(vector_at(values, near * columns + column) * sign, least)
            put_vector(line, OUTLINE + column, least)
        put_vector(line, OUTLINE + columns, np.inf)
        for column in range(0, columns, WIDTH):
            least = filled(np.inf, values)
            for step in range(2 * OUTLINE + 1):
                least = min(vector_at(line, column + step), least)
            put_vector(out, row * columns + column, least)


@bare_kernel
def tag_marks(view: View, places: np.ndarray, planes: np.ndarray, out: np.ndarray) -> None:
    """Tag each point in `out[0]` if it is on a rim: of the view, a lone beam or an outline.

    Tag the others in `out[1]`.
    """
    rows, columns = view.rows, view.columns
    for point in range(out.shape[1]):
        range_m, on_rim, grazing = places[RANGE, point], False, False
        if places[ROW, point] >= 0:
            row, column = np.uint32(places[ROW, point]), np.uint32(places[COLUMN, point])
            nearest = planes[COVER, rows.nearest[row], columns.nearest[column]]
            on_rim = grazing = nearest < range_m - COVER_GAP
            if not grazing:
                inside = min(row - rows.low, rows.high - row)
                inside = min(inside, min(column - columns.low, columns.high - column))
                low, high = around(rows, row, 1)
                on_rim = high - low < 2 or bool(
                    inside <= bins_across(RIM, places[DEPTH, point]) + 1
                )
        out[0 if on_rim else 1, point] = GRAZING if grazing else PLAIN


@bare_kernel
def follow(
    view: View, judged: Judged, marks: Dated, out_planes: np.ndarray, out_rows: np.ndarray
) -> int:
    """Note the marks that rays must stop short of. List those that may be gone, and count them."""
    (rows, places, verdicts), (records, now), count = judged, marks, 0
    for at in range(len(verdicts)):
        verdict, mark = verdicts[at], records[rows[at]]
        if verdict == PRESENT:
            continue
        is_fresh, hidden = mark.last == now, verdict == HIDDEN
        # What is seen now, or seen to be gone, can only seem hidden: by the bins, or by noise.
        mark.tag = max(mark.tag, GRAZING * ((verdict == THROUGH) | (hidden & is_fresh)))
        if (verdict == TOO_NEAR) | (hidden & (mark.tag == PLAIN)):
            i = view.rows.nearest[np.uint32(places[ROW, at])]
            j = view.columns.nearest[np.uint32(places[COLUMN, at])]
            range_m, plane = places[RANGE, at], BEHIND if hidden else NEAR
            if not hidden or view.image.solid[i, j] <= range_m - COVER_GAP:
                out_planes[plane, i, j] = min(out_planes[plane, i, j], range_m)
        else:
            out_rows[np.uint64(count)] = at
            count += (hidden | (verdict >= GROUND)) & (not is_fresh)
    return count


@bare_kernel
def shield(view: View, out_planes: np.ndarray) -> None:
    """Stop the rays that pass near a hidden mark before it, and silent ones by one too near."""
    rows, columns = view.rows, view.columns
    for plane in range(LIMIT):
        radius = SHIELD if plane == BEHIND else NEAR_SHIELD
        for row in range(len(rows.bin)):
            for column in range(len(columns.bin)):
                range_m = out_planes[plane, row, column]
                if range_m == np.inf:
                    continue
                size = bins_across(radius, range_m)
                low, high = around(rows, rows.bin[row], size)
                left, right = around(columns, columns.bin[column], size)
                stop = np.float32(range_m - radius if plane == BEHIND else 0.0)
                for i in range(low, high + 1):
                    for j in range(left, right + 1):
                        at = LIMIT, np.uint32(i), np.uint32(j)
                        if plane == BEHIND or view.image.kind[at[1], at[2]] == SILENT:
                            out_planes[at] = min(out_planes[at], stop)


@bare_kernel
def aim(view: View, judged: Judged, planes: np.ndarray, marks: Dated, out: Targets) -> int:
    """Keep the listed marks that are gone and that a ray may reach. Count them.

    `out.rows` comes with indices into `judged`, and leaves with rows of the table.
    """
    (rows, places, verdicts), (records, now), count = judged, marks, 0
    for index in out.rows:
        at = np.uint64(index)
        row, column = np.uint32(places[ROW, at]), np.uint32(places[COLUMN, at])
        i, j, range_m = view.rows.nearest[row], view.columns.nearest[column], places[RANGE, at]
        solid, length = view.image.solid[i, j], range_m + np.float32(OVERSHOOT)
        # If it is grazing, a bin nearby must show that it is gone.
        is_open = (solid >= range_m) | (-planes[REACH, i, j] > range_m + tolerance(range_m))
        if not (is_open & (planes[LIMIT, i, j] > range_m)):
            continue
        if verdicts[at] == HIDDEN:
            box = window(view, row, column, bins_across(SHIELD, range_m))
            if has_surface(view.image.solid, box, range_m):
                continue
        mark = records[rows[at]]
        mark.until = min(mark.until, now + np.float32(AIM_SECONDS))
        mark.tag = PLAIN if mark.tag == PLAIN else AIMED_AT
        out.rows[np.uint64(count)] = rows[at]
        out.scales[np.uint64(count)] = (length if solid < range_m else min(length, solid)) / range_m
        count += 1
    return count


@bare_kernel
def cast(
    xyz: np.ndarray, targets: Targets, pose: np.ndarray, phase: float, out: np.ndarray
) -> None:
    """Fill `out` with ray ends, by stratified sampling: each `phase` takes others."""
    first, second, third = row_of(pose, 0), row_of(pose, 1), row_of(pose, 2)
    last, step = len(targets.rows) - 1, len(targets.rows) / len(out)
    for ray in range(len(out)):
        at = np.uint64(ray)
        if step > 1:
            offset = phase + ray * GOLDEN
            at = np.uint64(min(int((ray + offset - np.floor(offset)) * step), last))
        point, scale = point_of(xyz, targets.rows[at]), targets.scales[at]
        out[ray, 0], out[ray, 1] = dot(first, point) * scale, dot(second, point) * scale
        out[ray, 2] = dot(third, point) * scale
