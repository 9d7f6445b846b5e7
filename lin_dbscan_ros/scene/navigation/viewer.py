"""Make a frame's view from its readings, and tell open space from silence."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.vectors import WIDTH
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.ground.grid import MIN_SENSOR_HEIGHT
from lin_dbscan_ros.scene.navigation import bins
from lin_dbscan_ros.scene.navigation.bins import COLUMN, ROW, SIDE
from lin_dbscan_ros.scene.navigation.sample import (
    FLOOR,
    LAYERS,
    LOWER,
    NOISE,
    SILENT,
    SOLID,
    Sample,
)
from lin_dbscan_ros.scene.navigation.view import Image, Lines, Survey, View, around, bins_across

DENSE = 4  # Readings in a bin. With fewer, gaps between readings are wider than half a degree.
MIN_GAP = 0.06  # Metres around a reading that it stands for, if the cloud is sparse.
REACH_MARGIN = 0.3  # Metres past the farthest reading, so that a ray can clear that one too.
BASELINE = 0.1  # Metres, at most, from a depth camera to its projector or second lens.
LOW_AIR = 0.15  # Metres. A ray that finds no floor stops this high, above the lowest voxel.
# The floor has faded out, and is not hidden by something dark, if it was seen:
FADE_RANGE = 2.5  # Metres far, which all depth cameras reach,
FADE_SLOPE = 1 / 8  # or else until rays graze it at 7°;
FADE_SHARE = 0.7  # and nearly as far as anywhere else in the view.


class Limits(NamedTuple):
    """By these silence is judged."""

    faded: float  # Metres. From here on, a floor that gives no reading is merely far.
    far: float  # Metres that a ray with no return is free,
    low_air: float  # and the share of its way to the floor.


class Viewer:
    """Makes the views of one sensor, and learns its field of view and reach from its readings."""

    def __init__(self) -> None:
        self._projection: bins.Projection | None = None
        self.reach = 0.0  # Metres: the farthest reading so far.

    def survey(self, frame: Frame, ground: Ground, sample: Sample) -> Survey:
        """The view of a frame that can be trusted."""
        params = frame.params.obstacles
        projection = bins.choose_projection(frame, ground.up, self._projection)
        rows, columns, rays = self._bin(sample, projection)
        shape = len(rows.bin), len(columns.bin)
        image = blank_image(shape)
        view, rays = View(rows, columns, image, float(params.least_range)), rays.copy()
        filled, reach, floor = gather(sample.xyz, self._binned.nearest, view, rays)
        dense = not sample.voxel and frame.readings >= DENSE * filled
        self.reach = max(self.reach, reach)

        height = float(ground.height) if ground.height > MIN_SENSOR_HEIGHT else math.nan
        descent = (-ground.up).astype(np.float32) @ rays
        to_floor = (np.float32(height) / np.maximum(descent, np.float32(1e-6))).reshape(shape)
        if not dense and min(frame.cloud.shape) < 2:
            gaps = image.kind == SILENT
            close_gaps(image.kind.copy(), image.free.copy(), max(sample.voxel, MIN_GAP), view)
            np.fmin(image.free, to_floor, out=image.free, where=gaps)

        image.cover[:] = image.solid
        if not projection.spinning:
            cast_shadows(columns.bin, image)

        floor_seen = min(floor, params.max_range)
        faded = max(min(FADE_RANGE, height / FADE_SLOPE), FADE_SHARE * floor_seen)
        far = float(min(self.reach + REACH_MARGIN, params.max_range))
        judge_silence(to_floor, Limits(faded, far, max(1 - LOW_AIR / height, 0.5)), image)
        return Survey(view, projection, rays, floor, dense)

    def _bin(self, sample: Sample, projection: bins.Projection) -> tuple[Lines, Lines, np.ndarray]:
        """Sort the readings. Return the field of view: its rows, its columns and their rays."""
        if projection is not self._projection:
            self._projection, self._binned, self._extent = projection, bins.Binned.empty(), b""
        bins.bin_readings(sample, projection, self._binned)
        _, outline, seen = self._binned
        if (extent := outline.tobytes() + seen.tobytes()) != self._extent:
            rows, columns = lines(seen[ROW], *outline[2:]), lines(seen[COLUMN], *outline[:2])
            rays = bins.directions(projection, middles(rows), middles(columns))
            self._extent, self._field = extent, (rows, columns, rays)
        return self._field


def blank_image(shape: tuple[int, int]) -> Image:
    """Memory follows each array of ranges, so a vector may be read from any bin."""
    ranges = np.zeros(4 * shape[0] * shape[1] + WIDTH, np.float32)
    return Image(np.empty(shape, np.uint8), *ranges[:-WIDTH].reshape(4, *shape))


def lines(seen: np.ndarray, low: float, high: float) -> Lines:
    """Number the rows or columns that are `seen`."""
    found = np.flatnonzero(seen)
    nearest = np.searchsorted((found[1:] + found[:-1]) / 2, np.arange(SIDE))
    return Lines(found.astype(np.uint16), nearest.astype(np.uint16), float(low), float(high))


def middles(each: Lines) -> np.ndarray:
    """The middle of each line, but within the view's outline."""
    return np.clip(each.bin + 0.5, each.low, each.high)


@bare_kernel
def gather(
    xyz: np.ndarray, layers: np.ndarray, out: View, out_rays: np.ndarray
) -> tuple[int, float, float]:
    """Move the nearest readings into the image, and empty `layers`.

    Return how many bins have one, the farthest, and the farthest that is floor.
    """
    image, filled, reach, floor = out.image, 0, np.float32(0), np.float32(0)
    for i in range(len(out.rows.bin)):
        for j in range(len(out.columns.bin)):
            row, column = out.rows.bin[i], out.columns.bin[j]
            best, kind, solid = bins.EMPTY, SILENT, layers[bins.slot_of(row, column, SOLID)]
            for layer in range(LAYERS):
                slot = bins.slot_of(row, column, layer)
                key, layers[slot] = layers[slot], bins.EMPTY
                best, kind = min(best, key), layer if key < best else kind
            image.kind[i, j] = kind
            image.solid[i, j] = np.float32(np.inf) if solid == bins.EMPTY else range_of(solid)
            if kind != SILENT:
                image.free[i, j] = range_m = range_of(best)
                filled, reach = filled + 1, max(reach, range_m)
                floor = max(floor, range_m if kind == FLOOR else floor)
                ray, point = np.uint32(i * len(out.columns.bin) + j), np.uint32(best)
                for axis in range(3):
                    out_rays[axis, ray] = xyz[axis, point] / range_m
    return filled, np.float64(reach), np.float64(floor)


@inline
def range_of(key: int) -> np.float32:
    """The range in a key of `Binned.nearest`."""
    return np.int32(key >> 32).view(np.float32)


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
def cast_shadows(columns: np.ndarray, out: Image) -> None:
    """Spread each solid sideways, as far as it can hide things from a camera's projector."""
    for row in range(len(out.solid)):
        for column in range(len(columns)):
            range_m = out.solid[row, column]
            width = bins_across(BASELINE, range_m)
            for step in (-1, 1):
                at = column + step
                while 0 <= at < len(columns):
                    to = np.uint32(at)
                    away = abs(np.int64(columns[to]) - np.int64(columns[column]))
                    if away > width or out.solid[row, to] <= range_m:  # Its shadow goes further.
                        break
                    out.cover[row, to], at = min(out.cover[row, to], range_m), at + step
        for column in range(len(columns)):
            if out.kind[row, column] == SILENT:
                out.solid[row, column] = out.cover[row, column]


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
        for column in range(columns):
            kind, free = out.kind[row, column], out.free[row, column]
            out.backdrop[row, column] = max(out.backdrop[row, column], free)
            stop = to_floor[row, column] * np.float32(limits.low_air)
            if kind == LOWER:  # The robot cannot drive there.
                out.free[row, column] = 0
            elif kind == SILENT and stop < free:
                out.free[row, column] = stop
