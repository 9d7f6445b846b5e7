"""Convex footprints in the level plane, and the rectangles that fit them."""

import math

import numpy as np

from lin_dbscan_ros.clustering.kernel import inline, kernel

# A cluster is cut into slices along u, and only each slice's bounds go into the hull. That needs
# no sort, never leaves a point outside, and adds at most one slice's width.
MAX_SLICES = 512
SLICES_PER_POINT = 8


def find_footprints(
    level: np.ndarray, points: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All hulls' corners, where each cluster's start among them, and each cluster's rectangle.

    `level` has rows u and v, with the clusters one after another. `low` and `high` bound their u.
    """
    corners = np.empty((4 * np.minimum(points, MAX_SLICES).sum(), 2))
    starts = np.zeros(len(points) + 1, np.int64)
    rectangles = np.empty((len(points), 6))
    slices = np.empty((MAX_SLICES, 4), level.dtype)
    outline_each(level[0], level[1], points, low, high, slices, corners, starts, rectangles)
    return corners[: starts[-1]], starts, rectangles


@kernel
def outline_each(
    u: np.ndarray,
    v: np.ndarray,
    points: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    slices: np.ndarray,
    corners: np.ndarray,
    starts: np.ndarray,
    rectangles: np.ndarray,
) -> None:
    """Fill each cluster's stretch of `corners`, and its row of `rectangles`."""
    end = 0
    for cluster in range(len(points)):
        first, end = end, end + points[cluster]
        used = slices[: SLICES_PER_POINT * points[cluster]]
        fill_slices(u[first:end], v[first:end], low[cluster], high[cluster], used)
        starts[cluster + 1] = starts[cluster] + wrap(used, corners[starts[cluster] :])
        fit_rectangle(corners[starts[cluster] : starts[cluster + 1]], rectangles[cluster])


@inline
def fill_slices(u: np.ndarray, v: np.ndarray, low: float, high: float, slices: np.ndarray) -> None:
    """Bound the points of each slice from u = `low` to `high`: least u, most u, least v, most v."""
    for each in range(len(slices)):
        slices[each, 0] = slices[each, 2] = math.inf
        slices[each, 1] = slices[each, 3] = -math.inf
    scale = (len(slices) - 0.5) / max(high - low, 1e-30)
    for point in range(len(u)):
        along, across = u[point], v[point]
        at = np.uint64(np.int64((along - low) * scale))
        slices[at, 0], slices[at, 1] = min(slices[at, 0], along), max(slices[at, 1], along)
        slices[at, 2], slices[at, 3] = min(slices[at, 2], across), max(slices[at, 3], across)


@inline
def wrap(slices: np.ndarray, hull: np.ndarray) -> int:
    """Write the slices' convex hull, anticlockwise, and count its corners: Andrew's chain."""
    count = 0
    for each in range(len(slices)):
        if slices[each, 0] <= slices[each, 1]:
            count = push(hull, 0, count, slices[each, 0], slices[each, 2])
            count = push(hull, 0, count, slices[each, 1], slices[each, 2])
    turn = count - 1
    for each in range(len(slices) - 1, -1, -1):
        if slices[each, 0] <= slices[each, 1]:
            count = push(hull, turn, count, slices[each, 1], slices[each, 3])
            count = push(hull, turn, count, slices[each, 0], slices[each, 3])
    closed = count > 1 and hull[count - 1, 0] == hull[0, 0] and hull[count - 1, 1] == hull[0, 1]
    return count - closed


@inline
def push(hull: np.ndarray, start: int, count: int, u: float, v: float) -> int:
    """Add a corner to the chain that begins at `start`, less those that it hides."""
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
            sign = 1.0 if cos + sin >= 0 else -1.0  # Either end could be the front: settle on one.
            rectangle[2], rectangle[3] = length, width
            rectangle[4], rectangle[5] = sign * cos, sign * sin
