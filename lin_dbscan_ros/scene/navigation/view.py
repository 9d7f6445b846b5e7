"""A coarse range image of one frame: how far each direction is known to be free."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.ground.grid import MIN_SENSOR_HEIGHT
from lin_dbscan_ros.scene.navigation import bins
from lin_dbscan_ros.scene.navigation.bins import (
    FLOOR,
    LOWER,
    NOISE,
    PER_RADIAN,
    SIDE,
    SILENT,
    SOLID,
)
from lin_dbscan_ros.scene.objects.spacing import measure_spacing

DENSE = 4  # Readings in a bin. With fewer, gaps between readings are wider than half a degree.
MIN_GAP = 0.06  # Metres around a reading that it stands for, if the cloud is sparse.
REACH_MARGIN = 0.3  # Metres past the farthest reading, so that a ray can clear that one too.
BASELINE = 0.1  # Metres, at most, from a depth camera to its projector or second lens.
LOW_AIR = 0.15  # Metres. A ray that finds no floor stops this high, above the lowest voxel.
# The floor has faded out, and is not hidden by something dark, if it was seen:
FADE_RANGE = 2.5  # Metres far, which all depth cameras reach,
FADE_SLOPE = 1 / 8  # or else until rays graze it at 7°;
FADE_SHARE = 0.7  # and nearly as far as anywhere else in the view.


class Lines(NamedTuple):
    """The rows, or the columns, in which the sensor has ever had a reading."""

    bin: np.ndarray  # (k,) which they are.
    nearest: np.ndarray  # (SIDE,) for every bin, the nearest of those k.
    low: float  # The exact outline, in bins.
    high: float


class Image(NamedTuple):
    """(rows, columns) arrays. Ranges are in metres."""

    kind: np.ndarray  # uint8: what the nearest reading is, or SILENT.
    free: np.ndarray  # How far the direction is known to be free; 0 if unknown.
    solid: np.ndarray  # The range of the nearest solid reading; Inf for none. If silent: `cover`.
    cover: np.ndarray  # The range of the nearest solid whose shadow can fall here.
    backdrop: np.ndarray  # `free`, or else the range of the solid under a hole: weaker evidence.
    rays: np.ndarray  # (rows, columns, 3) unit vectors, to the nearest reading if there is one.


class View(NamedTuple):
    """What a sensor saw in each direction."""

    projection: bins.Projection
    rows: Lines
    columns: Lines
    image: Image
    least_range: float  # Metres of depth within which silence proves nothing.
    dense: bool  # The readings leave no gaps of half a degree.
    sample: np.ndarray  # The indices of the points that it was made from.


class Limits(NamedTuple):
    """Ranges in metres, by which silence is judged."""

    faded: float  # From here on, a floor that gives no reading is merely far.
    far: float  # How far a ray with no return is free.


class Viewer:
    """Makes the views of one sensor, and learns its field of view and reach from its readings."""

    def __init__(self) -> None:
        self._projection: bins.Projection | None = None
        self.reach = 0.0  # Metres: the farthest reading so far.

    def view(self, frame: Frame, ground: Ground, solid: np.ndarray, cells: np.ndarray) -> View:
        """The view of a frame that can be trusted. `cells` has a point of each solid cell."""
        spacing, params = measure_spacing(frame), frame.params.obstacles
        sample = bins.sample_readings(frame, spacing, cells)
        readings = bins.Readings(
            frame.xyz, sample, frame.valid, frame.kept, solid, ground.mask, ground.below
        )
        projection = bins.choose_projection(frame, ground.up, self._projection)
        rows, columns, image = self._bin(readings, projection)
        filled = np.count_nonzero(image.kind != SILENT)
        dense = not spacing.voxel and bool(np.count_nonzero(frame.valid) >= DENSE * filled)
        view = View(projection, rows, columns, image, params.least_range, dense, sample)
        self.reach = max(self.reach, float(image.free.max(initial=0)))

        height = ground.height if ground.height > MIN_SENSOR_HEIGHT else math.nan
        descent = -(image.rays @ ground.up.astype(np.float32))
        to_floor = np.float32(height) / np.maximum(descent, np.float32(1e-6))
        if not dense and min(frame.cloud.shape) < 2:
            gaps = image.kind == SILENT
            close_gaps(image.kind.copy(), image.free.copy(), max(spacing.voxel, MIN_GAP), view)
            np.fmin(image.free, to_floor, out=image.free, where=gaps)

        image.cover[:] = image.solid
        if not projection.spinning:
            cast_shadows(image.solid, columns.bin, image.cover)
            np.copyto(image.solid, image.cover, where=image.kind == SILENT)

        floor_seen = min(float(image.free[image.kind == FLOOR].max(initial=0)), params.max_range)
        faded = max(min(FADE_RANGE, height / FADE_SLOPE), FADE_SHARE * floor_seen)
        far = min(self.reach + REACH_MARGIN, params.max_range)
        judge_silence(to_floor, Limits(faded, far), image)
        np.maximum(image.backdrop, image.free, out=image.backdrop)
        low_air = to_floor * np.float32(max(1 - LOW_AIR / height, 0.5))
        np.fmin(image.free, low_air, out=image.free, where=image.kind == SILENT)
        image.free[image.kind == LOWER] = 0  # The robot cannot drive there.
        return view

    def _bin(
        self, readings: bins.Readings, projection: bins.Projection
    ) -> tuple[Lines, Lines, Image]:
        """The rows and columns of the field of view, and the image of the readings alone."""
        if projection is not self._projection:
            self._projection, self._seen = projection, np.zeros((2, SIDE), bool)
            self._extent: tuple = ()
            nearest = np.full((bins.LAYERS, SIDE, SIDE), bins.EMPTY)
            self._binned = bins.Binned(nearest, np.array([SIDE, 0, SIDE, 0], np.float32))
        bins.bin_readings(readings, projection, self._binned)
        layers, (left, right, low, high) = self._binned
        note_lines(layers, (int(low), int(high) + 1, int(left), int(right) + 1), self._seen)
        if (extent := (int(self._seen.sum()), left, right, low, high)) != self._extent:
            rows, columns = lines(self._seen[0], low, high), lines(self._seen[1], left, right)
            rays = bins.directions(projection, middles(rows), middles(columns))
            self._extent, self._field = extent, (rows, columns, rays)
        rows, columns, rays = self._field
        free, solid, cover, backdrop = np.zeros((4, *rays.shape[:2]), np.float32)
        image = Image(np.empty(free.shape, np.uint8), free, solid, cover, backdrop, rays.copy())
        gather(readings.xyz, layers, rows, columns, image)
        return rows, columns, image


def lines(seen: np.ndarray, low: float, high: float) -> Lines:
    """Number the rows or columns that are `seen`."""
    found = np.flatnonzero(seen)
    nearest = np.searchsorted((found[1:] + found[:-1]) / 2, np.arange(SIDE))
    return Lines(found, nearest, float(low), float(high))


def middles(each: Lines) -> np.ndarray:
    """The middle of each line, but within the view's outline."""
    return np.clip(each.bin + 0.5, each.low, each.high)


@inline
def around(each: Lines, middle: int, radius: int) -> tuple[int, int]:
    """The first and the last line that is within `radius` bins of the bin `middle`."""
    first, last = (
        each.nearest[max(middle - radius, 0)],
        each.nearest[min(middle + radius, SIDE - 1)],
    )
    return first + (each.bin[first] < middle - radius), last - (each.bin[last] > middle + radius)


@inline
def bins_across(metres: float, range_m: float) -> int:
    """How many bins a length covers at a range, rounded."""
    return int(min(metres * PER_RADIAN / max(range_m, 1e-3) + 0.5, PER_RADIAN))


@bare_kernel
def note_lines(layers: np.ndarray, box: tuple[int, int, int, int], out_seen: np.ndarray) -> None:
    """Mark the rows and the columns that hold a reading, within a `box` of rows and columns."""
    for layer in range(bins.LAYERS):
        for row in range(box[0], box[1]):
            for column in range(box[2], box[3]):
                if layers[layer, row, column] != bins.EMPTY:
                    out_seen[0, row] = out_seen[1, column] = True


@bare_kernel
def gather(xyz: np.ndarray, layers: np.ndarray, rows: Lines, columns: Lines, out: Image) -> None:
    """Move the nearest readings into the image, and empty `layers`."""
    for i in range(len(rows.bin)):
        for j in range(len(columns.bin)):
            best, out.kind[i, j], out.solid[i, j] = bins.EMPTY, SILENT, math.inf
            for layer in range(bins.LAYERS):
                key = layers[layer, rows.bin[i], columns.bin[j]]
                if key == bins.EMPTY:
                    continue
                layers[layer, rows.bin[i], columns.bin[j]] = bins.EMPTY
                range_m = np.int32(key >> 32).view(np.float32)
                if layer == SOLID:
                    out.solid[i, j] = range_m
                if key < best and range_m > 0:
                    best, out.kind[i, j], out.free[i, j] = key, layer, range_m
            if best != bins.EMPTY:
                for axis in range(3):
                    out.rays[i, j, axis] = xyz[axis, best & 0xFFFFFFFF] / out.free[i, j]


@bare_kernel
def close_gaps(kind: np.ndarray, ranges: np.ndarray, gap: float, out: View) -> None:
    """Spread each reading of a thinned cloud over the gaps around it, which are no silence."""
    image = out.image
    for i in range(len(out.rows.bin)):
        for j in range(len(out.columns.bin)):
            own, range_m = kind[i, j], ranges[i, j]
            if own == SILENT:
                continue
            radius = max(bins_across(gap, range_m), 2)
            low, high = around(out.rows, out.rows.bin[i], radius)
            left, right = around(out.columns, out.columns.bin[j], radius)
            for row in range(low, high + 1):
                for column in range(left, right + 1):
                    if kind[row, column] != SILENT:
                        continue
                    was, free = image.kind[row, column], image.free[row, column]
                    # The nearest solid wins, or else the farthest floor: rays graze the floor.
                    if own == SOLID and (was != SOLID or range_m < free):
                        image.solid[row, column] = range_m
                    elif was == SOLID or range_m < free:
                        continue
                    image.kind[row, column], image.free[row, column] = own, range_m


@bare_kernel
def cast_shadows(solid: np.ndarray, columns: np.ndarray, out_cover: np.ndarray) -> None:
    """Spread each solid sideways, as far as it can hide things from a camera's projector."""
    for row in range(len(solid)):
        for column in range(len(columns)):
            range_m = solid[row, column]
            width = bins_across(BASELINE, range_m)
            for at in range(max(column - width, 0), min(column + width + 1, len(columns))):
                if abs(columns[at] - columns[column]) <= width:
                    out_cover[row, at] = min(out_cover[row, at], range_m)


@bare_kernel
def judge_silence(to_floor: np.ndarray, limits: Limits, out: Image) -> None:
    """Give `free` to the silent bins that look into open space, and `backdrop` to all.

    Open space begins where the floor fades out. It goes on upwards, and sideways over the top of
    what stands in front of it. Any other silence may be a near, dark or blinding thing.
    """
    rows, columns = out.kind.shape
    for column in range(columns):
        end = 0
        for start in range(1, rows):
            if start < end or out.kind[start, column] != SILENT:
                continue
            end = start
            while end < rows and out.kind[end, column] == SILENT:
                end += 1
            foot = start - 1
            while foot > 0 and out.kind[foot, column] == NOISE:  # Flying pixels on an outline.
                foot -= 1
            under, backdrop, free = out.kind[foot, column], out.free[foot, column], 0.0
            # Far floor may be cropped, or too noisy to be called ground.
            is_far_floor = backdrop >= max(limits.faded, FADE_SHARE * to_floor[foot, column])
            if (under == FLOOR or is_far_floor) and to_floor[start, column] >= limits.faded:
                # If a surface shows further on, over the hole, something dark may stand before it.
                enclosed = end < rows and out.free[end, column] > backdrop
                backdrop, free = limits.far, 0.0 if enclosed else limits.far
            elif under != SOLID:
                backdrop = 0.0  # Something dark may stand on the floor here.
            for row in range(start, end):
                out.backdrop[row, column], out.free[row, column] = backdrop, free
    for row in range(rows):
        for step in range(1, 2 * columns - 1):
            column = step if step < columns else 2 * columns - 2 - step
            beside = column - 1 if step < columns else column + 1
            silent = out.kind[row, column] == SILENT and out.kind[row, beside] == SILENT
            if silent and out.backdrop[row, column] > 0 and out.free[row, column] == 0:
                out.free[row, column] = out.free[row, beside]
