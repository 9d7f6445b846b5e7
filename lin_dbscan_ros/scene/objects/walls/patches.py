"""Grow flat patches in the coarse image (region growing).

A plane is the vector m with m · p = 1. It is fitted to inverse range, in which a depth camera's
noise is the same everywhere.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.objects.walls.view import DOWN, LEFT, NONE, RIGHT, UP, View

SIGMAS = 2.5  # A plane's tolerance is this many times the scatter of its own pixels.
LEAST_NOISE = 2 / 3  # But at least one of the camera's steps in depth, as a share of `depth_step`,
MOST_NOISE = 2.0  # and at most this, or any curved thing would be flat.
MAX_STEP_SINE = 0.5  # A step from pixel to pixel that leaves the plane by over 30° is off it,
STEP_NOISE = 0.25  # unless it does so by less than this share of the tolerance.
MIN_FACING = 0.12  # The sine of 7°. More edge-on, a plane would pass through any jump in range.
FIRST_FIT = 16  # Pixels. Fewer fit no better than the seed.
Vector = tuple[float, float, float]


class Noise(NamedTuple):
    """What the sensor's noise is taken to be, until a patch shows its own."""

    thickness: float  # Metres, at any range.
    depth_step: float  # Times the square of range. 0 for a lidar.


class Plane(NamedTuple):
    """A plane, and how far from it a reading at the range r may lie: thickness + noise · r."""

    x: float  # The unit normal, away from the sensor.
    y: float
    z: float
    distance: float  # From the sensor, in metres.
    thickness: float
    noise: float


class Patch(NamedTuple):
    """Working memory for one patch at a time."""

    pixels: np.ndarray  # (m,) those of the patch, from its seed on.
    seed_of: np.ndarray  # (m,) the seed of the last patch that held each pixel, or NONE.
    free: np.ndarray  # (m,) bool: solid, and not yet part of a wall or ceiling.
    sums: np.ndarray  # (4, 4) of products of direction x, y, z and inverse range.


@inline
def dot(vector: Vector, points: np.ndarray, pixel: int) -> float:
    """A pixel's point, along a unit vector."""
    x, y, z = vector
    return x * points[pixel, 0] + y * points[pixel, 1] + z * points[pixel, 2]


@inline
def offset(plane: Plane, points: np.ndarray, pixel: int) -> float:
    """How far behind the plane a pixel's point lies. In front of it is negative."""
    return dot((plane.x, plane.y, plane.z), points, pixel) - plane.distance


@inline
def tolerance(plane: Plane, points: np.ndarray, pixel: int) -> float:
    """How far from the plane a pixel's point may lie, and still be on it."""
    return plane.thickness + plane.noise * points[pixel, 3]


@inline
def is_on(plane: Plane, points: np.ndarray, pixel: int) -> bool:
    """Whether a pixel's point is on the plane."""
    return abs(offset(plane, points, pixel)) < tolerance(plane, points, pixel)


@inline
def is_behind(plane: Plane, points: np.ndarray, pixel: int) -> bool:
    """Whether the sensor sees through the plane at a pixel, by more than a door is set back."""
    return offset(plane, points, pixel) > tolerance(plane, points, pixel) + plane.thickness


@inline
def is_past(plane: Plane, view: View, free: np.ndarray, pixel: int) -> bool:
    """`is_behind`, or else on another wall further back: that is no noise of this plane's."""
    is_taken = view.solid[pixel] and not free[pixel]
    margin = tolerance(plane, view.points, pixel)
    return offset(plane, view.points, pixel) > (
        0.7 * margin if is_taken else margin + plane.thickness
    )


@inline
def step_between(points: np.ndarray, start: int, end: int) -> Vector:
    """The vector from one pixel's point to another's."""
    return (
        points[end, 0] - points[start, 0],
        points[end, 1] - points[start, 1],
        points[end, 2] - points[start, 2],
    )


@inline
def along_arm(view: View, free: np.ndarray, pixel: int, side: int, arm: int) -> int:
    """The pixel `arm` links to one side, if all on the way are free. Else NONE."""
    for _ in range(arm):
        pixel = view.links[pixel, side]
        if pixel == NONE or not free[pixel]:
            return NONE
    return pixel


@inline
def seed_plane(view: View, free: np.ndarray, seed: int, arms: tuple, noise: Noise) -> Plane:
    """The plane through a cross of pixels, or one with no distance if the cross is not flat."""
    (thickness, depth_step), points = noise, view.points
    none = Plane(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    left = along_arm(view, free, seed, LEFT, arms[LEFT])
    right = along_arm(view, free, seed, RIGHT, arms[RIGHT])
    top = along_arm(view, free, seed, UP, arms[UP])
    bottom = along_arm(view, free, seed, DOWN, arms[DOWN])
    if min(left, right, top, bottom) == NONE:
        return none
    (a, b, c), (d, e, f) = step_between(points, left, right), step_between(points, top, bottom)
    x, y, z = b * f - c * e, c * d - a * f, a * e - b * d
    distance = x * points[seed, 0] + y * points[seed, 1] + z * points[seed, 2]
    scale = math.copysign(1 / math.sqrt(x * x + y * y + z * z), distance)
    distance *= scale
    plane = Plane(x * scale, y * scale, z * scale, distance, thickness, depth_step * distance)
    for side in range(4):
        pixel = seed
        for _ in range(arms[side]):
            pixel = view.links[pixel, side]
            if not 2 * abs(offset(plane, points, pixel)) < tolerance(plane, points, pixel):
                return none
    return plane


@inline
def lies_along(plane: Plane, view: View, pixel: int, side: int) -> bool:
    """Whether the step to a `side`, or to the opposite one, stays in the plane.

    On a surface that only crosses the plane, neither does. At an edge, one does.
    """
    return steps_along(plane, view, pixel, side) or steps_along(plane, view, pixel, side ^ 1)


@inline
def steps_along(plane: Plane, view: View, pixel: int, side: int) -> bool:
    """Whether the step to the next pixel on one `side` stays in the plane."""
    other = view.links[pixel, side]
    if other == NONE:
        return False
    x, y, z = step_between(view.points, pixel, other)
    away = abs(plane.x * x + plane.y * y + plane.z * z)
    away -= STEP_NOISE * tolerance(plane, view.points, pixel)
    return away < 0 or away * away < MAX_STEP_SINE**2 * (x * x + y * y + z * z)


@inline
def fitted(sums: np.ndarray, count: int, plane: Plane, depth_step: float) -> Plane:
    """The least-squares plane by Cramer's rule, or the old `plane` if the pixels are in a line."""
    xx, xy, xz, yy, yz, zz = sums[0, 0], sums[1, 0], sums[2, 0], sums[1, 1], sums[2, 1], sums[2, 2]
    a, b, c = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    d, e, f = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
    determinant, u, v, w = xx * a + xy * b + xz * c, sums[3, 0], sums[3, 1], sums[3, 2]
    if not determinant > 1e-9 * count**3:
        return plane
    x, y, z = a * u + b * v + c * w, b * u + d * v + e * w, c * u + e * v + f * w
    length = math.sqrt(x * x + y * y + z * z)
    scatter = math.sqrt(max(sums[3, 3] - (x * u + y * v + z * w) / determinant, 0.0) / count)
    distance, noise = (
        determinant / length,
        min(max(SIGMAS * scatter, LEAST_NOISE * depth_step), MOST_NOISE * depth_step),
    )
    return Plane(x / length, y / length, z / length, distance, plane.thickness, noise * distance)


@bare_kernel
def grow_patch(view: View, seed: int, plane: Plane, noise: Noise, patch: Patch) -> tuple:
    """Grow breadth first, and refit as the patch grows. Return its plane and its size."""
    points, (pixels, seed_of, free, sums) = view.points, patch
    for row in range(4):
        for column in range(4):
            sums[row, column] = 0.0
    pixels[0], seed_of[seed] = seed, seed
    done, size, next_fit = 0, 1, FIRST_FIT
    while done < size:
        pixel, done = pixels[done], done + 1
        inverse = 1 / points[pixel, 3]
        terms = (
            points[pixel, 0] * inverse,
            points[pixel, 1] * inverse,
            points[pixel, 2] * inverse,
            inverse,
        )
        for row in range(4):
            for column in range(row + 1):
                sums[row, column] += terms[row] * terms[column]
        if done == next_fit:
            plane, next_fit = fitted(sums, done, plane, noise.depth_step), done + done // 2
        for side in range(4):
            other = view.links[pixel, side]
            if (
                other != NONE
                and free[other]
                and seed_of[other] != seed
                and is_on(plane, points, other)
                and plane.distance > MIN_FACING * points[other, 3]
                and steps_along(plane, view, pixel, side)
                and lies_along(plane, view, other, side ^ 2)
            ):
                pixels[size], seed_of[other], size = other, seed, size + 1
    return fitted(sums, size, plane, noise.depth_step), size
