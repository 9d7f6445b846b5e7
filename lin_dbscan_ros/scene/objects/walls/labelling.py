"""Label the points of walls and ceilings: one pass, against the few planes in each direction."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import Rows, rows_from
from lin_dbscan_ros.jit.buffers import Scratch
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
    draw_view,
    place_of,
)
from lin_dbscan_ros.scene.prepare.sensor_model import Spacing

TILT = math.radians(15)  # A camera's bending of a wall, and the error of a known up.
ROUGH_TILT = math.radians(40)  # With neither a floor nor TF, the camera may be pitched this much.
BLOCK = 160  # Points that are tested against a plane at once.
MAX_GROUP = 16  # Consecutive points that share one look-up of their direction.
GROUP_PIXELS = 1.25  # They lie within a pixel of their middle one, and so among its candidates.
NO_MATCH = np.int32(0x7FFFFFFF)  # A match is a distance in 0.1 mm, times 256, plus a label.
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
        return runs.take(np.flatnonzero(stays))

    def clusters(self, scratch: Scratch) -> tuple[Runs, Runs]:
        """The runs of the walls, and those of the ceilings."""
        runs = find_runs(self.labels, scratch)
        used = np.flatnonzero(runs.points)
        is_ceiling = self.surfaces.is_ceiling[used]
        return runs.take(used[~is_ceiling]), runs.take(used[is_ceiling])


def find_walls(frame: Frame, ground: Ground, spacing: Spacing, solid: np.ndarray) -> Walls:
    """Find the walls and ceilings among the `solid` points."""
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
    surfaces = surfaces._replace(planes=surfaces.planes[:count])

    walls = Walls(directions, surfaces, np.full(len(solid), NONE, np.int8))
    is_image = sensor.model == "camera" and (spacing.in_scan_order or min(frame.cloud.shape) > 1)
    group = (
        int(np.clip(GROUP_PIXELS * PIXEL_ANGLE / spacing.angle, 1, MAX_GROUP)) if is_image else 1
    )
    block = np.empty(BLOCK + MAX_GROUP, np.uint32), np.empty(BLOCK, np.int32)
    label_points(frame.xyz, solid[: len(solid) if count else 0], group, block, walls)
    return walls


@bare_kernel
def label_points(xyz: np.ndarray, solid: np.ndarray, group: int, block: tuple, out: Walls) -> None:
    """Fill the labels. A `group` of consecutive points shares one look-up of its direction."""
    (bits, matches), surfaces = block, out.surfaces
    for first in range(0, len(solid), BLOCK):
        mask, wanted = solid[first : first + BLOCK], np.uint32(0)
        if not count_set(mask):
            continue
        for start in range(0, len(mask), group):
            end = min(start + group, len(mask))
            point = (start + end) // 2 if mask[(start + end) // 2] else start
            while point < end and not mask[point]:
                point += 1
            if point < end:
                found = surfaces.candidates[place_of(xyz, first + point, out.directions)]
                wanted |= found
                for step in range(MAX_GROUP):  # A fixed count is two vector stores.
                    bits[np.uint64(start + step)] = found
        if wanted & ~OVERHEAD_BIT:
            best = matches[: len(mask)]
            best[:] = NO_MATCH
            for plane in range(len(surfaces.planes)):
                if wanted >> plane & 1:
                    match_block(rows_from(xyz, first), bits, surfaces, plane, best)
            label_block(mask, best, out.labels[first:])


@inline
def count_set(mask: np.ndarray) -> np.uint8:
    """How many points of a block are set."""
    count = np.uint8(0)
    for point in range(len(mask)):
        count = np.uint8(count + np.uint8(mask[point]))
    return count


@inline
def match_block(
    rows: Rows, bits: np.ndarray, surfaces: Surfaces, plane: int, best: np.ndarray
) -> None:
    """Keep the better of each point's match so far, and its match with this plane."""
    (xs, ys, zs), target = rows, target_of(surfaces, plane, 1.0)
    for point in range(len(best)):
        best[point] = min(
            best[point], match_of(target, bits[point], xs[point], ys[point], zs[point])
        )


@inline
def label_block(mask: np.ndarray, best: np.ndarray, labels: np.ndarray) -> None:
    """Write the matches of the solid points. That of `NO_MATCH` comes out as -1."""
    for point in range(len(mask)):
        labels[point] = np.int8(best[point]) | np.int8(np.int8(mask[point]) - 1)


@inline
def target_of(surfaces: Surfaces, plane: int, tolerances: float) -> tuple:
    """A plane's bit and label, and its fields in float32 with the tolerance scaled."""
    row, scale = surfaces.planes[plane], np.float32(tolerances)
    fields = row[0], row[1], row[2], row[3], scale * row[4], scale * row[5]
    return np.uint32(1 << plane), np.int32(surfaces.labels[plane]), fields


@inline
def match_of(
    target: tuple, bits: np.uint32, x: np.float32, y: np.float32, z: np.float32
) -> np.int32:
    """How well a point matches a plane: less is better.

    Doors are set back, so there is more room behind it. Overhead the tolerance is doubled: there,
    cornices and pipes are part of the wall, and would tie together what reaches up to them.
    """
    bit, label, (a, b, c, distance, thickness, noise) = target
    behind = a * x + b * y + c * z - distance
    away = max(-behind, behind - thickness) * (
        np.float32(0.5) if bits >= OVERHEAD_BIT else np.float32(1)
    )
    excess = max(away - thickness, np.float32(0))
    is_on = excess * excess - noise * noise * (x * x + y * y + z * z) <= 0  # False on overflow.
    steps = np.int32(min(np.float32(100), abs(behind)) * np.float32(10_000))
    return only_if(is_on & (np.uint32(bits & bit) != np.uint32(0)), np.int32(steps << 8 | label))


@inline
def only_if(condition: bool, match: np.int32) -> np.int32:
    """`match`, or else `NO_MATCH`. An `if` would compile to masked stores, which are slow."""
    return np.int32(match | (np.int32(condition) - 1) & NO_MATCH)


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
    """The label of the nearest wall that has a point in its fringe, or -1."""
    surfaces, best = walls.surfaces, NO_MATCH
    bits = surfaces.candidates[place_of(xyz, point, walls.directions)]
    for plane in range(len(surfaces.planes)):
        target = target_of(surfaces, plane, fringe)
        best = min(best, match_of(target, bits, xyz[0, point], xyz[1, point], xyz[2, point]))
    return int(np.int8(best))
