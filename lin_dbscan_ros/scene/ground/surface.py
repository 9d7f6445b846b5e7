"""The ground that can be reached from one start plane, in a sample of a frame."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground.drops import DROP_SIGMAS, find_drops, find_unseen, trace
from lin_dbscan_ros.scene.ground.grid import GROUND, RING_SCALE, SECTORS, make_grid, ring_range
from lin_dbscan_ros.scene.ground.nearby import nearby_search
from lin_dbscan_ros.scene.ground.sample import sample
from lin_dbscan_ros.scene.ground.search import Candidate, PlaneSearch
from lin_dbscan_ros.scene.ground.walk import Ability, walk

SAMPLE_SIZE = 16_384  # Several readings in each cell, as far as a camera is of use.
PLANE_SAMPLE_SIZE = 2048
ROOM_AREA = 4.0  # m². No bed or table is larger in one piece.
CORRIDOR_AREA, CORRIDOR_LENGTH = 2.0, 2.5  # m² and m. Nor is one this large and this long.
MIN_WIDTH = 0.5  # Metres. Narrower ground adds nothing to that length.
SAME_HEIGHT = 0.015  # Metres by which two fits of one floor may differ under the sensor.
HEIGHT_ERROR = 0.02  # Share of the sensor's height by which a fitted plane may miss it.


class View:
    """An even sample of a frame's kept points, and a smaller one to search for planes."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self.params = frame, frame.params.ground
        self.points = sample(frame.xyz, frame.kept, SAMPLE_SIZE)
        step = -(-self.points.shape[1] // PLANE_SAMPLE_SIZE) or 1
        self.all_search = PlaneSearch(self.points[:, ::step].copy(), self.params.thickness)
        self.search = self.all_search
        self.is_lidar = frame.params.sensor.model == "lidar"
        if self.is_lidar and self.points.size:
            self.search = nearby_search(self.points, frame.up, self.params)

    def is_at(self, candidate: Candidate, height: float) -> bool:
        """Whether a plane passes within a step of a known `height` under the sensor."""
        slack = max(self.params.max_step, self.params.thickness) + HEIGHT_ERROR * height
        return abs(candidate.height - height) <= slack


class Surface:
    """A grid that has been walked from `plane`, and its drop-offs."""

    def __init__(self, view: View, plane: np.ndarray) -> None:
        ground, self._drops = view.params, view.frame.params.drops
        self.plane, self._step = plane, ground.max_step
        self.grid = make_grid(view.points, plane, ground.max_step)
        ability = Ability(ground.max_step, math.tan(math.radians(ground.max_slope)))
        walk(self.grid, ability)
        self._edges = find_drops(self.grid, ability, self._drops.max_range)
        self.is_ground = self.grid.cells["state"] == GROUND

    def edges(self) -> np.ndarray:
        """(m, 3) points along the drop-offs, in the cloud's frame."""
        edges = trace(self._edges[: None if self._drops.enabled else 0], self.grid)
        if self._drops.enabled and self._drops.mark_unseen:
            unseen = trace(find_unseen(self.grid, self._drops.max_range), self.grid)
            return np.vstack([edges, unseen])
        return edges

    def cell_points(self) -> np.ndarray:
        """(m, 3) one reading from each cell of ground."""
        return self.grid.readings.points.T[self.grid.cells["farthest"][self.is_ground]]

    def ground_share(self) -> float:
        """Of the sample."""
        return float(self.grid.cells["count"][self.is_ground].sum()) / len(self.grid.readings.cell)

    def reached_share(self) -> float:
        """The share of sectors in which the nearest bare cell is ground."""
        cells = self.grid.cells
        first = ((cells["count"] > 0) & (cells["standing"] == 0)).argmax(axis=0)
        return float(self.is_ground[first, np.arange(len(first))].mean())

    @cached_property
    def falls(self) -> np.ndarray:
        """For each cell, whether its layer is plainly under the ground before it."""
        return self.grid.cells["falls"] > self._step + DROP_SIGMAS * self.grid.noise[:, None]

    @cached_property
    def is_room_sized(self) -> bool:
        """Whether the ground before the first drop is too large to be furniture."""
        before_drop = ~np.logical_or.accumulate(self.falls)
        counts = (self.is_ground & before_drop).sum(axis=1)
        radii = ring_range(np.arange(len(counts)))
        widths, depths = counts * radii * math.tau / SECTORS, 2 * np.sqrt(radii) / RING_SCALE
        area, length = float(widths @ depths), float(depths[widths >= MIN_WIDTH].sum())
        return area >= ROOM_AREA or (area >= CORRIDOR_AREA and length >= CORRIDOR_LENGTH)


class Choice(NamedTuple):
    """Where the ground starts in one frame."""

    surface: Surface | None  # None: nothing is known of the ground.
    state: str  # As in `Ground`. An unsure surface gives edges, but removes nothing.
    reason: str = ""
    guessed: bool = False
    furniture: float = 0.0  # The sensor's height above a plane that was refused as furniture.


def better_start(view: View, fitted: Surface, expected: np.ndarray) -> Surface:
    """The walk from a fitted plane, unless that misses the sensor's known height for no gain.

    A fit can straddle the floor and a ramp, or the two sides of a low step.
    """
    if abs(fitted.plane[3] - expected[3]) <= SAME_HEIGHT:
        return fitted
    other = Surface(view, expected)
    return other if other.reached_share() >= fitted.reached_share() else fitted


def unsure(reason: str) -> Choice:
    """No ground, and why."""
    return Choice(None, "unsure", reason)
