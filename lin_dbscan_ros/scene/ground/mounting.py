"""The start plane when TF tells how the sensor is mounted. No other level ever takes its place."""

import math

import numpy as np

from lin_dbscan_ros.scene.ground.guess import guess_floor
from lin_dbscan_ros.scene.ground.plane import SINK
from lin_dbscan_ros.scene.ground.search import MIN_SUPPORT, Candidate, Level, PlaneSearch
from lin_dbscan_ros.scene.ground.surface import (
    SAME_HEIGHT,
    Choice,
    Surface,
    View,
    better_start,
    unsure,
)
from lin_dbscan_ros.scene.prepare.axes import Base

MAX_BASE_HEIGHT = 1.0  # Metres. No robot's base_link is higher above its floor.
PITCH_ERROR = math.radians(3)  # Of TF's up: calibration, and a body that dips as it brakes.
MAX_BELOW_SHARE = 0.05  # Of a frame. With no floor in view, more readings under it need a cause.
NEAR_PARTS = 4  # The nearest quarter of the readings shows the robot's own floor.
MIN_RAMP_SHARE = 0.25  # Of a frame. So much ground shows that an unseen start plane is right.
MIN_GROUND_SHARE = 0.02  # Of a frame. Less may be a chance cut through other things.


class Mounting:
    """Knows the floor's height in the robot's base frame, or learns it once and then holds it."""

    def __init__(self) -> None:
        self._floor_z: float | None = None

    def choose(self, view: View, base: Base) -> Choice:
        """Start from the floor in view if it is where TF puts it, else from that place itself."""
        up, sensor_z = base.pose[2, :3].astype(np.float64), float(base.pose[2, 3])
        level = Level(up, max(math.radians(view.params.max_slope), PITCH_ERROR))
        if view.params.sensor_height and not base.holds_cloud:
            self._floor_z = sensor_z - view.params.sensor_height
        elif base.is_footprint:
            self._floor_z = 0.0
        elif self._floor_z is None:
            floor = _first_floor(view, level, base)
            if not isinstance(floor, float):
                return floor
            self._floor_z = sensor_z - floor
        expected = np.append(up, sensor_z - self._floor_z)

        if (plane := view.confirm(expected)) is not None:
            return Choice(Surface(view, plane), "found")
        planes, settled = view.search.planes(level), view.search.near(expected)
        if settled.support >= view.search.min_support and settled.angle_to(up) <= level.tilt:
            planes.append(settled)
        fits = [each for each in planes if view.is_at(each, expected[3])]
        # A ramp that begins near the robot passes under it too. The floor is the more level one.
        fits.sort(key=lambda each: (each.angle_to(up) > PITCH_ERROR, -each.support))
        if fits:
            return Choice(better_start(view, Surface(view, fits[0].plane), expected), "found")
        return _without_floor(view, Surface(view, expected), planes)


def _first_floor(view: View, level: Level, base: Base) -> float | Choice:
    """The sensor's height above the floor, or why this frame does not tell it."""
    sensor_z = float(base.pose[2, 3])
    if sensor_z < view.params.max_step and not base.name.endswith("base_link"):
        lowest = math.inf  # The sensor's own level frame, which may be at any height.
    else:
        lowest = sensor_z + MAX_BASE_HEIGHT

    def is_under_base(each: Candidate) -> bool:
        return sensor_z - SAME_HEIGHT < each.height < lowest

    flat = level._replace(tilt=PITCH_ERROR)
    if lowest < math.inf:  # The robot stands on the level that the nearest readings show.
        nearest = _nearest_readings(view, level.up)
        if planes := list(filter(is_under_base, nearest.planes(flat))):
            return planes[0].height
    from_origin = Surface(view, np.append(level.up, sensor_z))
    if from_origin.ground_share() >= MIN_RAMP_SHARE:  # A ramp that starts from the origin's level.
        return Choice(from_origin, "found")
    guess = guess_floor(view, flat, is_under_base)
    if guess.surface:  # It is learned only if it begins at the near edge of the view.
        return float(guess.surface.plane[3]) if guess.surface.is_underfoot() else guess
    return unsure(
        f"no plane within {math.degrees(level.tilt):.0f}° of level at least {sensor_z:.1f} m below "
        "the sensor: check that TF agrees with the points' axes, or set ground.sensor_height"
    )


def _nearest_readings(view: View, up: np.ndarray) -> PlaneSearch:
    """A search among the readings whose rays go down most steeply."""
    points = view.search.points
    steepest = np.argsort(up @ points / np.linalg.norm(points, axis=0))
    picks = np.sort(steepest[: max(len(steepest) // NEAR_PARTS, 2 * MIN_SUPPORT)])
    return PlaneSearch(points.take(picks, axis=1), view.params.thickness)


def _without_floor(view: View, surface: Surface, planes: list[Candidate]) -> Choice:
    """The choice when no plane lies where TF puts the floor."""
    height = float(surface.plane[3])
    expected = view.all_search.at(surface.plane)
    cuts_through = expected.count(-math.inf, -SINK) > MAX_BELOW_SHARE * len(expected.levels)
    if surface.ground_share() >= (
        MIN_RAMP_SHARE if cuts_through and not planes else MIN_GROUND_SHARE
    ):
        return Choice(surface, "found")
    if other := next((each for each in planes if each.height > 0), None):
        side = "above" if other.height < height else "below"
        gap = abs(other.height - height)
        return Choice(surface, "held", f"the level in view is {gap:.2f} m {side} the robot's floor")
    if cuts_through:
        return Choice(
            surface,
            "unsure",
            "there are readings under the robot's floor, and none on it: a drop, or TF does not "
            "agree with the points' axes, as with a sensor mounted upside down",
        )
    return Choice(
        surface,
        "held",
        f"no floor shows {height:.2f} m below the sensor. If it should, check that TF agrees "
        "with the points' axes",
    )
