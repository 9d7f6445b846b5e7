"""Guess the floor from one frame alone, when TF does not tell where it is.

A plane too large for furniture is the floor. A smaller one is the floor only if nothing lies under
it, since to take a desk for the floor would erase an obstacle.
"""

import math
from collections.abc import Callable

import numpy as np

from lin_dbscan_ros.scene.ground.nearby import MIN_LIDAR_HEIGHT
from lin_dbscan_ros.scene.ground.plane import CORE, SINK, measure_patch
from lin_dbscan_ros.scene.ground.sample import median
from lin_dbscan_ros.scene.ground.search import Candidate, Level, PlaneSearch
from lin_dbscan_ros.scene.ground.summary import points_under
from lin_dbscan_ros.scene.ground.surface import Choice, Surface, View, unsure

MAX_LEVELS = 4  # Desk, seat, platform, floor.
UNDER_SAMPLE = 512
MIN_UNDER_SHARE = 0.001  # Of a frame, seen past a plane's edge. Less is speckle.
MAX_DESK_DISTANCE = 1.2  # Metres under the sensor. A plane further down is more likely the floor,
PLAIN_UNDER_SHARE = 0.02  # and is refused only if this much of the frame lies under it.
PARALLEL = math.radians(3)  # Planes within this angle are two levels, not a floor and a ramp.
MIN_RIVAL_SHARE = 0.1  # Of the best plane's support.
MAX_SHARED = 0.4  # Of a rival's points, those that may lie on the best plane too.
MIN_SLIVER_HEIGHT = 0.5  # Metres. A lower camera sees much floor, or else none.
SEAT_DIAGONAL = 0.8  # Metres.
STRIP = 0.08  # Width over distance. The tilt of a narrower strip is a guess.
ON_ORIGIN = 0.05  # Metres. No sensor is this low: the cloud is in a frame such as base_footprint.
ON_ORIGIN_TILT = math.radians(5)  # Such a frame is level.
SCAN_JUMP = 0.1  # Share of the range. A flat laser scan changes less from one bearing to the next.

Allow = Callable[[Candidate], bool]


def is_under_sensor(candidate: Candidate, up: np.ndarray) -> bool:
    """Whether the sensor is above the plane, or the cloud's origin lies on it.

    That tells a wall from the floor when the camera looks 45° down: both are then tilted alike,
    but the sensor is under the wall's plane, as it is under a ceiling.
    """
    if abs(candidate.height) >= ON_ORIGIN:
        return candidate.height > 0
    if candidate.angle_to(up) > ON_ORIGIN_TILT:
        return False
    # A flat scan lies in such a plane too, and so do a lidar's level beams. All that is obstacles.
    points = candidate.inliers
    side = np.cross(up, points[:, 0])
    order = np.argsort(np.arctan2(side @ points, np.cross(side, up) @ points))
    ranges = np.linalg.norm(points, axis=0)[order]
    return float(np.median(np.abs(np.diff(ranges)) - SCAN_JUMP * ranges[1:])) > 0


def guess_floor(view: View, level: Level, allow: Allow) -> Choice:
    """Start from the main plane that is allowed, and step down while a lower one shows."""
    planes = list(filter(allow, view.search.planes(level)))
    if view.is_lidar:
        planes = [each for each in planes if each.height >= MIN_LIDAR_HEIGHT]
        if not planes:
            return _lidar_in_base_frame(view, level, allow)
    if not planes:  # A level camera may see only a sliver of floor, too little for the sample.
        order = np.argsort(level.up @ view.points)
        lowest = view.points.take(np.sort(order[:UNDER_SAMPLE]), axis=1)
        slivers = PlaneSearch(lowest, view.params.thickness).planes(level)
        slivers = [each for each in slivers if each.height >= MIN_SLIVER_HEIGHT]
        planes = [each for each in slivers if allow(each) and not _is_small(each)]
    if not planes:
        return unsure(
            f"no plane within {math.degrees(level.tilt):.0f}° of level below the sensor. If the "
            "floor is in view, the sensor may be upside down or on its side: set `up`"
        )
    found = planes[0] if view.is_lidar else _nearest(planes, math.radians(view.params.max_slope))
    for _ in range(MAX_LEVELS):
        surface = Surface(view, found.plane)
        if surface.is_room_sized:
            return Choice(surface, "found", guessed=True)
        under = points_under(surface.readings, surface.grid)
        step = under.shape[1] // UNDER_SAMPLE + 1
        below = PlaneSearch(under[:, ::step].copy(), view.params.thickness).planes(level)
        lower = next((one for one in below if allow(one) and _is_step_down(view, found, one)), None)
        if lower is None:
            break
        found = lower
    else:
        return unsure("level planes lie one under another, as on stairs")
    share = under.shape[1] / view.points.shape[1] * (under.shape[1] > 2)
    is_near = found.height < MAX_DESK_DISTANCE
    if share > PLAIN_UNDER_SHARE or (is_near and (surface.has_drops or share > MIN_UNDER_SHARE)):
        where = f"{found.height:.1f} m below the sensor"
        reason = f"things lie under the level plane {where}: it may be furniture"
        return unsure(reason)._replace(furniture=found.height * is_near)
    if _is_small(found):
        return unsure(
            f"the level plane {found.height:.1f} m below the sensor is as small as a seat"
        )
    return Choice(surface, "found", guessed=True)


def _lidar_in_base_frame(view: View, level: Level, allow: Allow) -> Choice:
    """With no ground under the origin, a lidar's cloud may have its origin on the ground."""
    for each in view.all_search.planes(level._replace(tilt=min(level.tilt, ON_ORIGIN_TILT))):
        is_bottom = each.count(-math.inf, -SINK) < MIN_RIVAL_SHARE / 2 * each.support
        if each.height < MIN_LIDAR_HEIGHT and is_bottom and allow(each):
            surface = Surface(view, each.plane)
            if surface.is_room_sized:
                return Choice(surface, "found", guessed=True)
    return unsure(
        f"too little bare ground within {math.degrees(level.tilt):.0f}° of level below the sensor. "
        "If it is upside down, set `up`; if the cloud is in odom or map, set sensor.frame"
    )


def _nearest(planes: list[Candidate], max_slope: float) -> Candidate:
    """The largest plane, unless it is a ramp, a stage or a leaning board beyond a nearer floor."""
    best = planes[0]
    for other in planes[1:]:
        angle = other.angle_to(best.plane)
        # A rival must be a surface of its own, and no slanted cut through the same one.
        highest = SINK if angle >= PARALLEL else math.inf  # Nor is a desk over the floor one.
        is_rival = other.share_between(best, -SINK, highest) < MAX_SHARED
        if not is_rival or other.support < MIN_RIVAL_SHARE * best.support or _is_small(other):
            continue
        is_bottom = other.count(-math.inf, -SINK) < MIN_RIVAL_SHARE * other.support
        if (is_bottom or angle <= max_slope) and _median_reach(other) < _median_reach(best):
            best = other
    return best


def _median_reach(candidate: Candidate) -> float:
    """The squared distance along the plane, from under the sensor to its points."""
    return median(np.square(candidate.inliers).sum(axis=0)) - candidate.height**2


def _is_step_down(view: View, upper: Candidate, lower: Candidate) -> bool:
    """Is `lower` a surface of its own, and not the noise or the sag of `upper`?"""
    whole, above = view.search.at(lower.plane), view.search.at(upper.plane)
    parted = whole.count(CORE, 3 * CORE) <= 1.5 * whole.count(-CORE, CORE) + 2
    return (
        parted
        and lower.height > min(upper.height, MIN_SLIVER_HEIGHT)
        and not _is_small(lower)
        and above.share_between(whole, 1, math.inf) > 0.5
    )


def _is_small(candidate: Candidate) -> bool:
    """A floor that fills the view is about as wide as it is far, however near that is."""
    length, width, distance = measure_patch(candidate.points, candidate.levels, candidate.plane)
    return math.hypot(width, length) < min(SEAT_DIAGONAL, distance) or not width >= STRIP * distance
