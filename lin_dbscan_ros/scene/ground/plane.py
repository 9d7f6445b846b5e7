"""Planes against planar points. A plane is (4,): its unit normal, then the origin's height."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE, first_bit
from lin_dbscan_ros.jit.vectors import WIDTH, bits_of, vector_at

DOUBLING_RANGE = np.float32(4.0)  # Metres. A depth camera's error across a floor is about linear.
MAX_GROWTH = np.float32(2.0)  # With noise, the default slab must still spare what is 5 cm high.
SINK = 1.5  # A dip is no obstacle, so the slab reaches further down than up.
CORE = 0.4  # Votes and fits use this part of the slab, so that no plane straddles a low step.
WORD = 64  # Bits.
MIN_BREADTH = 0.02  # Variance across a patch over that along it. Less is a line, not a plane.


class Sample(NamedTuple):
    """Some points of a frame."""

    points: np.ndarray  # (3, m)
    scales: np.ndarray  # (m,) one over the slab's thickness at each point.


@inline
def growth(x: np.float32, y: np.float32, z: np.float32) -> np.float32:
    """How many times thicker the slab is at this point than at the sensor."""
    return min(np.float32(1) + np.sqrt(x * x + y * y + z * z) / DOUBLING_RANGE, MAX_GROWTH)


@bare_kernel
def fill_scales(points: np.ndarray, thickness: float, scales: np.ndarray) -> None:
    """For each point, one over the slab's thickness there."""
    for point in range(len(scales)):
        grown = growth(points[0, point], points[1, point], points[2, point])
        scales[point] = np.float32(1) / (np.float32(thickness) * grown)


@inline
def fill_levels(sample: Sample, plane: np.ndarray, levels: np.ndarray) -> None:
    """Each point's level: its height above the plane, in slab thicknesses."""
    a, b, c = np.float32(plane[0]), np.float32(plane[1]), np.float32(plane[2])
    d, (points, scales) = np.float32(plane[3]), sample
    for point in range(len(levels)):
        height = a * points[0, point] + b * points[1, point] + c * points[2, point] + d
        levels[point] = height * scales[point]


@bare_kernel
def count_between(values: np.ndarray, low: float, high: float) -> int:
    """How many values lie strictly between two limits."""
    low32, high32 = np.float32(low), np.float32(high)
    count = np.int32(0)
    for point in range(len(values)):
        count = np.int32(count + ((values[point] > low32) & (values[point] < high32)))
    return int(count)


@inline
def _bits_within(offsets: np.ndarray, first: int, limit: float) -> np.uint64:
    """Which of a WORD of offsets are within `limit`. A loop over bits mispredicts only once."""
    bits, size = np.uint64(0), min(len(offsets) - first, WORD)
    for lane in range(0, size - WIDTH + 1, WIDTH):
        bits |= bits_of(abs(vector_at(offsets, first + lane)) < limit) << np.uint64(lane)
    for lane in range(size - size % WIDTH, size):
        bits |= np.uint64(abs(offsets[first + lane]) < limit) << np.uint64(lane)
    return bits


@inline
def fit(points: np.ndarray, offsets: np.ndarray, limit: float, plane: np.ndarray) -> float:
    """Refit `plane` to the points whose offset is within `limit`, the nearer counting for more.

    Returns their RMS distance from it, or infinity, with `plane` as it was, if they span no plane.
    The normal keeps its side.
    """
    count = 0
    total = sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
    for first in range(0, len(offsets), WORD):
        bits = _bits_within(offsets, first, limit)
        while bits:
            point, bits = np.uint64(first) + first_bit(bits), bits & (bits - ONE)
            x, y, z = float(points[0, point]), float(points[1, point]), float(points[2, point])
            weight = 1.0 - (offsets[point] * (1.0 / limit)) ** 2
            wx, wy, wz = weight * x, weight * y, weight * z
            count, total, sx, sy, sz = count + 1, total + weight, sx + wx, sy + wy, sz + wz
            xx, xy, xz = xx + wx * x, xy + wx * y, xz + wx * z
            yy, yz, zz = yy + wy * y, yz + wy * z, zz + wz * z
    x, y, z = sx / total, sy / total, sz / total
    xx, xy, xz = xx / total - x * x, xy / total - x * y, xz / total - x * z
    yy, yz, zz = yy / total - y * y, yz / total - y * z, zz / total - z * z
    # The normal is the strongest eigenvector of the covariance's adjugate: a few products find
    # it, and unlike LAPACK they round alike on every processor.
    aa, ab, ac = yy * zz - yz * yz, xz * yz - xy * zz, xy * yz - xz * yy
    bb, bc, cc = xx * zz - xz * xz, xy * xz - xx * yz, xx * yy - xy * xy
    if count < 6 or not aa + bb + cc > MIN_BREADTH * (xx + yy + zz) ** 2:
        return math.inf
    a, b, c = plane[0], plane[1], plane[2]
    for _ in range(4):
        a, b, c = aa * a + ab * b + ac * c, ab * a + bb * b + bc * c, ac * a + bc * b + cc * c
    length = math.sqrt(a * a + b * b + c * c)
    if not 0.0 < length < math.inf:
        return math.inf
    a, b, c = a / length, b / length, c / length
    plane[0], plane[1], plane[2], plane[3] = a, b, c, -(a * x + b * y + c * z)
    variance = a * a * xx + b * b * yy + c * c * zz + 2 * (a * b * xy + a * c * xz + b * c * yz)
    return math.sqrt(max(variance, 0.0))


@bare_kernel
def measure_patch(
    points: np.ndarray, levels: np.ndarray, plane: np.ndarray
) -> tuple[float, float, float]:
    """The length and width of the points on a plane, and the distance to their middle.

    The width is NaN if there are none.
    """
    a, b, c = plane[0], plane[1], plane[2]
    count = sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
    for point in range(len(levels)):
        if abs(levels[point]) < np.float32(CORE):
            x, y, z = points[0, point], points[1, point], points[2, point]
            height = a * x + b * y + c * z + plane[3]
            x, y, z = x - height * a, y - height * b, z - height * c
            count, sx, sy, sz = count + 1, sx + x, sy + y, sz + z
            xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
            yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
    x, y, z = sx / count, sy / count, sz / count
    xx, xy, xz = xx / count - x * x, xy / count - x * y, xz / count - x * z
    yy, yz, zz = yy / count - y * y, yz / count - y * z, zz / count - z * z
    # The points are flattened, so the covariance has two eigenvalues, with this mean and product.
    mean, product = (xx + yy + zz) / 2, xx * yy + xx * zz + yy * zz - xy * xy - xz * xz - yz * yz
    gap = math.sqrt(abs(mean * mean - product))
    length, width = math.sqrt(12 * abs(mean + gap)), math.sqrt(12 * abs(mean - gap))  # s²/12.
    return length, width, math.sqrt(x * x + y * y + z * z)


@inline
def cosine(first: np.ndarray, second: np.ndarray) -> float:
    """Of the angle between a plane and a unit vector."""
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
