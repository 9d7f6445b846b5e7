"""The ground that can be reached from one start plane, in a sample of a frame."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground.cells import make_grid
from lin_dbscan_ros.scene.ground.drops import find_drops, find_unseen, trace
from lin_dbscan_ros.scene.ground.grid import place
from lin_dbscan_ros.scene.ground.nearby import nearby_search
from lin_dbscan_ros.scene.ground.sample import median, sample
from lin_dbscan_ros.scene.ground.search import Candidate, PlaneSearch
from lin_dbscan_ros.scene.ground.summary import summarise
from lin_dbscan_ros.scene.ground.walk import Ability, walk

# Several readings in each cell, as far as the sensor is of use. A lidar fills more cells.
CAMERA_SAMPLE, LIDAR_SAMPLE = 8192, 24_576
PLANE_SAMPLE_SIZE = 2048
ROOM_AREA = 4.0  # m². No bed or table is larger in one piece.
CORRIDOR_AREA, CORRIDOR_LENGTH = 2.0, 2.5  # m² and m. Nor is one this large and this long.
SAME_HEIGHT, SAME_TILT = 0.015, math.radians(1)  # Two fits of one floor differ by less.
PLENTY_SHARE = 0.1  # Of a frame. A plane through less floor is too unsure to rely on.
TIE = 0.005  # Metres. Two start planes that are within this suit the nearest ground alike.
HEIGHT_ERROR = 0.02  # Share of the sensor's height by which a fitted plane may miss it.


class View:
    """An even sample of a frame's kept points, and a smaller one to search for planes."""

    def __init__(self, frame: Frame, earlier: np.ndarray) -> None:
        self.earlier = earlier  # `SeenGround.nearest` of the frame before.
        self.frame, self.params = frame, frame.params.ground
        self.is_lidar = frame.params.sensor.model == "lidar"
        self.points = sample(
            frame.xyz, frame.kept, LIDAR_SAMPLE if self.is_lidar else CAMERA_SAMPLE
        )
        step = -(-self.points.shape[1] // PLANE_SAMPLE_SIZE) or 1
        self.all_search = PlaneSearch(self.points[:, ::step].copy(), self.params.thickness)

    @cached_property
    def search(self) -> PlaneSearch:
        """The search for the start plane. A lidar's is among the ground right around it."""
        if self.is_lidar:
            return nearby_search(self.points, self.frame.up, self.params)
        return self.all_search

    def confirm(self, expected: np.ndarray) -> np.ndarray | None:
        """The plane fitted afresh, if plenty of floor lies right where it is expected."""
        found = self.all_search.near(expected)
        is_plenty = found.support >= max(
            PLENTY_SHARE * len(found.levels), self.all_search.min_support
        )
        return found.plane if is_plenty and is_same(found.plane, expected) else None

    def is_at(self, candidate: Candidate, height: float) -> bool:
        """Whether a plane passes within a step of a known `height` under the sensor."""
        is_typed = self.params.sensor_height  # A measured height is surer.
        error = HEIGHT_ERROR if is_typed else HEIGHT_ERROR / 4
        slack = max(self.params.max_step, self.params.thickness) + error * height
        return abs(candidate.height - height) <= slack


class Surface:
    """A grid that has been walked from `plane`, and its drop-offs."""

    def __init__(self, view: View, plane: np.ndarray) -> None:
        ground, self._drops = view.params, view.frame.params.drops
        self.plane, self._step = plane, float(ground.max_step)
        self.readings, sectors = place(view.points, plane)
        self.grid = make_grid(self.readings, sectors, self._step)
        ability = Ability(self._step, math.tan(math.radians(ground.max_slope)))
        walk(self.grid, ability, plane, view.earlier)
        self._edges = find_drops(self.readings, self.grid, ability, self._drops.max_range)
        self.has_drops = len(self._edges) > 1
        self._summary = summarise(self.grid, self._step)

    def edges(self) -> np.ndarray:
        """(m, 3) points along the drop-offs, in the cloud's frame."""
        edges = trace(self._edges[: None if self._drops.enabled else 0], self.readings.pose)
        if self._drops.enabled and self._drops.mark_unseen:
            unseen = find_unseen(self.readings, self.grid, self._drops.max_range)
            return np.vstack([edges, trace(unseen, self.readings.pose)])
        return edges

    def ground_share(self) -> float:
        """Of the sample."""
        return self._summary.readings / len(self.readings.cell)

    def near_error(self) -> float:
        """The median distance from the start plane to each sector's nearest bare layer."""
        return median(self._summary.near_errors)

    def is_underfoot(self) -> bool:
        """Whether the nearest surface in view lies within a step of the start plane."""
        return self.near_error() <= self._step + TIE

    @property
    def is_room_sized(self) -> bool:
        """Whether the ground before the first drop is too large to be furniture."""
        area, length = self._summary.area, self._summary.length
        return area >= ROOM_AREA or (area >= CORRIDOR_AREA and length >= CORRIDOR_LENGTH)


class Choice(NamedTuple):
    """Where the ground starts in one frame."""

    surface: Surface | None  # None: nothing is known of the ground.
    state: str  # As in `Ground`. An unsure surface gives edges, but removes nothing.
    reason: str = ""
    guessed: bool = False
    furniture: float = 0.0  # The sensor's height above a plane that was refused as furniture.


def better_start(view: View, fitted: Surface, expected: np.ndarray) -> Surface:
    """The walk from a fitted plane or from the expected one: whichever suits the nearest ground.

    A fit can straddle the floor and a ramp, or the two sides of a low step.
    """
    if is_same(fitted.plane, expected):
        return fitted
    other = Surface(view, expected)
    gain = other.near_error() - fitted.near_error()
    # The height is the surer half of a mounting. In a tie, a fit may correct only the tilt.
    moves_sensor = abs(fitted.plane[3] - expected[3]) > SAME_HEIGHT
    return fitted if gain > (TIE if moves_sensor else -TIE) else other


def is_within(angle: float, plane: np.ndarray, other: np.ndarray) -> bool:
    """Whether two planes are parallel to within `angle`."""
    (a, b, c), (x, y, z) = plane.tolist()[:3], other.tolist()[:3]
    return bool(a * x + b * y + c * z >= math.cos(angle))


def is_same(plane: np.ndarray, other: np.ndarray) -> bool:
    """Whether two planes differ no more than two fits of one floor do."""
    return abs(plane[3] - other[3]) <= SAME_HEIGHT and is_within(SAME_TILT, plane, other)


def unsure(reason: str) -> Choice:
    """No ground, and why."""
    return Choice(None, "unsure", reason)
