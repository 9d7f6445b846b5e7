"""The ground of earlier frames: it overrules a desk that fills the view, and bridges gaps."""

import math

from lin_dbscan_ros.scene.ground.candidate import Candidate
from lin_dbscan_ros.scene.ground.plane import SINK
from lin_dbscan_ros.scene.ground.result import Unsure
from lin_dbscan_ros.scene.ground.search import MIN_SUPPORT, PlaneSearch

MAX_STEP = 0.05  # Metres that the sensor's height may change from one frame to the next.
MAX_TURN = math.radians(15)
ROOM_WIDTH = 2.0  # Metres. No furniture is this wide both ways...
PLATFORM_HEIGHT = 0.3  # ...but a platform, up to this high, may be.
TRUST_PER_FRAME = 30  # Trust is earned, so that a passing mistake is soon forgotten.
HOLD_FRAMES = 60
SUSPECT_FRAMES = 300


class Suspicion:
    """A plane that was taken for furniture before any floor had shown."""

    def __init__(self) -> None:
        self._height = math.nan
        self._frames = 0  # For how many frames it is still not taken for the floor.

    def note(self, height: float) -> None:
        """Things were seen under the plane that is this far below the sensor."""
        earlier = self._frames if abs(height - self._height) <= MAX_STEP else 0
        self._height, self._frames = height, min(earlier + TRUST_PER_FRAME, SUSPECT_FRAMES)

    def check(self, found: Candidate) -> None:
        """Raise `Unsure` if `found` is that plane, with its edge now out of view."""
        same = abs(found.height - self._height) <= MAX_STEP
        if self._frames and same and found.extent.width <= ROOM_WIDTH:
            self._height, self._frames = found.height, self._frames - 1
            raise Unsure("earlier frames showed things under the plane in view")


class Memory:
    """The last plane that was taken for the ground, and how far to trust it."""

    def __init__(self, first: Candidate) -> None:
        self._plane = first.plane
        self.trust = 0  # For how many frames it may overrule another plane.
        self._unseen = 0
        self._room_wide = first.extent.width > ROOM_WIDTH

    def follow(self, found: Candidate, search: PlaneSearch) -> "Memory":
        """The memory after a frame whose own choice is `found`. Raises `Unsure` to overrule it."""
        if self._continues(found, search):
            self._plane, self._unseen = found.plane, 0
            self.trust += TRUST_PER_FRAME
            self._room_wide = self._room_wide or found.extent.width > ROOM_WIDTH
            return self
        if self.trust and (objection := self._objection(found, search)):
            self.trust -= 1
            raise Unsure(objection)
        return Memory(found)

    def hold(self, search: PlaneSearch) -> Candidate | None:
        """The remembered plane in a frame that has no ground of its own, unless it fits no more."""
        self._unseen += 1
        held = self._still_seen(search)
        if held is not None:
            self._plane, self._unseen = held.plane, 0
            if self._room_wide:
                return held
        else:
            held = search.at(self._plane)
        cuts_through = held.count(-math.inf, -SINK) > 0.02 * max(held.support, 0)
        fits = not cuts_through and search.limits.allow(held)
        return held if fits and self._unseen <= HOLD_FRAMES else None

    def _continues(self, found: Candidate, search: PlaneSearch) -> bool:
        # The height is ill known from a far strip of floor, but the strip stays on the old plane.
        if abs(found.height - self._plane[3]) <= MAX_STEP:
            return True
        return search.at(found.plane).share_between(search.at(self._plane), -1, 1) > 0.8

    def _still_seen(self, search: PlaneSearch) -> Candidate | None:
        near = search.near(self._plane)
        close = abs(near.height - self._plane[3]) <= MAX_STEP
        return near if close and near.support >= MIN_SUPPORT and search.limits.allow(near) else None

    def _objection(self, found: Candidate, search: PlaneSearch) -> str:
        rise = self._plane[3] - found.height
        if rise < 0 and self._room_wide and self._still_seen(search):
            return "a lower level shows past the floor's edge"
        if found.extent.width > ROOM_WIDTH and abs(rise) > PLATFORM_HEIGHT:
            return ""
        if found.angle_to(self._plane) > MAX_TURN:
            return "the plane in view is tilted against the ground of earlier frames"
        if rise > 0:
            return f"the plane in view is {rise:.1f} m above the ground of earlier frames"
        return ""
