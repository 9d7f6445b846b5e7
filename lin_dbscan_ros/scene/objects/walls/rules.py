"""Tell whether a flat patch is a wall, a ceiling, or the face of some object.

A wall is the limit of the view: it rises out of sight, and nothing shows behind it from above. The
room shows above and beside a cupboard or a person.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.scene.objects.walls.patches import (
    Patch,
    Plane,
    Vector,
    dot,
    is_behind,
    is_past,
    offset,
    step_between,
)
from lin_dbscan_ros.scene.objects.walls.view import LEFT, NONE, RIGHT, UP, View

HEADROOM = 1.9  # Metres above the floor. People's shoulders and most furniture end below this.
OVERHEAD = 0.8  # Metres above the sensor: stands in for `HEADROOM` when the floor is unknown.
MIN_SIDE = 0.25  # Metres. Narrower is a post, and lower is a ledge.
TRUNK_WIDTH = 0.5  # Metres. No person is flat over more.
LOOK_ASIDE = 12  # Pixels. How far to search beside a patch for its end.
TOUCHING = 0.3  # Metres between neighbouring pixels of two walls that meet.


class Rules(NamedTuple):
    """What is known of the room, and the parameters."""

    up: Vector
    height: float  # Of the sensor above the floor, or NaN.
    tilt: float  # Radians by which a wall may lean, or a ceiling slope.
    min_height: float
    min_width: float
    sees_sky: bool  # No reading means open air, and not a dark ceiling: it is a lidar.


class Extent(NamedTuple):
    """A patch's size in metres."""

    upward: Vector  # Heights are along this. With no floor it lies in the plane: `up` is rough.
    width: float
    bottom: float  # Above the sensor.
    top: float


@inline
def rise_of(plane: Plane, rules: Rules) -> float:
    """1 for a ceiling, 0 for a wall, and -1 for a floor."""
    return plane.x * rules.up[0] + plane.y * rules.up[1] + plane.z * rules.up[2]


@bare_kernel
def extent_of(view: View, plane: Plane, pixels: np.ndarray, rules: Rules) -> Extent:
    """Measure a patch."""
    x, y, z = rules.up
    is_level = abs(rise_of(plane, rules)) > math.cos(math.pi / 4)
    if is_level:  # On a ceiling, any direction will do.
        x, y, z = (0.0, z, -y) if abs(x) < abs(y) else (z, 0.0, -x)
    off = plane.x * x + plane.y * y + plane.z * z
    x, y, z = x - off * plane.x, y - off * plane.y, z - off * plane.z
    length = math.sqrt(x * x + y * y + z * z)
    x, y, z = x / length, y / length, z / length
    upward = (x, y, z) if is_level or math.isnan(rules.height) else rules.up
    sideways = y * plane.z - z * plane.y, z * plane.x - x * plane.z, x * plane.y - y * plane.x
    left, right, bottom, top = np.inf, -np.inf, np.inf, -np.inf
    for pixel in pixels:
        across, height = dot(sideways, view.points, pixel), dot(upward, view.points, pixel)
        left, right = min(left, across), max(right, across)
        bottom, top = min(bottom, height), max(top, height)
    return Extent(upward, right - left, bottom, top)


@inline
def overhead(rules: Rules) -> float:
    """The height over the sensor from which things are above people's heads."""
    return OVERHEAD if math.isnan(rules.height) else HEADROOM - rules.height


@inline
def is_ceiling(plane: Plane, extent: Extent, rules: Rules) -> bool:
    """Whether a patch is level, overhead, and no mere lamp."""
    return (
        rise_of(plane, rules) > math.cos(rules.tilt)
        and plane.distance > overhead(rules)
        and min(extent.width, extent.top - extent.bottom) >= MIN_SIDE
    )


@bare_kernel
def is_wall(view: View, plane: Plane, extent: Extent, rules: Rules, patch: Patch) -> bool:
    """Whether a patch is upright, and is either very high or the limit of the view."""
    upright = abs(rise_of(plane, rules)) <= math.sin(rules.tilt)
    if not (upright and extent.top - extent.bottom >= MIN_SIDE):
        return False
    height = extent.top - extent.bottom if math.isnan(rules.height) else extent.top + rules.height
    if height >= rules.min_height and extent.width >= MIN_SIDE:
        return True
    left_open, left_wall = look_beside(view, plane, LEFT, patch)
    right_open, right_wall = look_beside(view, plane, RIGHT, patch)
    at_wall, enclosed = left_wall or right_wall, not (left_open or right_open)
    if extent.width < MIN_SIDE and extent.top > overhead(rules):
        return at_wall  # A door frame, a pipe, or the side of a pillar.
    topped, out_of_view = look_above(view, plane, patch)
    if topped:
        return False
    if extent.width >= rules.min_width:
        return out_of_view or (extent.top > overhead(rules) and not rules.sees_sky)
    return out_of_view and (
        height >= HEADROOM or (enclosed and (at_wall or extent.width >= TRUNK_WIDTH))
    )


@inline
def look_above(view: View, plane: Plane, patch: Patch) -> tuple[bool, bool]:
    """Along most of a patch's top: is the room seen behind it? Do readings go on out of view?"""
    columns = topped = out_of_view = 0
    for pixel in patch.pixels:
        last, above = pixel, view.links[pixel, UP]
        if above == NONE or patch.seed_of[above] != patch.seed_of[pixel]:
            while above != NONE and not is_past(plane, view, patch.free, above):
                last, above = above, view.links[above, UP]
            columns += 1
            topped += above != NONE
            out_of_view += above == NONE and view.rims[last, 1]
    return 2 * topped >= columns, 2 * out_of_view > columns


@inline
def look_beside(view: View, plane: Plane, side: int, patch: Patch) -> tuple[bool, bool]:
    """Along most of one side of a patch: is the room seen behind it? Does it touch a wall?"""
    points, rows, opens, walls = view.points, 0, 0, 0
    for pixel in patch.pixels:
        last = pixel
        for _ in range(LOOK_ASIDE):  # Over the rounded or uneven rest of the same thing.
            other = view.links[last, side]
            if other == NONE:
                rows, opens = rows + 1, opens + (not view.rims[last, 0])
                break
            if patch.seed_of[other] == patch.seed_of[pixel]:
                break
            on_wall, behind = (
                view.solid[other] and not patch.free[other],
                is_behind(plane, points, other),
            )
            if on_wall or behind or offset(plane, points, other) < -TOUCHING:
                x, y, z = step_between(points, last, other)
                rows, opens = rows + 1, opens + behind
                walls += on_wall and x * x + y * y + z * z < TOUCHING**2
                break
            last = other
    return 2 * opens >= rows, 2 * walls > rows
