"""What points under a plane mean: that it ends, as a desk does, or only speckle and reflections."""

import math

import numpy as np

from lin_dbscan_ros.jit import kernel
from lin_dbscan_ros.scene.ground.candidate import Candidate
from lin_dbscan_ros.scene.ground.plane import CORE

PROBES = 32
MIN_DEPTH, DEPTH_PER_METRE = 0.04, 0.02  # A depth camera can bend a flat floor down this far.
MAX_SPECKLE = 0.05  # Share of a frame. More is no speckle, however thinly it is sampled.
MIN_SHARE = 0.0005  # Of a frame, seen past the edge.


def shows_edge(candidate: Candidate, under: np.ndarray, share: float) -> bool:
    """Are things seen past the plane's edge? `under` samples this `share` of the frame."""
    deep = np.empty(under.shape[1], np.int64)
    count = list_deep(under, candidate.plane, deep)
    share *= count / max(len(deep), 1)
    probes = deep[: count : count // PROBES + 1].copy()
    solid = keep_solid(under, probes, 0 if share >= MAX_SPECKLE else 3)
    enclosed = count_enclosed(
        under, probes[:solid], candidate.plane, candidate.points, candidate.levels
    )
    return share * (solid - enclosed) > MIN_SHARE * len(probes)


@kernel
def list_deep(under: np.ndarray, plane: np.ndarray, deep: np.ndarray) -> int:
    """List the points that lie too far under the plane to be part of it."""
    count = 0
    for point in range(len(deep)):
        x, y, z = under[0, point], under[1, point], under[2, point]
        depth = -(plane[0] * x + plane[1] * y + plane[2] * z + plane[3])
        deep[count] = point
        count += depth > MIN_DEPTH + DEPTH_PER_METRE * math.sqrt(x * x + y * y + z * z)
    return count


@kernel
def keep_solid(under: np.ndarray, probes: np.ndarray, fewest: int) -> int:
    """Move to the front the probes with at least `fewest` points within 4% of their range."""
    count = 0
    for probe in probes:
        x, y, z = under[0, probe], under[1, probe], under[2, probe]
        limit, near = np.float32(0.04**2) * (x * x + y * y + z * z), 0
        for point in range(under.shape[1]):
            dx, dy, dz = under[0, point] - x, under[1, point] - y, under[2, point] - z
            near += dx * dx + dy * dy + dz * dz < limit
        probes[count] = probe
        count += near >= fewest
    return count


@kernel
def count_enclosed(
    under: np.ndarray, probes: np.ndarray, plane: np.ndarray, points: np.ndarray, levels: np.ndarray
) -> int:
    """Count the rays that cross the plane where it shows on all eight sides, as round a puddle."""
    # The two axes that lie most nearly in the plane serve as its coordinates.
    normal = 0
    for axis in (1, 2):
        normal = axis if abs(plane[axis]) > abs(plane[normal]) else normal
    first, second = points[(normal + 1) % 3], points[(normal + 2) % 3]
    count = 0
    for probe in probes:
        drop = plane[0] * under[0, probe] + plane[1] * under[1, probe] + plane[2] * under[2, probe]
        u = np.float32(under[(normal + 1) % 3, probe] * -plane[3] / drop)
        v = np.float32(under[(normal + 2) % 3, probe] * -plane[3] / drop)
        seen = 0
        for point in range(len(levels)):
            x, y = first[point] - u, second[point] - v
            octant = 4 * (x > 0) + 2 * (y > 0) + (abs(x) > abs(y))
            seen |= (abs(levels[point]) < np.float32(CORE)) << octant
        count += seen == 255
    return count
