"""Label the points of walls and ceilings: one pass, against the few planes in each direction."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE, Rows, first_bit, rows_from
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.jit.vectors import WIDTH, bits_of, vector_at
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.runs import Runs, find_runs
from lin_dbscan_ros.scene.objects.walls.patches import Noise, Patch
from lin_dbscan_ros.scene.objects.walls.rules import Rules
from lin_dbscan_ros.scene.objects.walls.surfaces import (
    MAX_PLANES,
    OVERHEAD_BIT,
    Surfaces,
    find_surfaces,
)
from lin_dbscan_ros.scene.objects.walls.view import (
    NONE,
    PIXEL_ANGLE,
    Directions,
    Located,
    draw_view,
    locate,
    place_of,
)
from lin_dbscan_ros.scene.prepare.sensor_model import Spacing

TILT = math.radians(15)  # A camera's bending of a wall, and the error of a known up.
ROUGH_TILT = math.radians(40)  # With neither a floor nor TF, the camera may be pitched this much.
MAX_GROUP = 16  # Consecutive points that share one look-up of their direction.
GROUP_PIXELS = 1.25  # They lie within a pixel of their middle one, and so among its candidates.
OVERHEAD_SCALE = 2.0  # Of the tolerance. Cornices and pipes would tie together what reaches them.
CORNER = 0.25  # Tolerances. Where walls meet, each first takes what is this close to it.
FRINGE = 1.5  # Tolerances. A cluster that is all this close to a wall is the wall's own noise.
SPECK_FRINGE = 3.0  # A speck this close would have touched the wall, and so is an obstacle.


class Walls(NamedTuple):
    """A frame's walls and ceilings."""

    directions: Directions
    surfaces: Surfaces
    labels: np.ndarray  # (n,) int8: each point's row of `surfaces`, or -1.

    def absorb(self, xyz: np.ndarray, runs: Runs, fringe: float) -> Runs:
        """Label the clusters that are within a `fringe` of a wall as that wall. Return the rest."""
        stays = np.empty(len(runs.points), np.bool_)
        label_fringes(xyz, runs, fringe, self, stays)
        return runs.where(stays)

    def clusters(self, scratch: Scratch) -> tuple[Runs, Runs]:
        """The runs of the walls, and those of the ceilings."""
        runs = find_runs(self.labels, scratch)
        (used,) = runs.points.nonzero()
        is_ceiling = self.surfaces.is_ceiling[used]
        return runs.take(used[~is_ceiling]), runs.take(used[is_ceiling])


def find_walls(frame: Frame, ground: Ground, spacing: Spacing, solid: np.ndarray) -> Walls | None:
    """Find the walls and ceilings among the `solid` points, if there are any."""
    sensor, params = frame.params.sensor, frame.params.walls
    directions, view = draw_view(frame, ground, spacing, solid)
    up_is_known = math.isfinite(ground.height) or frame.cloud.to_target is not None
    tilt, (x, y, z) = TILT if up_is_known else ROUGH_TILT, map(float, ground.up)
    height, min_height, min_width = map(float, (ground.height, params.min_height, params.min_width))
    rules = Rules((x, y, z), height, tilt, min_height, min_width, sensor.model == "lidar")
    noise = Noise(float(params.thickness), float(sensor.depth_step * (sensor.model == "camera")))

    pixels, seed_of = np.full((2, len(view.solid)), NONE, np.int32)
    work = Patch(pixels, seed_of, view.solid.copy(), np.empty((4, 4)))
    surfaces = Surfaces(
        np.empty((MAX_PLANES, 6), np.float32),
        np.empty(MAX_PLANES, np.bool_),
        np.empty(MAX_PLANES, np.int8),
        np.zeros(view.pixel_at.shape, np.uint32),
    )
    count = find_surfaces(view, rules, noise, work, surfaces)
    if not count:
        return None
    surfaces = Surfaces(surfaces.planes[:count], *surfaces[1:])

    walls = Walls(directions, surfaces, np.full(len(solid), NONE, np.int8))
    is_image = sensor.model == "camera" and (spacing.in_scan_order or min(frame.cloud.shape) > 1)
    group = int(min(GROUP_PIXELS * PIXEL_ANGLE / spacing.angle, MAX_GROUP)) if is_image else 1
    group = max(group, 1)
    leaders = np.empty(len(solid) // group + 1, np.uint32)
    leaders = leaders[: list_leaders(solid, group, leaders)]
    label_points(frame.xyz, solid, group, locate(frame.xyz, leaders, directions), walls)
    return walls


@bare_kernel
def list_leaders(solid: np.ndarray, group: int, out: np.ndarray) -> int:
    """List a solid point of each `group` that has any: the middle one, or else the first."""
    count, middle = 0, np.uint64(group // 2)
    for start in range(0, len(solid), group):
        bits = np.uint64(0)
        if start + MAX_GROUP <= len(solid):
            for lane in range(0, MAX_GROUP, WIDTH):
                bits |= bits_of(vector_at(solid, start + lane)) << np.uint64(lane)
        else:
            for lane in range(len(solid) - start):
                bits |= np.uint64(solid[start + lane]) << np.uint64(lane)
        bits &= (ONE << np.uint64(group)) - ONE
        leader = middle if bits >> middle & ONE else first_bit(bits)
        out[np.uint64(count)], count = np.uint64(start) + leader, count + (bits != 0)
    return count


@bare_kernel
def label_points(
    xyz: np.ndarray, solid: np.ndarray, group: int, leaders: Located, out: Walls
) -> None:
    """Fill the labels. A `group` of consecutive points has the candidates of its leader.

    Consecutive groups with the same candidates are tested together, in vectors.
    """
    (points, _, rows, columns), candidates, at = leaders, out.surfaces.candidates, np.uint64(0)
    while at < np.uint64(len(points)):
        bits, first = candidates[rows[at], columns[at]], points[at] // group * group
        end = first
        while (
            at < np.uint64(len(points))
            and points[at] < end + group
            and candidates[rows[at], columns[at]] == bits
        ):
            at, end = at + ONE, end + group
        planes = np.uint64(bits & ~OVERHEAD_BIT)
        for tolerances in (CORNER, 1.0):
            left = planes if planes & (planes - ONE) or tolerances == 1 else np.uint64(0)
            while left:
                target = target_of(out.surfaces, int(np.int64(first_bit(left))), bits, tolerances)
                label_on(target, rows_from(xyz, first), solid[first:end], out.labels[first:])
                left &= left - ONE


@inline
def label_on(target: tuple, rows: Rows, solid: np.ndarray, labels: np.ndarray) -> None:
    """Label the solid points on a plane that have no label yet."""
    (xs, ys, zs), label = rows, target[0]
    for point in range(len(solid)):
        takes = is_on(target, xs[point], ys[point], zs[point]) & solid[point] & (labels[point] < 0)
        # -1 has every bit set. An `if` would compile to masked stores, which are slow.
        labels[point] &= np.int8(label | np.int8(takes) - 1)


@inline
def target_of(surfaces: Surfaces, plane: int, bits: np.uint32, tolerances: float) -> tuple:
    """A plane's label, and the slab around it in float32. Doors are set back, so it lies behind."""
    x, y, z, distance, thickness, noise = surfaces.planes[plane]
    scale = tolerances * (OVERHEAD_SCALE if bits & OVERHEAD_BIT else 1.0)
    middle, half = np.float32(distance + thickness / 2), np.float32((scale + 0.5) * thickness)
    return surfaces.labels[plane], x, y, z, middle, half, np.float32((scale * noise) ** 2)


@inline
def is_on(target: tuple, x: np.float32, y: np.float32, z: np.float32) -> bool:
    """Whether a point is in a plane's slab, give or take the noise at its range."""
    _, a, b, c, middle, half, noise_squared = target
    excess = max(abs(a * x + b * y + c * z - middle) - half, np.float32(0))
    return excess * excess - noise_squared * (x * x + y * y + z * z) <= 0  # False on overflow.


@bare_kernel
def label_fringes(
    xyz: np.ndarray, runs: Runs, fringe: float, walls: Walls, stays: np.ndarray
) -> None:
    """Label each cluster whose runs are all in a wall's fringe, and mark the clusters that stay."""
    for cluster in range(len(stays)):
        spans, run = runs.spans[runs.firsts[cluster] : runs.firsts[cluster + 1]], 0
        while (
            run < len(spans)
            and fringe_of(xyz, (spans[run, 0] + spans[run, 1]) // 2, fringe, walls) >= 0
        ):
            run += 1
        stays[cluster] = run < len(spans)
        for run in range(0 if stays[cluster] else len(spans)):
            label = fringe_of(xyz, (spans[run, 0] + spans[run, 1]) // 2, fringe, walls)
            for point in range(spans[run, 0], spans[run, 1]):
                walls.labels[point] = label


@bare_kernel
def fringe_of(xyz: np.ndarray, point: int, fringe: float, walls: Walls) -> int:
    """The label of the first wall that has a point in its fringe, or -1."""
    surfaces, x, y, z = walls.surfaces, xyz[0, point], xyz[1, point], xyz[2, point]
    bits = surfaces.candidates[place_of(x, y, z, walls.directions)]
    for plane in range(len(surfaces.planes)):
        if bits >> plane & 1:
            target = target_of(surfaces, plane, bits, fringe)
            if is_on(target, x, y, z):
                return surfaces.labels[plane]
    return NONE
