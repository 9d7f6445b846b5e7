"""One pass over a cluster's points: their sums and bounds, and those that may be on its hull.

Most points lie inside an octagon of extreme ones, and so are on no hull (Akl and Toussaint).
"""

import math

import numpy as np

from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.jit.blocks import ONE, first_bit
from lin_dbscan_ros.jit.vectors import (
    LANE_NUMBERS,
    WIDTH,
    Vector,
    bits_of,
    filled,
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
SUM_STEPS = 64  # Of float32 additions. More would lose precision.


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
def sweep(
    xyz: np.ndarray, spans: np.ndarray, frame: tuple, out_rim: np.ndarray, out: np.ndarray
) -> int:
    """Fill the extents, and list the u and v of the points outside the octagon. Count those.

    `frame` is the level axes and the octagon. `xyz` has `WIDTH` points or more.
    Ranges are squared.
    """
    (axes, octagon), size, lanes = frame, xyz.shape[1], vector_at(LANE_NUMBERS, 0)
    sum_u = sum_v = sum_height = farthest = filled(0, xyz)
    bottom = nearest = filled(math.inf, xyz)
    top, count, steps = filled(-math.inf, xyz), np.uint64(0), 0
    out[SUM_U] = out[SUM_V] = out[SUM_HEIGHT] = 0
    for run in range(len(spans)):
        for first in range(spans[run, 0], spans[run, 1], WIDTH):
            at = min(first, size - WIDTH)
            own = (lanes >= first - at) & (lanes < spans[run, 1] - at)
            x = where(own, vector_at(xyz, at), math.nan)
            y, z = vector_at(xyz, size + at), vector_at(xyz, 2 * size + at)
            u = x * axes[0, 0] + y * axes[0, 1] + z * axes[0, 2]
            v = x * axes[1, 0] + y * axes[1, 1] + z * axes[1, 2]
            height = x * axes[2, 0] + y * axes[2, 1] + z * axes[2, 2]
            square = x * x + y * y + z * z
            bottom, top = min(height, bottom), max(height, top)
            nearest, farthest = min(square, nearest), max(square, farthest)
            sum_u, sum_v = sum_u + where(own, u, 0), sum_v + where(own, v, 0)
            sum_height, steps = sum_height + where(own, height, 0), steps + 1
            if steps % SUM_STEPS == 0:
                _add_lanes(sum_u, sum_v, sum_height, out)
                sum_u = sum_v = sum_height = filled(0, xyz)
            outside = bits_of(_beyond(octagon, u, v) >= 0)
            while outside:
                lane, outside = first_bit(outside), outside & (outside - ONE)
                out_rim[0, count], out_rim[1, count], count = u[lane], v[lane], count + ONE
    _add_lanes(sum_u, sum_v, sum_height, out)
    out[BOTTOM], out[TOP], out[NEAREST], out[FARTHEST] = math.inf, -math.inf, math.inf, 0
    for each in range(WIDTH):
        out[BOTTOM], out[TOP] = min(out[BOTTOM], bottom[each]), max(out[TOP], top[each])
        out[NEAREST] = min(out[NEAREST], nearest[each])
        out[FARTHEST] = max(out[FARTHEST], farthest[each])
    return int(np.int64(count))


@inline
def _beyond(octagon: np.ndarray, u: Vector, v: Vector) -> Vector:
    """How far points are outside the side that they are most outside of."""
    most = filled(-1, octagon)
    for side in range(WIDTH):
        most = max(u * octagon[A + side] + v * octagon[B + side] + octagon[C + side], most)
    return most


@inline
def _add_lanes(u: Vector, v: Vector, height: Vector, out: np.ndarray) -> None:
    for lane in range(WIDTH):
        out[SUM_U] += u[lane]
        out[SUM_V] += v[lane]
        out[SUM_HEIGHT] += height[lane]
