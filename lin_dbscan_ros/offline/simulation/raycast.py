"""Exact depth images of shapes, by casting a ray for each reading."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.offline.simulation.camera import Camera, Lidar
from lin_dbscan_ros.offline.simulation.noise import Exact
from lin_dbscan_ros.offline.simulation.shapes import BOX, CYLINDER, Shape

Vector = tuple[float, float, float]
Hit = tuple[float, float, float, float]  # How far along the ray, and the surface's normal.
MISS = (math.inf, 0.0, 0.0, 1.0)
CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3))).T


class Solid(NamedTuple):
    """A shape as the sensor sees it."""

    kind: int
    taper: float
    label: int
    origin: Vector  # The sensor, in the shape's unit cube.
    to_unit: np.ndarray  # (3, 3) takes the sensor's rays into that cube.


def cast(shapes: Sequence[Shape], camera: Camera) -> Exact:
    """What each of the sensor's rays hits first."""
    size = camera.rows, camera.columns
    exact = Exact(np.full(size, np.inf), np.zeros(size, np.uint32), np.zeros(size))
    if shapes:
        pose, rays = camera.pose, camera.rays
        axes = pose[:3, :3].T @ np.array([shape.axes for shape in shapes])
        centers = (np.array([shape.center for shape in shapes]) - pose[:3, 3]) @ pose[:3, :3]
        to_unit = np.linalg.inv(axes)
        origins = -np.einsum("kij,kj->ki", to_unit, centers)
        windows = pixel_windows(axes @ CORNERS + centers[:, :, None], camera)
        for shape, origin, matrix, window in zip(shapes, origins, to_unit, windows):
            solid = Solid(shape.kind, float(shape.taper), int(shape.label), tuple(origin), matrix)
            draw(solid, window, rays, exact)
    return exact


def pixel_windows(corners: np.ndarray, camera: Camera) -> np.ndarray:
    """The rows and columns that hold each shape, from its box's corners: (k, 3, 8) -> (k, 4)."""
    if isinstance(camera, Lidar):
        return np.tile([0, camera.rows, 0, camera.columns], (len(corners), 1))
    across, down = camera.rays[0, 0], camera.rays[1, :, 0]
    in_front = corners[:, 2] > 1e-6
    slopes = corners[:, :2] / np.where(in_front, corners[:, 2], 1.0)[:, None]
    whole = in_front.all(axis=1, keepdims=True)
    low = np.where(whole, slopes.min(axis=2), -np.inf)
    high = np.where(whole, slopes.max(axis=2), np.inf)
    high[~in_front.any(axis=1)] = -np.inf
    limits = [(down, low[:, 1]), (down, high[:, 1]), (across, low[:, 0]), (across, high[:, 0])]
    return np.stack([np.searchsorted(rays, limit) for rays, limit in limits], axis=1)


@kernel
def draw(solid: Solid, window: np.ndarray, rays: np.ndarray, out: Exact) -> None:
    """Draw a shape where it is the nearest."""
    (kind, taper, label, origin, m), (depth, labels, facing) = solid, out
    for row in range(window[0], window[1]):
        for column in range(window[2], window[3]):
            u, v, w = rays[0, row, column], rays[1, row, column], rays[2, row, column]
            ray = (
                m[0, 0] * u + m[0, 1] * v + m[0, 2] * w,
                m[1, 0] * u + m[1, 1] * v + m[1, 2] * w,
                m[2, 0] * u + m[2, 1] * v + m[2, 2] * w,
            )
            if kind == BOX:
                z, a, b, c = hit_cube(origin, ray)
            elif kind == CYLINDER:
                z, a, b, c = hit_cylinder(origin, ray, taper)
            else:
                z, a, b, c = hit_sphere(origin, ray)
            if 0.0 < z < depth[row, column]:
                nx = m[0, 0] * a + m[1, 0] * b + m[2, 0] * c
                ny = m[0, 1] * a + m[1, 1] * b + m[2, 1] * c
                nz = m[0, 2] * a + m[1, 2] * b + m[2, 2] * c
                lengths = math.sqrt((nx * nx + ny * ny + nz * nz) * (u * u + v * v + w * w))
                facing[row, column] = abs(nx * u + ny * v + nz * w) / lengths
                depth[row, column] = z
                labels[row, column] = label


@kernel
def hit_cube(origin: Vector, ray: Vector) -> Hit:
    """A ray is inside the cube once it has entered all three slabs and left none."""
    enter, leave, face = -math.inf, math.inf, 0
    for axis in range(3):
        inverse = 1.0 / (ray[axis] + 1e-30)
        middle = -origin[axis] * inverse
        leave = min(leave, middle + abs(inverse))
        if middle - abs(inverse) > enter:
            enter, face = middle - abs(inverse), axis
    if enter > leave:
        return MISS
    return enter, 1.0 * (face == 0), 1.0 * (face == 1), 1.0 * (face == 2)


@kernel
def hit_sphere(origin: Vector, ray: Vector) -> Hit:
    (x, y, z), (dx, dy, dz) = origin, ray
    a, b = dx * dx + dy * dy + dz * dz, x * dx + y * dy + z * dz
    discriminant = b * b - a * (x * x + y * y + z * z - 1.0)
    if discriminant < 0.0:
        return MISS
    t = (-b - math.sqrt(discriminant)) / a
    return t, x + t * dx, y + t * dy, z + t * dz


@kernel
def hit_cylinder(origin: Vector, ray: Vector, taper: float) -> Hit:
    (x, y, z), (dx, dy, dz) = origin, ray
    slant = (taper - 1.0) / 2.0
    r, dr = 1.0 + slant * (z + 1.0), slant * dz  # The radius at the ray's height, as it goes.
    if abs(z) > 1.0:
        t = (math.copysign(1.0, z) - z) / dz
        if (x + t * dx) ** 2 + (y + t * dy) ** 2 <= (r + t * dr) ** 2:
            return t, 0.0, 0.0, 1.0
    a, b = dx * dx + dy * dy - dr * dr, x * dx + y * dy - r * dr
    discriminant = b * b - a * (x * x + y * y - r * r)
    if discriminant >= 0.0:
        t = (-b - math.sqrt(discriminant)) / a
        if abs(z + t * dz) <= 1.0:
            return t, x + t * dx, y + t * dy, -slant * (r + t * dr)
    return MISS
