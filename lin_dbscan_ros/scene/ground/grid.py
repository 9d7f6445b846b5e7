"""Place a sample of a frame in the cells of a polar grid about the sensor.

Heights are measured from the start plane, which is the ground under the robot. A reading above
that plane belongs to the cell that it stands on. A reading below it belongs to the cell where its
ray crosses the plane. So reflections fall among the floor readings that disprove them, and the
readings past a drop-off begin right at its edge.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.prepare.axes import level_axes

SECTORS = 128  # From 1.8° to 3.6° wide.
RING_SCALE = 20.0  # A range r is in ring 20·√r: 10 cm deep at 1 m, and 1 m deep at 100 m.
MAX_RINGS = 400  # To 400 m.
MIN_SENSOR_HEIGHT = 0.12  # Metres. A lower origin is a base frame's, and no ray starts there.
END = 0xFFFF  # Of a list of readings. A sample has fewer.
NOWHERE = np.int32(-1)  # The cell of a reading that is left out.


class Readings(NamedTuple):
    """A sample, with the readings of each cell as a linked list."""

    pose: np.ndarray  # (3, 4) float32, from the cloud's frame into two level axes and height.
    points: np.ndarray  # (3, m) in the cloud's frame.
    cell: np.ndarray  # (m,) ring · SECTORS + sector.
    height: np.ndarray  # (m,)
    range: np.ndarray  # (m,) the true distance along the ground.
    firsts: np.ndarray  # (rings · SECTORS,) each cell's first reading, or END.
    following: np.ndarray  # (m,) the next reading of the same cell, or END.


def place(
    points: np.ndarray, plane: np.ndarray, max_square: float = math.inf
) -> tuple[Readings, np.ndarray]:
    """Place a planar sample on the start `plane`, and list the sectors that get a reading.

    Points whose squared distance is over `max_square` are left out. The last ring stays empty.
    """
    pose = np.zeros((3, 4), np.float32)
    pose[:, :3], pose[2, 3] = level_axes(plane[:3]), plane[3]
    count = points.shape[1]
    cell = np.empty(count, np.int32)
    height, reach = np.empty(count, np.float32), np.empty(count, np.float32)
    last = locate_points(pose, points, max_square, (cell, height, reach))
    firsts = np.empty((last // SECTORS + 2) * SECTORS, np.uint16)
    following, used = np.empty(count, np.uint16), np.zeros(SECTORS, np.bool_)
    link_readings(cell, firsts, following, used)
    return Readings(pose, points, cell, height, reach, firsts, following), used.nonzero()[0]


@inline
def ring_range(ring: float) -> float:
    """The distance to the middle of a ring."""
    return ((ring + 0.5) * (1 / RING_SCALE)) ** 2


@inline
def ray_origin(pose: np.ndarray) -> np.float32:
    """The height that rays start from. With the sensor's place unknown, they come straight down."""
    return pose[2, 3] if pose[2, 3] >= MIN_SENSOR_HEIGHT else np.float32(1e9)


@inline
def locate(
    u: np.float32, v: np.float32, height: np.float32, origin: np.float32, last_ring: np.float32
) -> np.int32:
    """A point's cell. There is no arctangent here, since processors round it differently."""
    one, zero = np.float32(1), np.float32(0)
    crossing = np.sqrt(u * u + v * v) * origin / (origin - (height if height < zero else zero))
    ring = np.float32(RING_SCALE) * np.sqrt(crossing)
    rise = v / (abs(u) + abs(v))
    sector = (one + rise if u > zero else np.float32(3) - rise) * np.float32(SECTORS // 4)
    # Written so that a NaN gives the last ring and sector.
    ring = ring if ring < last_ring else last_ring
    sector = sector if sector < np.float32(SECTORS - 1) else np.float32(SECTORS - 1)
    return np.int32(np.int32(ring) * np.int32(SECTORS) + np.int32(sector))


@bare_kernel
def locate_points(pose: np.ndarray, xyz: np.ndarray, max_square: float, out: tuple) -> int:
    """Write each point's cell, height and range. Return the last cell."""
    (cells, heights, ranges), origin, limit = out, ray_origin(pose), np.float32(max_square)
    ux, uy, uz, vx, vy, vz = pose[0, 0], pose[0, 1], pose[0, 2], pose[1, 0], pose[1, 1], pose[1, 2]
    hx, hy, hz, offset = pose[2, 0], pose[2, 1], pose[2, 2], pose[2, 3]
    last = np.int32(0)
    for point in range(len(cells)):
        x, y, z = xyz[0, point], xyz[1, point], xyz[2, point]
        u, v = ux * x + uy * y + uz * z, vx * x + vy * y + vz * z
        height = hx * x + hy * y + hz * z + offset
        cell = locate(u, v, height, origin, np.float32(MAX_RINGS - 1))
        cell = cell if x * x + y * y + z * z <= limit else NOWHERE
        cells[point], heights[point], ranges[point] = cell, height, np.sqrt(u * u + v * v)
        last = max(last, cell)
    return int(last)


@bare_kernel
def link_readings(
    cells: np.ndarray, out_firsts: np.ndarray, out_following: np.ndarray, out_used: np.ndarray
) -> None:
    """Link each cell's readings in their order, and mark the sectors in use."""
    for at in range(len(out_firsts)):
        out_firsts[at] = END
    for index in range(len(cells) - 1, -1, -1):
        if cells[np.uint64(index)] != NOWHERE:
            cell = np.uint32(cells[np.uint64(index)])
            out_following[np.uint64(index)], out_firsts[cell] = out_firsts[cell], index
            out_used[cell % SECTORS] = True
