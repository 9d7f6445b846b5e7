"""Exact depth images of shapes, by casting a ray through each pixel."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.offline.simulation.camera import Camera
from lin_dbscan_ros.offline.simulation.shapes import BOX, CYLINDER, Shape

Vector = tuple[float, float, float]
Hit = tuple[float, float, float, float]  # How far along the ray, and the surface's normal.
MISS = (math.inf, 0.0, 0.0, 1.0)
CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3))).T


def cast(shapes: Sequence[Shape], camera: Camera) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Three images: depth (Inf where nothing is hit), label, and the cosine of incidence."""
    depth = np.full((camera.rows, camera.columns), np.inf)
    labels = np.zeros(depth.shape, np.uint32)
    facing = np.zeros(depth.shape)
    if shapes:
        pose, lens = camera.pose, camera.intrinsics
        axes = pose[:3, :3].T @ np.array([shape.axes for shape in shapes])
        centers = (np.array([shape.center for shape in shapes]) - pose[:3, 3]) @ pose[:3, :3]
        to_unit = np.linalg.inv(axes)
        origins = -np.einsum("kij,kj->ki", to_unit, centers)
        across = (np.arange(camera.columns) - lens.cx) / lens.fx
        down = (np.arange(camera.rows) - lens.cy) / lens.fy
        windows = pixel_windows(axes @ CORNERS + centers[:, :, None], across, down)
        for shape, origin, matrix, window in zip(shapes, origins, to_unit, windows):
            solid = (shape.kind, float(shape.taper), int(shape.label))
            draw(solid, tuple(origin), matrix, window, across, down, depth, labels, facing)
    return depth, labels, facing


def pixel_windows(corners: np.ndarray, across: np.ndarray, down: np.ndarray) -> np.ndarray:
    """The rows and columns that hold each shape, from its box's corners: (k, 3, 8) -> (k, 4)."""
    in_front = corners[:, 2] > 1e-6
    slopes = corners[:, :2] / np.where(in_front, corners[:, 2], 1.0)[:, None]
    whole = in_front.all(axis=1, keepdims=True)
    low = np.where(whole, slopes.min(axis=2), -np.inf)
    high = np.where(whole, slopes.max(axis=2), np.inf)
    high[~in_front.any(axis=1)] = -np.inf
    limits = [(down, low[:, 1]), (down, high[:, 1]), (across, low[:, 0]), (across, high[:, 0])]
    return np.stack([np.searchsorted(rays, limit) for rays, limit in limits], axis=1)


@kernel
def draw(
    solid: tuple[int, float, int],
    origin: Vector,
    m: np.ndarray,
    window: np.ndarray,
    across: np.ndarray,
    down: np.ndarray,
    depth: np.ndarray,
    labels: np.ndarray,
    facing: np.ndarray,
) -> None:
    """Draw a shape where it is the nearest. `m` takes the camera's rays into its unit cube."""
    kind, taper, label = solid
    for row in range(window[0], window[1]):
        for column in range(window[2], window[3]):
            u, v = across[column], down[row]
            ray = (
                m[0, 0] * u + m[0, 1] * v + m[0, 2],
                m[1, 0] * u + m[1, 1] * v + m[1, 2],
                m[2, 0] * u + m[2, 1] * v + m[2, 2],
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
                lengths = math.sqrt((nx * nx + ny * ny + nz * nz) * (u * u + v * v + 1.0))
                facing[row, column] = abs(nx * u + ny * v + nz) / lengths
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
