"""A coarse range image over bearing and elevation, drawn from a sample of any cloud."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.prepare.sensor_model import ON_FLOOR, Spacing

PIXEL_ANGLE = 0.025  # Radians: 10 cm at 4 m.
CAMERA_SAMPLE, LIDAR_SAMPLE = 6000, 12_000  # Points: about four for each pixel in view.
SKY_SAMPLE = 499
SAME_SURFACE = 0.04  # Points of a pixel whose ranges differ by less than this share are averaged.
MAX_GAP = 8  # Empty pixels between two neighbours: a lidar's beams and voxels leave gaps.
MAX_HOLE = 0.5  # Metres, likewise, to the side: two posts are no wall.
RIM = 0.85  # A reading beyond this share of the view's half-width is at its rim.
LIDAR_TOP = 0.17  # The sine of 10°. With no reading that high, a lidar sees sky or looks down.
LEFT, RIGHT, UP, DOWN = range(4)  # Of a side s, s ^ 1 is the opposite one, and s ^ 2 is across.
NONE = -1


class Directions(NamedTuple):
    """How a point's direction gives its row and column."""

    axes: tuple[np.float32, ...]  # The x, y and z of two level axes, and then of up.
    rows: int  # From straight up to straight down.
    columns: int  # All round.


class Located(NamedTuple):
    """Some readings of a cloud."""

    points: np.ndarray  # (m,) uint32: which they are.
    xyz: np.ndarray  # (3, m) float32.
    rows: np.ndarray  # (m,) uint32.
    columns: np.ndarray


class View(NamedTuple):
    """The pixels that hold a reading. Each shows the furthest surface that falls in it."""

    pixel_at: np.ndarray  # (rows, columns) index into the arrays below, or NONE.
    points: np.ndarray  # (m, 4) mean x, y and z in the cloud's frame, and range.
    solid: np.ndarray  # (m,) bool: it is neither ground nor noise.
    places: np.ndarray  # (m, 2) row and column.
    links: np.ndarray  # (m, 4) the next pixel to the LEFT, RIGHT, UP and DOWN, or NONE.
    rims: np.ndarray  # (m, 2) bool: it is at a side of the sensor's view; it is at the top.


def is_outdoors(frame: Frame) -> bool:
    """Whether a lidar has no reading high in its view. Indoors, every beam hits."""
    stride = len(frame.kept) // SKY_SAMPLE | 1
    x, y, z = frame.xyz[:, ::stride][:, frame.kept[::stride]].astype(np.float64)
    rises = np.einsum("i,in->n", frame.up, [x, y, z]) / np.sqrt(x * x + y * y + z * z)
    return not (rises > RIM * LIDAR_TOP).any()


def draw_view(
    frame: Frame, ground: Ground, spacing: Spacing, solid: np.ndarray
) -> tuple[Directions, View]:
    """The image of the kept points."""
    is_lidar = frame.params.sensor.model == "lidar"
    angle = max(PIXEL_ANGLE, spacing.angle)
    axes = ground.axes.astype(np.float32)
    directions = Directions(tuple(axes.flat), math.ceil(2 / angle), math.ceil(math.tau / angle))
    stride = len(solid) // (LIDAR_SAMPLE if is_lidar else CAMERA_SAMPLE) | 1
    while stride > 1 and math.gcd(stride, frame.cloud.shape[1]) > 1:
        stride += 2  # Or the sample would hold only a few of an image's columns.
    sample = np.arange(0, len(solid), stride, dtype=np.uint32).compress(frame.kept[::stride])
    size = len(sample)
    view = View(
        np.full(directions[1:], NONE, np.int32),
        np.empty((size, 4)),
        np.empty(size, np.bool_),
        np.empty((size, 2), np.int32),
        np.empty((size, 4), np.int32),
        np.empty((size, 2), np.bool_),
    )
    count = add_sample(locate(frame.xyz, sample, directions), solid, view)
    view = View(view.pixel_at, *(each[:count] for each in view[1:]))
    link_pixels(view)
    mark_rims(axes[2], NONE if is_lidar else frame.forward, view)
    if abs(ground.height) < ON_FLOOR:
        view.rims[:] = False  # The origin is not the sensor, so the view's rim is unknown.
    return directions, view


def locate(xyz: np.ndarray, points: np.ndarray, directions: Directions) -> Located:
    """Find the rows and columns of some `points`, all at once."""
    size = len(points)
    rows, columns = np.empty(size, np.uint32), np.empty(size, np.uint32)
    _locate(xyz, directions, out := Located(points, np.empty((3, size), np.float32), rows, columns))
    return out


@bare_kernel
def _locate(xyz: np.ndarray, directions: Directions, out: Located) -> None:
    points, own, rows, columns = out
    for at in range(len(points)):
        point = points[at]
        own[0, at], own[1, at], own[2, at] = xyz[0, point], xyz[1, point], xyz[2, point]
    for at in range(len(points)):  # Apart, so that it vectorises.
        rows[at], columns[at] = place_of(own[0, at], own[1, at], own[2, at], directions)


@inline
def place_of(x: np.float32, y: np.float32, z: np.float32, directions: Directions) -> tuple:
    """A reading's row and column. Both rise with the angle, though not in proportion."""
    (ux, uy, uz, vx, vy, vz, up_x, up_y, up_z), rows, columns = directions
    u, v = ux * x + uy * y + uz * z, vx * x + vy * y + vz * z
    sine = (up_x * x + up_y * y + up_z * z) / np.sqrt(x * x + y * y + z * z)
    zero, one, quarters = np.float32(0), np.float32(1), v / (abs(u) + abs(v))
    row = (one - sine) * np.float32(rows / 2)
    column = (one + quarters if u >= zero else np.float32(3) - quarters) * np.float32(columns / 4)
    # NaN, from straight up or from a stray point's overflow, fails these tests too.
    return (
        np.int32(row if (zero < row) & (row < np.float32(rows)) else zero),
        np.int32(column if (zero < column) & (column < np.float32(columns)) else zero),
    )


@bare_kernel
def add_sample(sample: Located, solid: np.ndarray, view: View) -> int:
    """Draw the readings. Return the number of pixels."""
    xyz, points, counts, size = sample.xyz, view.points, view.links[:, 0], 0
    for at in range(len(sample.points)):
        row, column = sample.rows[at], sample.columns[at]
        x, y, z = np.float64(xyz[0, at]), np.float64(xyz[1, at]), np.float64(xyz[2, at])
        distance, pixel = math.sqrt(x * x + y * y + z * z), view.pixel_at[row, column]
        if pixel == NONE:
            pixel, size = size, size + 1
            view.pixel_at[row, column], counts[pixel], points[pixel, 3] = pixel, 1, 0.0
            view.places[pixel, 0], view.places[pixel, 1] = row, column
        behind, tolerance = (
            distance * counts[pixel] - points[pixel, 3],
            points[pixel, 3] * SAME_SURFACE,
        )
        if behind > tolerance:
            points[pixel, 0], points[pixel, 1], points[pixel, 2], points[pixel, 3] = (
                x,
                y,
                z,
                distance,
            )
            counts[pixel], view.solid[pixel] = 1, solid[sample.points[at]]
        elif behind > -tolerance:
            for axis, value in enumerate((x, y, z, distance)):
                points[pixel, axis] += value
            counts[pixel] += 1
    for pixel in range(size):
        share = 1 / counts[pixel]
        for axis in range(4):
            points[pixel, axis] *= share
    return size


@bare_kernel
def link_pixels(view: View) -> None:
    """Fill `links`. The last column is beside the first."""
    (rows, columns), links = view.pixel_at.shape, view.links
    for pixel in range(len(links)):
        for side in range(4):
            links[pixel, side] = NONE
    for pixel in range(len(links)):
        row, column = view.places[pixel, 0], view.places[pixel, 1]
        gap = min(MAX_GAP, 1 + MAX_HOLE * columns / (math.tau * view.points[pixel, 3]))
        for step in range(1, int(gap) + 2):
            other = view.pixel_at[row, column + step - columns * (column + step >= columns)]
            if other != NONE:
                links[pixel, RIGHT], links[other, LEFT] = other, pixel
                break
        for lower in range(row + 1, min(row + MAX_GAP + 2, rows)):
            other = view.pixel_at[lower, column]
            if other != NONE:
                links[pixel, DOWN], links[other, UP] = other, pixel
                break


@bare_kernel
def mark_rims(up: np.ndarray, forward: int, view: View) -> None:
    """Fill `rims`. A view is symmetric about the sensor's axis: the floor shows how far it reaches.

    A lidar, with no `forward` axis, has no sides, and its highest reading is its top.
    """
    points, ahead = view.points, 3 if forward == NONE else forward
    vertical = (forward + 1) % 3
    for axis in range(3):
        if axis != forward and abs(up[axis]) > abs(up[vertical]):
            vertical = axis
    across, sign = (3 - forward - vertical) % 3, math.copysign(1, up[vertical])
    widest = tallest = 0.0
    for pixel in range(len(points)):
        widest = max(widest, abs(points[pixel, across] / points[pixel, ahead]))
        rise = sign * points[pixel, vertical] / points[pixel, ahead]
        tallest = max(tallest, rise, LIDAR_TOP if forward == NONE else -rise)
    for pixel in range(len(points)):
        rim = RIM * points[pixel, ahead]
        view.rims[pixel, 0] = forward != NONE and abs(points[pixel, across]) > rim * widest
        view.rims[pixel, 1] = sign * points[pixel, vertical] > rim * tallest
