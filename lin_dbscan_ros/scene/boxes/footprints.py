"""Convex footprints in the level plane, and the rectangles that fit them."""

import math

import numpy as np

from lin_dbscan_ros.jit import inline
from lin_dbscan_ros.jit.intrinsics import lower

# A cluster is cut into slices along u, and only each slice's bounds go into the hull. That needs
# no sort, never leaves a point outside, and adds at most one slice's width.
MAX_SLICES = 256
SLICES_PER_POINT = 8


@inline
def fill_slices(points: np.ndarray, count: int, slices: np.ndarray) -> None:
    """Bound the (2, n) `points` of each slice: the least u, v, −u and −v."""
    low = high = points[0, 0]
    for point in range(count):
        low, high = min(low, points[0, point]), max(high, points[0, point])
    for at in range(len(slices)):
        slices[at] = math.inf
    scale = (len(slices) // 4 - 0.5) / max(high - low, 1e-30)
    for point in range(count):
        u, v = points[0, point], points[1, point]
        lower(slices, 4 * int((u - low) * scale), (u, v, -u, -v))


@inline
def convex_hull(slices: np.ndarray, hull: np.ndarray) -> int:
    """Write the slices' convex hull, anticlockwise, and count its corners: monotone chain."""
    count = 0
    for at in range(0, len(slices), 4):
        if slices[at] < math.inf:
            count = push(hull, 0, count, slices[at], slices[at + 1])
            count = push(hull, 0, count, -slices[at + 2], slices[at + 1])
    turn = count - 1
    for at in range(len(slices) - 4, -1, -4):
        if slices[at] < math.inf:
            count = push(hull, turn, count, -slices[at + 2], -slices[at + 3])
            count = push(hull, turn, count, slices[at], -slices[at + 3])
    closed = count > 1 and hull[count - 1, 0] == hull[0, 0] and hull[count - 1, 1] == hull[0, 1]
    return count - closed


@inline
def push(hull: np.ndarray, start: int, count: int, u: float, v: float) -> int:
    """Add a corner to the chain that begins at `start`, and drop those that are now inside."""
    if count > 0 and hull[count - 1, 0] == u and hull[count - 1, 1] == v:
        return count
    while count >= start + 2:
        last_u, last_v = hull[count - 1, 0], hull[count - 1, 1]
        along_u, along_v = last_u - hull[count - 2, 0], last_v - hull[count - 2, 1]
        if along_u * (v - last_v) > along_v * (u - last_u):
            break
        count -= 1
    hull[count, 0], hull[count, 1] = u, v
    return count + 1


@inline
def fit_rectangle(hull: np.ndarray, rectangle: np.ndarray) -> None:
    """Write the rectangle of least perimeter: middle u and v, length, width, cosine and sine.

    Least area would not do. A box seen from its corner shows a triangle, and the rectangle along
    the triangle's long side has the very same area as the true one.
    """
    best = math.inf
    for edge in range(len(hull)):
        cos, sin = hull[edge, 0] - hull[edge - 1, 0], hull[edge, 1] - hull[edge - 1, 1]
        norm = math.sqrt(cos * cos + sin * sin)
        cos, sin = (cos / norm, sin / norm) if norm > 0 else (1.0, 0.0)
        back = front = right = left = 0.0
        for corner in range(len(hull)):
            u, v = hull[corner, 0] - hull[edge, 0], hull[corner, 1] - hull[edge, 1]
            back, front = min(back, cos * u + sin * v), max(front, cos * u + sin * v)
            right, left = min(right, cos * v - sin * u), max(left, cos * v - sin * u)
        length, width = front - back, left - right
        if length + width < best:
            best = length + width
            along, across = (front + back) / 2, (left + right) / 2
            rectangle[0] = hull[edge, 0] + cos * along - sin * across
            rectangle[1] = hull[edge, 1] + sin * along + cos * across
            if width > length:
                length, width, cos, sin = width, length, -sin, cos
            sign = 1.0 if cos + sin >= 0 else -1.0  # Either end could be the front: choose one.
            rectangle[2], rectangle[3] = length, width
            rectangle[4], rectangle[5] = sign * cos, sign * sin
