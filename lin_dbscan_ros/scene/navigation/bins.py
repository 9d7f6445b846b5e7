"""Sort readings into bins of direction, about 1° wide, whatever the cloud's order and resolution.

A camera's bins are those of a pinhole, and a lidar's lie on a cylinder. So the field of view of
each is a set of whole rows and columns.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.vectors import WIDTH, filled, floor, put_vector, vector_at, where
from lin_dbscan_ros.scene.frame import IDENTITY, Frame
from lin_dbscan_ros.scene.navigation.points import as_rows, dot, point_of
from lin_dbscan_ros.scene.navigation.sample import LAYERS, PER_RADIAN, Sample
from lin_dbscan_ros.scene.prepare.axes import CONE_SAMPLE, IN_CONE_SHARE, WIDEST_VIEW

HALF = round(WIDEST_VIEW * PER_RADIAN)
SIDE = 2 * HALF  # Rows, and columns.
FARTHEST = 10_000.0  # Metres. Beyond is junk.
CONE_SECANT = math.hypot(1, WIDEST_VIEW)
ROLL_HYSTERESIS = 0.3  # Of a cosine: a camera that is rolled by 45° must not keep changing axes.
VIEW_MARGIN = 0.15  # Metres. Rays at the side of the view cross voxels this far outside it.
ROUNDING = 0.01  # Bins: a reading on the outline stays inside it, though it is rounded.
EMPTY = np.iinfo(np.int64).max
NOWHERE = SIDE * SIDE * LAYERS  # The slot of the readings that are in no bin.

# The rows of a (4, m) float32 array of places. A column and a row are in bins, with a fraction.
# Outside the view the row is -1. Well to the side of it the column is -1 too.
COLUMN, ROW, RANGE, DEPTH = range(4)

Outline = tuple[float, float, float, float]  # The least and most column, then row.
EVERYWHERE = (0.0, float(SIDE), 0.0, float(SIDE))


class Projection(NamedTuple):
    """From the sensor's frame to bins."""

    axes: np.ndarray  # (3, 3) float32 rows: across, up and forward. Each is an axis of the cloud.
    spinning: bool  # A cylinder, and no pinhole.


class Binned(NamedTuple):
    """The readings of one frame by direction, and where those of all frames were."""

    nearest: np.ndarray  # int64, by `slot_of`: a float32 range, above the point's index.
    outline: np.ndarray  # (4,) float32, as an `Outline`.
    seen: np.ndarray  # (2, SIDE) bool: the columns, and the rows, that have had a reading.

    @classmethod
    def empty(cls) -> "Binned":
        """Before the first frame."""
        outline = np.array([SIDE, 0, SIDE, 0], np.float32)
        return cls(np.full(NOWHERE + LAYERS, EMPTY), outline, np.zeros((2, SIDE), bool))


def choose_projection(frame: Frame, up: np.ndarray, last: Projection | None) -> Projection:
    """A pinhole if the readings lie in a cone. Rows count along the axis that is nearest to up."""
    ahead, sign = frame.forward, frame.looks_along.sign
    spinning = frame.params.sensor.model == "lidar" or not is_cone(
        frame.xyz, frame.valid, ahead, float(sign)
    )
    upright = [0.0 if axis == ahead else abs(part) for axis, part in enumerate(up.tolist())]
    axis = upright.index(max(upright)) if any(upright) else 1
    if (
        last is not None
        and last.spinning == spinning
        and (spinning or last.axes[2, ahead] * sign > 0)
        and last.axes[1] @ up > upright[axis] - ROLL_HYSTERESIS
    ):
        return last
    rows, forward = np.eye(3)[axis] * (-1 if up[axis] < 0 else 1), np.eye(3)[ahead] * sign
    return Projection(np.array([np.cross(rows, forward), rows, forward], np.float32), spinning)


@bare_kernel
def is_cone(xyz: np.ndarray, valid: np.ndarray, ahead: int, sign: float) -> bool:
    """Whether a sample of the readings lies in a camera's cone about an axis."""
    readings = inside = 0
    for at in range(0, len(valid), len(valid) // CONE_SAMPLE | 1):
        if valid[at]:
            x, y, z = np.float64(xyz[0, at]), np.float64(xyz[1, at]), np.float64(xyz[2, at])
            readings += 1
            inside += sign * xyz[ahead, at] * CONE_SECANT > math.sqrt(x * x + y * y + z * z)
    return inside >= IN_CONE_SHARE * readings


def locate(
    projection: Projection, outline: Outline, xyz: np.ndarray, count: int, pose: np.ndarray
) -> np.ndarray:
    """The places of the first `count` points. `pose` leads into the sensor's frame.

    Places outside the view follow, to fill the last vector.
    """
    places = np.empty((4, -(-count // WIDTH) * WIDTH), np.float32)
    _locate(xyz, projection, pose, (outline, count), places)
    return places


@inline
def along(axes: np.ndarray, axis: int, pose: np.ndarray) -> tuple:
    """A row of `axes @ pose`, in float32."""
    own = np.float64(axes[axis, 0]), np.float64(axes[axis, 1]), np.float64(axes[axis, 2]), 0.0
    x, y = np.float32(dot(own, point_of(pose, 0))), np.float32(dot(own, point_of(pose, 1)))
    return x, y, np.float32(dot(own, point_of(pose, 2))), np.float32(dot(own, point_of(pose, 3)))


@bare_kernel
def _locate(
    xyz: np.ndarray,
    projection: Projection,
    pose: np.ndarray,
    scope: tuple[Outline, int],
    out: np.ndarray,
) -> None:
    """The loop has no branch that stores or takes a root, so it vectorises."""
    real, (axes, spinning), (outline, count) = np.float32, projection, scope
    to_across, to_up, to_ahead = along(axes, 0, pose), along(axes, 1, pose), along(axes, 2, pose)
    left, right = real(outline[0]), real(outline[1])
    low, high = real(outline[2] - ROUNDING), real(outline[3] + ROUNDING)
    for at in range(count, out.shape[1]):
        out[COLUMN, at] = out[ROW, at] = -1
    for at in range(count):
        point = point_of(xyz, at)
        across, up, depth = dot(to_across, point), dot(to_up, point), dot(to_ahead, point)
        # A pseudo-angle in quarter turns: it rises with the azimuth, and is quicker than atan2.
        turn = across / (abs(across) + abs(depth))
        turn = turn if depth >= real(0) else (real(2) if across > real(0) else real(-2)) - turn
        level = across * across + depth * depth
        radius = np.sqrt(level)
        depth = radius if spinning else depth
        scale = real(PER_RADIAN) / depth
        column = real(HALF) + (turn * real(HALF / 2) if spinning else across * scale)
        row, beside = real(HALF) + up * scale, max(left - column, column - right)
        margin = np.floor(min(real(VIEW_MARGIN) * scale + real(0.5), real(PER_RADIAN)))
        ahead = (depth > real(0)) & (radius > real(0)) & (depth < real(FARTHEST))
        ahead &= beside <= margin
        inside = ahead & (beside <= real(ROUNDING)) & (low <= row) & (row <= high)
        column = min(max(column, real(0)), real(SIDE - ROUNDING))
        row = min(max(row, real(0)), real(SIDE - ROUNDING))
        out[COLUMN, at] = column if ahead else real(-1)
        out[ROW, at] = row if inside else real(-1)
        out[RANGE, at], out[DEPTH, at] = np.sqrt(level + up * up), depth


def directions(projection: Projection, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """(3, rows × columns) unit vectors: the inverse of `locate`."""
    across, ahead = (columns - HALF) / PER_RADIAN, np.ones(len(columns))
    if projection.spinning:
        turn = (columns - HALF) / (HALF / 2)
        ahead = 1 - np.abs(turn)
        across = np.sign(turn) * (1 - np.abs(ahead))
        across, ahead = (across, ahead) / np.hypot(across, ahead)
    level = np.outer(across, projection.axes[0]) + np.outer(ahead, projection.axes[2])
    up = (rows[:, None] - HALF) / PER_RADIAN
    lengths = np.sqrt(across**2 + ahead**2 + up**2)
    rays = (level + up[..., None] * projection.axes[1]) / lengths[..., None]
    return as_rows(rays.reshape(-1, 3))


def bin_readings(sample: Sample, projection: Projection, out: Binned) -> None:
    """Lower `out.nearest` to the readings, and widen the rest of `out` to hold them."""
    places = locate(projection, EVERYWHERE, sample.xyz, len(sample.layer), IDENTITY)
    _bin_readings(places, sample.layer, out)


@bare_kernel
def _bin_readings(places: np.ndarray, layers: np.ndarray, out: Binned) -> None:
    size = places.shape[1]
    left, right = filled(out.outline[0], places), filled(out.outline[1], places)
    low, high = filled(out.outline[2], places), filled(out.outline[3], places)
    for at in range(0, size, WIDTH):  # Each column gives way to the bin's place in `out.nearest`.
        column, row = vector_at(places, COLUMN * size + at), vector_at(places, ROW * size + at)
        inside = row >= 0
        put_vector(places, at, where(inside, (floor(row) * SIDE + floor(column)) * LAYERS, NOWHERE))
        column, row = where(inside, column, np.nan), where(inside, row, np.nan)
        left, right = min(column, left), max(column, right)
        low, high = min(row, low), max(row, high)
    for lane in range(WIDTH):
        out.outline[0] = min(out.outline[0], left[lane])
        out.outline[1] = max(out.outline[1], right[lane])
        out.outline[2] = min(out.outline[2], low[lane])
        out.outline[3] = max(out.outline[3], high[lane])
    for at in range(len(layers)):
        slot = np.uint32(np.uint32(places[COLUMN, at]) + layers[at])
        key = np.int64(np.float32(places[RANGE, at]).view(np.int32)) << 32 | at
        out.nearest[slot] = min(out.nearest[slot], key)
    note_lines(out)


@inline
def note_lines(out: Binned) -> None:
    """Mark the rows and the columns that hold a reading for the first time."""
    for row in range(int(out.outline[2]), int(out.outline[3]) + 1):
        for column in range(int(out.outline[0]), int(out.outline[1]) + 1):
            if not (out.seen[ROW, row] and out.seen[COLUMN, column]):
                for layer in range(LAYERS):
                    if out.nearest[slot_of(row, column, layer)] != EMPTY:
                        out.seen[ROW, row] = out.seen[COLUMN, column] = True


@inline
def slot_of(row: int, column: int, layer: int) -> np.uint32:
    """A place in `Binned.nearest`."""
    return np.uint32((row * SIDE + column) * LAYERS + layer)
