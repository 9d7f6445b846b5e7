"""Which plane of one frame is the floor: the one that nothing lies under."""

import math

import numpy as np

from lin_dbscan_ros.scene.ground.candidate import Candidate
from lin_dbscan_ros.scene.ground.edges import MIN_SHARE, shows_edge
from lin_dbscan_ros.scene.ground.plane import CORE, SINK
from lin_dbscan_ros.scene.ground.result import Furniture, Unsure
from lin_dbscan_ros.scene.ground.sample import sample
from lin_dbscan_ros.scene.ground.search import PlaneSearch
from lin_dbscan_ros.scene.ground.view import View

MAX_STOREYS = 4  # Desk, seat, platform, floor.
UNDER_SAMPLE = 512
RAMP_ANGLE = math.radians(5)
SEAT_DIAGONAL = 0.8  # Metres.
STRIP = 0.08  # Width over distance. The tilt of a narrower strip is a guess.


def find_floor(view: View) -> Candidate:
    """Start from the main plane, and step down for as long as a lower one shows."""
    found = _least_tilted(view.planes(), view.search.limits.up)
    for _ in range(MAX_STOREYS):
        under, count = sample(view.xyz, view.slab(found).under, UNDER_SAMPLE)
        share = count / view.count
        if share < MIN_SHARE:
            break
        below = PlaneSearch(under, view.search.limits)
        lower = next((one for one in below.planes() if _is_step_down(view, found, one)), None)
        if lower is not None:
            found = lower
        elif shows_edge(found, below.points, share):
            raise Furniture(found.height)
        else:
            break
    else:
        raise Unsure("level planes lie one under another, as on stairs")
    if _is_small(found):
        raise Unsure(f"the level plane {found.height:.1f} m below the sensor is as small as a seat")
    return found


def _least_tilted(planes: list[Candidate], up: np.ndarray) -> Candidate:
    """The largest plane, unless it is a ramp or a leaning board. Nothing lies under those."""
    best = planes[0]
    for other in planes[1:]:
        flatter = other.angle_to(up) < best.angle_to(up) - RAMP_ANGLE
        if flatter and other.count(-math.inf, -SINK) < 0.1 * other.support:
            best = other
    return best


def _is_step_down(view: View, upper: Candidate, lower: Candidate) -> bool:
    """Is `lower` a surface of its own, and not the noise or the sag of `upper`?"""
    whole, above = view.search.at(lower.plane), view.search.at(upper.plane)
    parted = whole.count(CORE, 3 * CORE) <= 1.5 * whole.count(-CORE, CORE) + 2
    return parted and not _is_small(lower) and above.share_between(whole, 1, math.inf) > 0.5


def _is_small(candidate: Candidate) -> bool:
    """A floor that fills the view is about as wide as it is far, however near that is."""
    width, length, distance = candidate.extent
    return math.hypot(width, length) < min(SEAT_DIAGONAL, distance) or width < STRIP * distance
