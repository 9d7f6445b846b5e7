"""The solids that scenes are built from. The world's z is up, and its floor is z = 0."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

BOX, CYLINDER, ELLIPSOID = range(3)
NO_READING, FLOOR, WALLS = range(3)  # True labels. Other objects count on from here.
WIDE, DEEP = 200.0, 10.0  # Metres of ground, across and down: more than a sensor sees.
RAMP_THICKNESS = 0.1  # Metres.


@dataclass(frozen=True, eq=False)
class Shape:
    """A solid that fits the cube from -1 to 1, stretched and placed in the world."""

    kind: int
    center: np.ndarray  # (3,)
    axes: np.ndarray  # (3, 3) its columns reach from the centre to the cube's faces.
    label: int
    taper: float = 1.0  # A cylinder's radius at its top, as a share of that at its base; up to 1.

    def moved(self, x: float, y: float, yaw: float = 0.0) -> "Shape":
        """A copy turned by `yaw` radians about the world's z, and then shifted."""
        turn = rotation(2, yaw)
        return replace(self, center=turn @ self.center + (x, y, 0.0), axes=turn @ self.axes)


def rotation(axis: int, angle: float) -> np.ndarray:
    """The matrix that turns by `angle` radians about x, y or z: axis 0, 1 or 2."""
    first, second = (axis + 1) % 3, (axis + 2) % 3
    matrix = np.eye(3)
    matrix[first, first] = matrix[second, second] = math.cos(angle)
    matrix[second, first] = math.sin(angle)
    matrix[first, second] = -math.sin(angle)
    return matrix


def box(
    center: ArrayLike, size: ArrayLike, label: int, yaw: float = 0.0, slope: float = 0.0
) -> Shape:
    """A box whose own x axis is turned by `yaw` and rises by `slope`, both in radians."""
    axes = rotation(2, yaw) @ rotation(1, -slope) * np.asarray(size, float) / 2
    return Shape(BOX, np.asarray(center, float), axes, label)


def ellipsoid(center: ArrayLike, size: ArrayLike, label: int, yaw: float = 0.0) -> Shape:
    """The ellipsoid that fits the box of the same arguments."""
    return replace(box(center, size, label, yaw), kind=ELLIPSOID)


def cylinder(
    start: ArrayLike, end: ArrayLike, radius: float, label: int, end_radius: float | None = None
) -> Shape:
    """A closed cylinder between two points, which tapers if it has an `end_radius`."""
    if end_radius is not None and end_radius > radius:
        return cylinder(end, start, end_radius, label, radius)
    base = np.asarray(start, float)
    x, y, z = half = (np.asarray(end, float) - base) / 2
    axes = rotation(2, math.atan2(y, x)) @ rotation(1, math.atan2(math.hypot(x, y), z))
    axes *= (radius, radius, math.hypot(x, y, z))
    taper = 1.0 if end_radius is None else end_radius / radius
    return Shape(CYLINDER, base + half, axes, label, taper)


def floor() -> Shape:
    """A floor that reaches further than the camera sees."""
    return box((0.0, 0.0, -0.5), (200.0, 200.0, 1.0), FLOOR)


def platform(start: float, end: float, height: float, label: int, width: float = WIDE) -> Shape:
    """Level ground from x = `start` to `end`: a mat, a threshold, a stage or a lower yard."""
    return box(((start + end) / 2, 0.0, height - DEEP / 2), (end - start, width, DEEP), label)


def ramp(start: float, length: float, slope: float) -> list[Shape]:
    """A floor that climbs by `slope` radians from x = `start`, or falls, and is then level."""
    rise, end = length * math.tan(slope), start + length
    normal = np.array([-math.sin(slope), 0.0, math.cos(slope)])
    middle = np.array([start + length / 2, 0.0, rise / 2]) - normal * RAMP_THICKNESS / 2
    size = (math.hypot(length, rise), WIDE, RAMP_THICKNESS)
    return [
        platform(-WIDE, start, 0.0, FLOOR),
        box(middle, size, FLOOR, slope=slope),
        platform(end, WIDE, rise, FLOOR),
    ]


def stairs(
    start: float, rise: float, label: int, steps: int = 1, tread: float = 0.28
) -> list[Shape]:
    """A floor that ends at x = `start` in steps, which go down if `rise` is negative.

    One step is a kerb, or a loading dock.
    """
    edges = [*(start + tread * step for step in range(steps)), WIDE]
    treads = [platform(edges[k], edges[k + 1], rise * (k + 1), label) for k in range(steps)]
    return [platform(-WIDE, start, 0.0, FLOOR), *treads]
