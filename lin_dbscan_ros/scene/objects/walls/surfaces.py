"""Search the coarse image for walls and ceilings, and mark where each may be seen."""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.objects.walls.patches import (
    Noise,
    Patch,
    Plane,
    Vector,
    dot,
    grow_patch,
    is_on,
    is_past,
    lies_along,
    offset,
    seed_plane,
    tolerance,
)
from lin_dbscan_ros.scene.objects.walls.rules import (
    HEADROOM,
    Rules,
    extent_of,
    is_ceiling,
    is_wall,
    overhead,
    rise_of,
)
from lin_dbscan_ros.scene.objects.walls.view import LEFT, NONE, UP, View

# Pixels to the left, right, top and bottom of a seed. The widest give the most exact planes, and
# come first. The last fits a strip of wall that is two pixels wide.
SEED_ARMS = ((4, 4, 4, 4), (2, 2, 2, 2), (1, 1, 1, 1), (0, 1, 2, 2))
SEED_TILT = 0.3  # Radians by which noise may tilt a seed further than its patch.
MAX_VISITS = 8  # For each pixel, on average. It bounds the time on curved surfaces.
MIN_PIXELS = 9
MAX_PLANES = 31  # Each has a bit in `Surfaces.candidates`.
OVERHEAD_BIT = np.uint32(1 << MAX_PLANES)  # The last bit: the pixel is above people's heads.
MAX_HIDDEN = 0.125  # Turns (45°) for which a wall may be wholly hidden, and then go on.
CLOSE_BEHIND = 1.0  # Metres. A wall that shows further back is seen through a window or a door.
SAME_WALL = math.cos(math.radians(20))  # A camera bends a wall, so that it takes several planes.


class Surfaces(NamedTuple):
    """The planes of the walls and ceilings."""

    planes: np.ndarray  # (k, 6) float32: the fields of each `Plane`.
    is_ceiling: np.ndarray  # (k,) bool.
    labels: np.ndarray  # (k,) int8: the first plane of the same wall or ceiling.
    candidates: np.ndarray  # (rows, columns) uint32: bit k is set where plane k may be seen.


@bare_kernel
def find_surfaces(view: View, rules: Rules, noise: Noise, work: Patch, out: Surfaces) -> int:
    """Fill `out`, and return the number of planes."""
    for pixel in range(len(work.free)):
        if dot(rules.up, view.points, pixel) + rules.height > HEADROOM:
            out.candidates[view.places[pixel, 0], view.places[pixel, 1]] = OVERHEAD_BIT
    count, visits = 0, MAX_VISITS * len(work.free)
    for arms in SEED_ARMS:
        for seed in range(len(work.free)):
            if work.seed_of[seed] != NONE or not work.free[seed]:
                continue
            plane = seed_plane(view, work.free, seed, arms, noise)
            if not (
                plane.distance > 0 and rise_of(plane, rules) > -math.sin(rules.tilt + SEED_TILT)
            ):
                continue
            plane, size = grow_patch(view, seed, plane, noise, work)
            patch = Patch(work.pixels[:size], work.seed_of, work.free, work.sums)
            extent = extent_of(view, plane, patch.pixels, rules)
            ceiling = is_ceiling(plane, extent, rules)
            if size >= MIN_PIXELS and (ceiling or is_wall(view, plane, extent, rules, patch)):
                out.is_ceiling[count], out.labels[count] = (
                    ceiling,
                    label_for(view, plane, patch, count, out),
                )
                for field in range(len(plane)):
                    out.planes[count, field] = plane[field]
                claim = Claim(plane, np.uint32(1 << count), patch, out.candidates)
                if ceiling:
                    claim_ceiling(view, claim)
                else:
                    claim_wall(view, extent.upward, max(extent.top, overhead(rules)), claim)
                count += 1
            visits -= size
            if visits < 0 or count == len(out.planes):
                return count
    return count


@inline
def label_for(view: View, plane: Plane, patch: Patch, count: int, surfaces: Surfaces) -> int:
    """The label of an earlier plane that a patch continues, or else a new one."""
    for other in range(count):
        x, y, z, distance = surfaces.planes[other, :4]
        if plane.x * x + plane.y * y + plane.z * z > SAME_WALL:
            for pixel in patch.pixels:
                if surfaces.candidates[view.places[pixel, 0], view.places[pixel, 1]] >> other & 1:
                    step = abs(dot((x, y, z), view.points, pixel) - distance)
                    if step < 2 * tolerance(plane, view.points, pixel):
                        return surfaces.labels[other]
    return count


class Claim(NamedTuple):
    """A new plane, and the arrays in which it takes its pixels."""

    plane: Plane
    bit: np.uint32
    patch: Patch
    candidates: np.ndarray


@inline
def claim_pixel(view: View, pixel: int, claim: Claim) -> None:
    """Take a pixel. The plane may also be seen in the eight around it."""
    (rows, columns), (row, column) = claim.candidates.shape, view.places[pixel]
    claim.patch.free[pixel] = False
    for near in range(max(row - 1, 0), min(row + 2, rows)):
        for beside in (column - 1, column + 0, column + 1 - columns):
            claim.candidates[near, beside] |= claim.bit


@bare_kernel
def belongs_to(plane: Plane, view: View, pixel: int) -> bool:
    """Whether a pixel shows the plane itself, and no surface that crosses it."""
    return (
        view.solid[pixel]
        and is_on(plane, view.points, pixel)
        and lies_along(plane, view, pixel, LEFT)
        and lies_along(plane, view, pixel, UP)
    )


@bare_kernel
def claim_ceiling(view: View, claim: Claim) -> None:
    """Take all pixels on the plane: nothing else is that high."""
    for pixel in range(len(view.solid)):
        if belongs_to(claim.plane, view, pixel):
            claim_pixel(view, pixel, claim)


@bare_kernel
def claim_wall(view: View, upward: Vector, top: float, claim: Claim) -> None:
    """Take a patch, and follow its plane to both sides, behind furniture, until it ends."""
    columns, start = claim.candidates.shape[1], view.places[claim.patch.pixels[0], 1]
    left = right = 0
    for pixel in claim.patch.pixels:
        turn = (view.places[pixel, 1] - start + columns + columns // 2) % columns - columns // 2
        left, right = max(left, -turn), max(right, turn)
    for step, own in ((-1, left), (1, right)):
        hidden = 0
        for passed in range(step > 0, columns // 2 + 1):
            column = (start + step * passed + columns) % columns
            seen, is_open = claim_column(view, column, passed <= own, (upward, top), claim)
            hidden = 0 if seen or passed <= own else hidden + 1
            if hidden > (0 if is_open else MAX_HIDDEN * columns):
                break


@inline
def claim_column(
    view: View, column: int, within: bool, limit: tuple[Vector, float], claim: Claim
) -> tuple[bool, bool]:
    """Take a wall's pixels from the top down. Return whether there are any, and an opening.

    Below an opening, take only the patch's own: someone may stand in a door. Below another wall
    that shows close behind, take none: someone stands in front of that. `within` the patch's
    columns, the wall may also show through gaps that are smaller than a pixel.
    """
    (upward, top), (plane, bit, patch, candidates), points = limit, claim, view.points
    seen = is_open = False
    for row in range(len(view.pixel_at)):
        pixel = view.pixel_at[row, column]
        if pixel == NONE:
            continue
        if is_past(plane, view, patch.free, pixel):
            behind = offset(plane, points, pixel)
            # Where the ray crosses the plane, it may be above the wall.
            if dot(upward, points, pixel) * plane.distance < top * (plane.distance + behind):
                is_open = True
                if view.solid[pixel] and not patch.free[pixel] and behind < CLOSE_BEHIND:
                    break
        elif patch.seed_of[pixel] == patch.pixels[0] or (
            not is_open and belongs_to(plane, view, pixel)
        ):
            seen = True
            claim_pixel(view, pixel, claim)
        elif within and not is_open:
            candidates[row, column] |= bit
    return seen, is_open
