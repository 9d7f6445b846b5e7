"""One pass over a cluster's points: their sums and bounds, and those that may be on its hull.

Most points lie inside an octagon of extreme ones, and so are on no hull (Akl and Toussaint).
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.jit.blocks import ONE, fetch_ahead, first_bit, vectors_at
from lin_dbscan_ros.jit.vectors import (
    LANE_NUMBERS,
    WIDTH,
    Vector,
    bits_of,
    filled,
    multiply_add,
    put_vector,
    vector_at,
    where,
)

SUM_U, SUM_V, SUM_HEIGHT, BOTTOM, TOP, NEAREST, FARTHEST = range(7)
EXTENTS = 7
# The rows of an octagon: its corners, and then each side as the function a·u + b·v + c.
CORNER_U, CORNER_V, A, B, C = range(0, 5 * WIDTH, WIDTH)
OCTAGON = 5 * WIDTH
HEADINGS = np.array([f(np.arange(WIDTH) * math.tau / WIDTH) for f in (np.cos, np.sin)]).ravel()
MAX_SAMPLE = 400  # Points from which the corners are chosen.
ROUNDING = 1e-5  # Share of a coordinate. A point that is inside by less may be outside.
BATCH = 64  # Vectors. Float32 sums of more would lose precision.


class Work(NamedTuple):
    """Working space for one cluster at a time."""

    octagon: np.ndarray
    batch: np.ndarray  # (2, BATCH · WIDTH) the u and v of the last points.
    rim: np.ndarray  # (2, n) the u and v of the points outside the octagon.
    slices: np.ndarray


@inline
def find_octagon(sample: np.ndarray, count: int, out: np.ndarray) -> None:
    """Fill the sides of the octagon of a (2, n) `sample` of u and v: negative is well inside.

    The eight directions are skewed to the sample's covariance, so that a thin wall has long sides.
    """
    su = sv = uu = uv = vv = 0.0
    for point in range(count):
        u, v = np.float64(sample[0, point]), np.float64(sample[1, point])
        su, sv, uu, uv, vv = su + u, sv + v, uu + u * u, uv + u * v, vv + v * v
    margin = ROUNDING * math.sqrt((uu + vv) / count)
    uu, uv, vv = uu - su * su / count, uv - su * sv / count, vv - sv * sv / count
    breadth = math.sqrt(max(uu * vv - uv * uv, 0.0))
    for side in range(WIDTH):
        cos, sin = HEADINGS[side], HEADINGS[WIDTH + side]
        out[A + side], out[B + side] = (breadth * cos - uv * sin) / uu, sin
    along_u, along_v = vector_at(out, A), vector_at(out, B)
    best = filled(-math.inf, out)
    corner_u, corner_v = filled(sample[0, 0], out), filled(sample[1, 0], out)
    for point in range(count):
        reach = along_u * sample[0, point] + along_v * sample[1, point]
        corner_u = where(reach > best, sample[0, point], corner_u)
        corner_v = where(reach > best, sample[1, point], corner_v)
        best = max(reach, best)
    put_vector(out, CORNER_U, corner_u)
    put_vector(out, CORNER_V, corner_v)
    sides = 0
    for side in range(WIDTH):
        u, v = np.float64(out[CORNER_U + side]), np.float64(out[CORNER_V + side])
        a, b = out[CORNER_V + (side + 1) % WIDTH] - v, u - out[CORNER_U + (side + 1) % WIDTH]
        length = math.sqrt(a * a + b * b)
        a, b = (a / length, b / length) if length > 0 else (0.0, 0.0)
        out[A + side], out[B + side] = a, b
        out[C + side], sides = margin - a * u - b * v if length > 0 else -1.0, sides + (length > 0)
    if sides < 3:
        out[A], out[B], out[C] = 0, 0, 1  # It has no inside.


@inline
def sample_level(
    xyz: np.ndarray, spans: np.ndarray, points: int, axes: np.ndarray, out: np.ndarray
) -> int:
    """Write the u and v of an even sample of a cluster's `points`. Return its size."""
    stride, count, skip = points // MAX_SAMPLE + 3, 0, 0
    for run in range(len(spans)):
        point = spans[run, 0] + skip
        while point < spans[run, 1]:
            x, y, z = xyz[0, np.uint64(point)], xyz[1, np.uint64(point)], xyz[2, np.uint64(point)]
            out[0, count] = axes[0, 0] * x + axes[0, 1] * y + axes[0, 2] * z
            out[1, count] = axes[1, 0] * x + axes[1, 1] * y + axes[1, 2] * z
            point, count = point + stride, count + 1
        skip = point - spans[run, 1]
    return count


@inline
def sweep(xyz: np.ndarray, spans: np.ndarray, axes: np.ndarray, work: Work, out: np.ndarray) -> int:
    """Fill the extents, and list the `rim` and count it.

    `xyz` has `WIDTH` points or more. Ranges are squared.
    """
    size, lanes = xyz.shape[1], vector_at(LANE_NUMBERS, 0)
    along_u, along_v = (axes[0, 0], axes[0, 1], axes[0, 2]), (axes[1, 0], axes[1, 1], axes[1, 2])
    up = axes[2, 0], axes[2, 1], axes[2, 2]
    sum_u = sum_v = sum_height = farthest = filled(0, xyz)
    bottom = nearest = filled(math.inf, xyz)
    top, count, steps = filled(-math.inf, xyz), np.uint64(0), 0
    out[SUM_U] = out[SUM_V] = out[SUM_HEIGHT] = 0
    for run in range(len(spans)):
        for first in range(spans[run, 0], spans[run, 1], WIDTH):
            fetch_ahead(xyz, first)
            at = min(first, size - WIDTH)
            own = (lanes >= first - at) & (lanes < spans[run, 1] - at)
            x, y, z = vectors_at(xyz, at)
            x = where(own, x, math.nan)
            u, v = dot(x, y, z, along_u), dot(x, y, z, along_v)
            height, square = dot(x, y, z, up), dot(x, y, z, (x, y, z))
            bottom, top = min(height, bottom), max(height, top)
            nearest, farthest = min(square, nearest), max(square, farthest)
            sum_u, sum_v = sum_u + where(own, u, 0), sum_v + where(own, v, 0)
            sum_height += where(own, height, 0)
            put_vector(work.batch, steps * WIDTH, u)
            put_vector(work.batch, (BATCH + steps) * WIDTH, v)
            steps += 1
            if steps == BATCH or (run + 1 == len(spans) and first + WIDTH >= spans[run, 1]):
                for lane in range(WIDTH):
                    out[SUM_U] += sum_u[lane]
                    out[SUM_V] += sum_v[lane]
                    out[SUM_HEIGHT] += sum_height[lane]
                sum_u = sum_v = sum_height = filled(0, xyz)
                count, steps = _list_rim(steps, count, work), 0
    out[BOTTOM], out[TOP], out[NEAREST], out[FARTHEST] = math.inf, -math.inf, math.inf, 0
    for each in range(WIDTH):
        out[BOTTOM], out[TOP] = min(out[BOTTOM], bottom[each]), max(out[TOP], top[each])
        out[NEAREST] = min(out[NEAREST], nearest[each])
        out[FARTHEST] = max(out[FARTHEST], farthest[each])
    return int(np.int64(count))


@inline
def dot(x: Vector, y: Vector, z: Vector, other: tuple) -> Vector:
    """The scalar products of eight points with `other`."""
    return multiply_add(z, other[2], multiply_add(y, other[1], x * other[0]))


@inline
def _beyond(sides: tuple, u: Vector, v: Vector) -> Vector:
    """How far points are outside the side that they are most outside of."""
    a, b, c = sides
    most = multiply_add(u, a[0], multiply_add(v, b[0], c[0]))
    for side in range(1, WIDTH):
        most = max(multiply_add(u, a[side], multiply_add(v, b[side], c[side])), most)
    return most


@inline
def _list_rim(steps: int, count: np.uint64, work: Work) -> np.uint64:
    """Add the points of a batch that are outside the octagon to the `count` on the rim."""
    sides = vector_at(work.octagon, A), vector_at(work.octagon, B), vector_at(work.octagon, C)
    for word in range((steps + 7) // 8):
        bits = np.uint64(0)
        for step in range(8 * word, min(8 * word + 8, steps)):
            u, v = (
                vector_at(work.batch, step * WIDTH),
                vector_at(work.batch, (BATCH + step) * WIDTH),
            )
            bits |= bits_of(_beyond(sides, u, v) >= 0) << np.uint64(step % 8 * WIDTH)
        while bits:
            at, bits = np.uint64(64 * word) + first_bit(bits), bits & (bits - ONE)
            work.rim[0, count], work.rim[1, count] = work.batch[0, at], work.batch[1, at]
            count += ONE
    return count
