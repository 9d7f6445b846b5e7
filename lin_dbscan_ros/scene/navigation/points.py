"""Move points between frames. Within this stage they are (3, m) float32: rows of x, y and z."""

from typing import Any

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline

Point = tuple[np.float32, np.float32, np.float32]


def as_rows(points: np.ndarray) -> np.ndarray:
    """(m, 3) points as (3, m) float32."""
    return np.array(points.T, np.float32, order="C")


def moved(xyz: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """(m, 3) float32: the (3, m) points under a 4×4 pose."""
    move(xyz, pose, out := np.empty((xyz.shape[1], 3), np.float32))
    return out


def move(xyz: np.ndarray, pose: np.ndarray, out: np.ndarray) -> None:
    """`moved`, into `out`."""
    _move(xyz, np.array(pose, np.float64, order="C"), out)


@bare_kernel
def _move(xyz: np.ndarray, pose: np.ndarray, out: np.ndarray) -> None:
    first, second, third = row_of(pose, 0), row_of(pose, 1), row_of(pose, 2)
    for at in range(len(out)):
        point = point_of(xyz, at)
        out[at, 0], out[at, 1], out[at, 2] = (
            dot(first, point),
            dot(second, point),
            dot(third, point),
        )


def taken(xyz: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Some of (3, m) points. Unlike NumPy's `take`, it waits for x, y and z at once."""
    _take(xyz, np.asarray(rows, np.int64), out := np.empty((3, len(rows)), np.float32))
    return out


@bare_kernel
def _take(xyz: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    for at in range(len(rows)):
        out[0, at], out[1, at], out[2, at] = point_of(xyz, rows[at])


def within(xyz: np.ndarray, max_range: float) -> np.ndarray:
    """The indices of the (3, m) points that are within range of the origin."""
    rows = np.empty(xyz.shape[1], np.int64)
    return rows[: _within(xyz, float(max_range), rows)]


@bare_kernel
def _within(xyz: np.ndarray, max_range: float, out: np.ndarray) -> int:
    count = 0
    for at in range(len(out)):
        x, y, z = point_of(xyz, at)
        out[np.uint64(count)] = at
        count += 1 if x * x + y * y + z * z <= max_range * max_range else 0
    return count


@inline
def point_of(xyz: np.ndarray, at: Any) -> Point:
    """One of (3, m) points."""
    return xyz[0, np.uint64(at)], xyz[1, np.uint64(at)], xyz[2, np.uint64(at)]


@inline
def row_of(pose: np.ndarray, row: int) -> tuple:
    """A row of a pose, as numbers that a loop can keep in registers."""
    at = np.uint64(row)
    return pose[at, 0], pose[at, 1], pose[at, 2], pose[at, 3]


@inline
def dot(row: tuple, point: Point) -> Any:
    """One coordinate of a point under a pose."""
    return row[0] * point[0] + row[1] * point[1] + row[2] * point[2] + row[3]
