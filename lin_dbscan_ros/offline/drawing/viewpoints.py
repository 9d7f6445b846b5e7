"""Where to look from, and which point each pixel shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.prepare.axes import WIDEST_VIEW, Forward, find_forward, rough_up

SAMPLE_SIZE = 4096
NEAREST = 1e-3  # Metres. What is nearer to the eye is not drawn.
FAR_OUT = 2.5  # Times the range of three points in four. A stereo camera's far noise lies beyond.
NEAR_SENSOR = 5.0  # Times the scene's size. A sensor further from it is left out of the top view.
FURTHEST = 500.0  # Points further from the origin are in a map's coordinates, not a camera's.


@dataclass(frozen=True, eq=False)
class View:
    """A camera, with or without perspective, whose picture is `size`: width and height."""

    eye: np.ndarray  # (3,)
    axes: np.ndarray  # (3, 3) its rows point right, down and forward.
    perspective: bool
    size: tuple[int, int]
    scale: float = 1.0  # Pixels to a unit of slope or, without perspective, to a metre.
    offset: tuple[float, float] = (0.0, 0.0)

    def project(self, xyz: np.ndarray) -> np.ndarray:
        """(n, 3) column, row and depth of (n, 3) points. Those behind the eye get NaN."""
        seen = self.axes @ (xyz - self.eye).T
        if self.perspective:
            seen[:2] /= np.where(seen[2] > NEAREST, seen[2], np.nan)
        seen[:2] = seen[:2] * self.scale + np.array(self.offset)[:, None]
        return seen.T

    def fitted(self, xyz: np.ndarray, margin: float, sensors: Sequence[np.ndarray] = ()) -> "View":
        """The view zoomed to hold `xyz` but for strays, and nearby sensors, with a `margin`."""
        flat = self.project(xyz)[:, :2]
        flat = flat[np.isfinite(flat).all(axis=1)]
        low, high = np.percentile(flat, (0.1, 99.9), axis=0) if len(flat) else np.zeros((2, 2))
        for place in self.project(np.reshape([pose[:3, 3] for pose in sensors], (-1, 3)))[:, :2]:
            if np.abs(place - (low + high) / 2).max() < NEAR_SENSOR * (high - low).max():
                low, high = np.minimum(low, place), np.maximum(high, place)
        scale = float(np.min(self.size / np.maximum(high - low, 0.05))) / (1 + margin)
        offset = np.array(self.size) / 2 - scale * (low + high) / 2
        return replace(self, scale=scale, offset=tuple(offset))


def sampled(xyz: np.ndarray) -> np.ndarray:
    """A few thousand of the points, in float64; the origin if there are none."""
    return xyz[:: len(xyz) // SAMPLE_SIZE | 1].astype(float) if len(xyz) else np.zeros((1, 3))


def forward_of(xyz: np.ndarray) -> Forward:
    """The axis that the sensor of (n, 3) readings looks along."""
    return find_forward(np.ascontiguousarray(xyz.T, np.float32), np.ones(len(xyz), bool))


def up_of(xyz: np.ndarray) -> np.ndarray:
    """Roughly up, for readings of which nothing else is known."""
    return rough_up(forward_of(xyz), None, Params())


def heading(xyz: np.ndarray, sensor: np.ndarray) -> np.ndarray:
    """The direction in which a sensor with that 4×4 pose looked at the points."""
    axis, sign = forward_of((xyz - sensor[:3, 3]) @ sensor[:3, :3])
    return sign * sensor[:3, axis]


def looking(forward: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The axes of a view along `forward` that has `up` at its top, as far as can be."""
    right = np.cross(forward, up)
    if np.linalg.norm(right) < 0.1:
        right = np.cross(forward, -np.roll(forward, -1))
    right = right / np.linalg.norm(right)
    return np.array([right, np.cross(forward, right), forward])


def front_view(
    xyz: np.ndarray, up: np.ndarray, size: tuple[int, int], sensors: Sequence[np.ndarray]
) -> View:
    """What the camera saw. For a lidar, several sensors or a model, a view from obliquely above.

    `sensors` are their 4×4 poses among the points.
    """
    points, turn, eye = sampled(xyz), sensors[0][:3, :3], sensors[0][:3, 3]
    forward, ranges = heading(points, sensors[0]), np.linalg.norm(points - eye, axis=1)
    in_view = (points - eye) @ forward * math.hypot(1, WIDEST_VIEW) > ranges
    if len(sensors) == 1 and in_view.mean() > 0.99 and np.median(ranges) < FURTHEST:
        upright = (up - forward * (up @ forward)) @ turn
        top = turn @ (np.sign(upright) * (np.arange(3) == np.abs(upright).argmax()))
        return View(eye, looking(forward, top), True, size).fitted(points, 0.0)
    ahead = -top_view(xyz, up, size, sensors).axes[1]
    axes = looking(math.sqrt(0.5) * (ahead - up), up)
    return View(np.median(points, axis=0), axes, False, size).fitted(points, 0.05)


def top_view(
    xyz: np.ndarray, up: np.ndarray, size: tuple[int, int], sensors: Sequence[np.ndarray]
) -> View:
    """A map, on which the first sensor faces up the picture."""
    points = sampled(xyz)
    axes = looking(-up, heading(points, sensors[0]))
    ranges = np.linalg.norm(points - sensors[0][:3, 3], axis=1)
    points = points[ranges <= FAR_OUT * np.percentile(ranges, 75)]
    return View(np.median(points, axis=0), axes, False, size).fitted(points, 0.15, sensors)


VIEWS = {"front": front_view, "top": top_view}


def nearest_points(view: View, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two images: the index of the point that each pixel shows, or -1, and its depth."""
    width, height = view.size
    shown, depth = np.full((height, width), -1), np.full((height, width), np.inf)
    side = min(max(round(math.sqrt(width * height / max(len(xyz), 1))), 2), 4)
    splat(np.ascontiguousarray(view.project(xyz)), side, shown, depth)
    return shown, depth


@kernel
def splat(projected: np.ndarray, side: int, shown: np.ndarray, depth: np.ndarray) -> None:
    """Draw each point as a square, where it is the nearest."""
    rows, columns = depth.shape
    for point in range(len(projected)):
        x, y = projected[point, 0] - side / 2, projected[point, 1] - side / 2
        z = projected[point, 2]
        if not (-side < x < columns and -side < y < rows):
            continue
        left, top = math.floor(x + 0.5), math.floor(y + 0.5)
        for row in range(max(top, 0), min(top + side, rows)):
            for column in range(max(left, 0), min(left + side, columns)):
                if z < depth[row, column]:
                    depth[row, column] = z
                    shown[row, column] = point
