"""A table: the largest level plane, and only as far as its own outline."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground.guess import is_under_sensor
from lin_dbscan_ros.scene.ground.plane import SINK, growth
from lin_dbscan_ros.scene.ground.result import Ground
from lin_dbscan_ros.scene.ground.sample import sample
from lin_dbscan_ros.scene.ground.search import Candidate, Level, PlaneSearch
from lin_dbscan_ros.scene.ground.surface import HEIGHT_ERROR, PLANE_SAMPLE_SIZE
from lin_dbscan_ros.scene.prepare.axes import level_axes

SIDE = 256  # Cells along each side of the map of the plane.
MIN_CELL = 0.015  # Metres. The map is coarser for a plane that it could not hold.
MAP_REACH = 1.5  # The map reaches this many times as far as the plane's sampled points.
NEAR_SLABS = 4.0  # What crosses the plane has points within so many slabs on both sides of it.
MIN_PIECE_SHARE = 0.05  # Of the largest piece of bare table. Smaller ones are other things' tops.
ON, OVER, UNDER = 1, 2, 4  # Flags of a cell: where it has points.
BEARINGS = np.linspace(0, math.tau, 64, endpoint=False)
DIRECTIONS = np.array([np.cos(BEARINGS), np.sin(BEARINGS)])


class PlaneMap(NamedTuple):
    """A square grid in the plane."""

    pose: np.ndarray  # (3, 4) float32, into two cell coordinates and the height in metres.
    flags: np.ndarray  # (SIDE², ) uint8.
    cell: np.ndarray  # (n,) int32, each point's cell if it is on the plane; else 0, a corner.


def find_table(frame: Frame, level: Level) -> Ground:
    """Mark the table's top. A thing beside the table that crosses its plane stays whole."""
    params = frame.params.ground
    search = PlaneSearch(sample(frame.xyz, frame.kept, PLANE_SAMPLE_SIZE), params.thickness)
    slack = 2 * params.thickness + HEIGHT_ERROR * params.sensor_height
    for table in search.planes(level):
        is_expected = not params.sensor_height or abs(table.height - params.sensor_height) <= slack
        if is_expected and is_under_sensor(table, level.up):
            return _mark_table(frame, table)
    where = f"{params.sensor_height:g} m below" if params.sensor_height else "below"
    reason = f"no plane within {math.degrees(level.tilt):.0f}° of level {where} the sensor"
    return Ground(np.zeros_like(frame.kept), "unsure", reason, frame.up)


def _mark_table(frame: Frame, table: Candidate) -> Ground:
    axes = level_axes(table.plane[:3])
    inliers = axes[:2] @ table.inliers
    middle = (inliers.min(axis=1) + inliers.max(axis=1)) / 2
    size = max(MAP_REACH * np.ptp(inliers, axis=1).max() / SIDE, MIN_CELL)
    pose = np.column_stack([axes, [*(SIDE / 2 * size - middle), table.height]])
    pose[:2] /= size
    plane_map = PlaneMap(
        pose.astype(np.float32),
        np.zeros(SIDE * SIDE, np.uint8),
        np.empty(len(frame.kept), np.int32),
    )
    draw_points(frame.xyz, frame.kept, frame.params.ground.thickness, plane_map)
    flags = plane_map.flags.reshape(SIDE, SIDE)
    around = _spread(flags)
    corners = _outline(np.argwhere((flags & ON > 0) & (around & OVER == 0)) + 0.5)
    crossed = np.argwhere(around == ON | OVER | UNDER)
    beside = crossed[~_is_inside(crossed + 0.5, corners)]
    is_table = np.ones((SIDE, SIDE), bool)
    is_table[beside[:, 0], beside[:, 1]] = is_table[0, 0] = False
    outline = ((corners - pose[:2, 3]) * size) @ axes[:2] - table.height * axes[2]
    mask = is_table.ravel().take(plane_map.cell)
    return Ground(mask, "found", "", axes[2], table.height, cells=table.inliers.T, outline=outline)


@bare_kernel
def draw_points(xyz: np.ndarray, kept: np.ndarray, thickness: float, out: PlaneMap) -> None:
    """Flag the cells that have points on the plane, just over it and just under it."""
    pose, slab, last = out.pose, np.float32(thickness), np.float32(SIDE - 1)
    for point in range(len(kept)):
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        height = pose[2, 0] * x + pose[2, 1] * y + pose[2, 2] * z + pose[2, 3]
        top, out.cell[point] = slab * growth(x, y, z), 0
        if kept[point] and abs(height) < np.float32(NEAR_SLABS) * top:
            u = pose[0, 0] * x + pose[0, 1] * y + pose[0, 2] * z + pose[0, 3]
            v = pose[1, 0] * x + pose[1, 1] * y + pose[1, 2] * z + pose[1, 3]
            if 1 <= u < last and 1 <= v < last:
                cell = int(u) * SIDE + int(v)
                flag = OVER if height > top else UNDER if height < np.float32(-SINK) * top else ON
                out.flags[cell] |= flag
                out.cell[point] = cell * (flag == ON)


def _spread(flags: np.ndarray) -> np.ndarray:
    """Each cell's flags, with those of its eight neighbours. The border is empty."""
    for axis in range(2):
        flags = flags | np.roll(flags, 1, axis) | np.roll(flags, -1, axis)
    return flags


def _outline(cells: np.ndarray) -> np.ndarray:
    """(k, 2) the convex outline of the main pieces of (m, 2) cells, anticlockwise."""
    if not len(cells):
        return cells
    pieces = lin_dbscan(np.asfortranarray(np.pad(cells, ((0, 0), (0, 1))), np.float32), 2.0)
    sizes = np.bincount(pieces)
    cells = cells[sizes[pieces] >= MIN_PIECE_SHARE * sizes.max()]
    extremes = (cells @ DIRECTIONS).argmax(axis=0)
    return cells[extremes[extremes != np.roll(extremes, 1)]]


def _is_inside(points: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Whether each of (m, 2) points lies within a convex outline."""
    if not len(corners):
        return np.ones(len(points), bool)
    return (points @ DIRECTIONS <= (corners @ DIRECTIONS).max(axis=0)).all(axis=1)
