"""The start plane with no TF: each frame's own guess, unless the sensor has proved to be fixed.

A sensor on a robot sees the floor in the same place frame after frame. Only then does the past
count: against a stage or a desk that comes to fill the view, and against the yard below a dock. A
hand-held camera never earns that trust, so each of its frames is judged alone.
"""

import math

import numpy as np

from lin_dbscan_ros.scene.ground.guess import PARALLEL, guess_floor, is_under_sensor
from lin_dbscan_ros.scene.ground.mounting import MAX_BELOW_SHARE, MIN_RAMP_SHARE
from lin_dbscan_ros.scene.ground.plane import SINK
from lin_dbscan_ros.scene.ground.search import Level
from lin_dbscan_ros.scene.ground.surface import (
    PLENTY_SHARE,
    Choice,
    Surface,
    View,
    better_start,
    is_same,
    is_within,
    unsure,
)

HOLD_FRAMES = 60  # For so long a floor that is out of view is still assumed.
TRUST_PER_FRAME = 30  # Each frame that agrees overrules so many later ones.
FIRM_TRUST = 10 * TRUST_PER_FRAME  # No hand is steady for so many frames.
MAX_DESK_FRAMES = 300  # For so long a desk is still refused, once its edge has left the view.
CEILING_RATIO = 2.0  # A floor this many times further than a ceiling suggests a flipped sensor.
MIN_CEILING_DISTANCE = 1.2  # Metres from a robot's sensor to any room's ceiling.


class Memory:
    """The floor of earlier frames, and how far to trust it."""

    def __init__(self) -> None:
        self._plane: np.ndarray | None = None
        self._trust = 0  # For how many frames it may overrule another level.
        self._unseen = 0
        self._room_sized = False
        self._desk_height, self._desk_frames = 0.0, 0  # A plane that had things under it.

    def choose(self, view: View, level: Level) -> Choice:
        """The frame's own choice, or the remembered floor."""
        if (confirmed := self._confirm(view)) is not None:
            return confirmed
        own = self._judge_alone(view, level)
        if own.surface is None:
            return self._hold(view, level, own) or own
        plane, room_sized = own.surface.plane, own.surface.is_room_sized
        if self._plane is not None:
            rise, is_parallel = self._plane[3] - plane[3], is_within(PARALLEL, plane, self._plane)
            # At the old height but tilted, it is the floor of a robot that has tipped onto a ramp.
            if view.is_at(view.search.at(plane), self._plane[3]) and (is_parallel or self._trust):
                start = better_start(view, own.surface, self._plane) if self._trust else own.surface
                if start is not own.surface:
                    self._trust -= 1
                    return own._replace(surface=start)
                is_plenty = own.surface.ground_share() >= PLENTY_SHARE
                if is_same(plane, self._plane) and is_plenty and own.surface.is_underfoot():
                    self._trust += TRUST_PER_FRAME
                elif not view.params.sensor_height:
                    self._trust = max(self._trust - TRUST_PER_FRAME, 0)
                self._plane, self._unseen = plane, 0
                self._room_sized = self._room_sized or room_sized
                return own
            # A lower level overrules a small remembered plane, which was a desk after all.
            if self._trust and (rise > 0 or self._room_sized or not is_parallel):
                gap = f"{abs(rise):.1f} m {'above' if rise > 0 else 'below'}"
                gap = gap if is_parallel else "tilted against"
                old = self._remembered(
                    view, f"the plane in view is {gap} the ground of earlier frames"
                )
                # A tilted plane may also mean that the sensor was moved.
                if is_parallel or old.state == "found" or self._trust >= FIRM_TRUST:
                    self._trust -= 1
                    return old
        self._plane, self._room_sized, self._trust, self._unseen = plane, room_sized, 0, 0
        return own

    def _confirm(self, view: View) -> Choice | None:
        """The floor of a camera that has proved to be fixed, if it is plainly still in place.

        As with TF, no other plane need then be searched for.
        """
        if self._plane is None or self._trust < FIRM_TRUST or not self._room_sized or view.is_lidar:
            return None
        plane, height = view.confirm(self._plane), view.params.sensor_height
        if plane is None or (height and not view.is_at(view.search.at(plane), height)):
            return None
        surface = Surface(view, plane)
        if surface.ground_share() < PLENTY_SHARE or not surface.is_underfoot():
            return None
        self._plane, self._unseen, self._trust = plane, 0, self._trust + TRUST_PER_FRAME
        return Choice(surface, "found", guessed=not height)

    def _judge_alone(self, view: View, level: Level) -> Choice:
        if height := view.params.sensor_height:
            fits = [each for each in view.search.planes(level) if view.is_at(each, height)]
            if fits:
                return Choice(Surface(view, fits[0].plane), "found")
            tilt = math.degrees(level.tilt)
            return unsure(f"no plane within {tilt:.0f}° of level {height:g} m below the sensor")
        own = guess_floor(view, level, lambda each: is_under_sensor(each, level.up))
        if own.furniture:
            self._desk_height = own.furniture
            self._desk_frames = min(self._desk_frames + TRUST_PER_FRAME, MAX_DESK_FRAMES)
        elif own.surface and self._desk_frames and self._plane is None:
            plane = view.search.at(own.surface.plane)
            if view.is_at(plane, self._desk_height) and not own.surface.is_room_sized:
                self._desk_height, self._desk_frames = plane.height, self._desk_frames - 1
                return unsure("earlier frames showed things under the plane in view")
        if own.surface and self._plane is None and _may_be_ceiling(view, own.surface):
            return unsure(
                "the plane below the sensor may be a ceiling, as a much nearer one lies above: if "
                "the sensor is upside down, set `up`; if not, set ground.sensor_height"
            )
        return own

    def _hold(self, view: View, level: Level, own: Choice) -> Choice | None:
        """The remembered floor in a frame with none of its own, if it still fits."""
        if self._plane is None:
            return None
        if own.furniture and not self._room_sized:
            self._plane, self._trust = None, 0
            return None
        held = self._remembered(view, own.reason)
        if held.state == "found":
            self._unseen = 0
            return held if self._trust else None
        self._unseen += 1
        is_fixed = self._trust and (self._room_sized or view.params.sensor_height)
        planes = view.search.planes(level) if is_fixed else []
        if any(is_within(PARALLEL, each.plane, self._plane) for each in planes):
            return held  # Another level, parallel to the floor: the sensor has not turned.
        old = view.all_search.at(self._plane)
        cuts_through = old.count(-math.inf, -SINK) > MAX_BELOW_SHARE * max(old.support, 0)
        return held if self._unseen <= HOLD_FRAMES and not cuts_through else None

    def _remembered(self, view: View, reason: str) -> Choice:
        assert self._plane is not None
        settled = view.search.near(self._plane)
        is_seen = (
            settled.support >= view.search.min_support
            and view.is_at(settled, self._plane[3])
            and is_within(PARALLEL, settled.plane, self._plane)
        )
        surface = Surface(view, settled.plane if is_seen else self._plane)
        guessed = not view.params.sensor_height
        if is_seen or surface.ground_share() >= MIN_RAMP_SHARE:
            return Choice(surface, "found", guessed=guessed)
        return Choice(surface, "held", reason, guessed)


def _may_be_ceiling(view: View, floor: Surface) -> bool:
    """Whether a room-sized plane faces the floor from just above the sensor."""
    height = float(floor.plane[3])
    if height < MIN_CEILING_DISTANCE:
        return False
    above = view.all_search.planes(Level(-floor.plane[:3], 2 * PARALLEL))
    near = [each for each in above if 0 < each.height < height / CEILING_RATIO]
    return any(Surface(view, each.plane).is_room_sized for each in near)
