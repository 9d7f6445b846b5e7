"""The navigation stage. An output is worked out only when someone asks for it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lin_dbscan_ros.scene.frame import IDENTITY, Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.ground.result import no_points
from lin_dbscan_ros.scene.navigation.cells import solid_cells
from lin_dbscan_ros.scene.navigation.clearing import Clearer
from lin_dbscan_ros.scene.navigation.memory import Memory, Moment
from lin_dbscan_ros.scene.navigation.points import as_rows, move, moved, taken, within
from lin_dbscan_ros.scene.navigation.sample import Sample, sample_readings, solid_readings
from lin_dbscan_ros.scene.navigation.scan import Scan, make_scan
from lin_dbscan_ros.scene.navigation.sightings import Station
from lin_dbscan_ros.scene.navigation.view import Survey
from lin_dbscan_ros.scene.navigation.viewer import Viewer
from lin_dbscan_ros.scene.objects.finder import Objects
from lin_dbscan_ros.scene.prepare.clock import FRAME_SECONDS

NO_XYZ = np.zeros((3, 0), np.float32)


@dataclass(eq=False)
class Surroundings:
    """What one frame shows, in the sensor's own frame."""

    frame: Frame
    ground: Ground
    solid: np.ndarray  # (n,) bool: the readings that a robot must not hit.
    seconds: float
    trusted: bool
    viewer: Viewer
    clearer: Clearer
    blocked: np.ndarray = field(default_factory=no_points)  # Across a doubted frame's blind side.
    remembered: np.ndarray = field(default_factory=no_points)

    @cached_property
    def cells(self) -> np.ndarray:
        """The index of one solid reading in each cell of side `gamma` that holds any."""
        return solid_cells(self.frame, self.solid)

    @cached_property
    def cell_xyz(self) -> np.ndarray:
        """(3, m) the readings that `cells` lists."""
        return taken(self.frame.xyz, self.cells)

    @cached_property
    def in_range(self) -> np.ndarray:
        """Which of the `cells` are near enough to be cleared or remembered."""
        return within(self.cell_xyz, self.frame.params.obstacles.max_range)

    @cached_property
    def near_xyz(self) -> np.ndarray:
        """(3, k) their readings."""
        return taken(self.cell_xyz, self.in_range)

    @cached_property
    def sample(self) -> Sample:
        """The readings that the range image and the scan are made from."""
        if not self.trusted:
            return solid_readings(self.frame, self.solid)
        return sample_readings(self.frame, self.ground, self.solid, self.cell_xyz)

    @cached_property
    def survey(self) -> Survey | None:
        """The range image; None if the frame is doubted."""
        return self.viewer.survey(self.frame, self.ground, self.sample) if self.trusted else None

    @cached_property
    def station(self) -> Station:
        """The sensor in the fixed frame."""
        return Station.at(self.seconds, self.frame.cloud.to_fixed)

    @property
    def other_xyz(self) -> np.ndarray:
        """(3, m) the obstacles that are no readings of this frame."""
        parts = [each for each in (self.ground.edges, self.remembered, self.blocked) if len(each)]
        return as_rows(np.concatenate(parts)) if parts else NO_XYZ

    @cached_property
    def ray_ends(self) -> np.ndarray:
        """(m, 3) float32: the ends of the clearing rays."""
        if self.survey is None:
            return np.zeros((0, 3), np.float32)
        return self.clearer.rays(self.survey, self.near_xyz, self.station)


@dataclass(frozen=True, eq=False)
class Navigation:
    """One frame's outputs for steering."""

    local: Surroundings
    pose: np.ndarray = field(default_factory=IDENTITY.copy)  # From the sensor's frame.

    @classmethod
    def of(cls, frame: Frame, ground: Ground, solid: np.ndarray, trusted: bool) -> "Navigation":
        """The outputs of a frame on its own, with no memory."""
        return cls(Surroundings(frame, ground, solid, 0.0, trusted, Viewer(), Clearer()))

    @property
    def solid(self) -> np.ndarray:
        """(n,) bool: the readings that a robot must not hit."""
        return self.local.solid

    def in_frame(self, pose: np.ndarray) -> "Navigation":
        """The same, with its points given in another frame. `pose` is 4×4, into that frame."""
        return Navigation(self.local, pose @ self.pose)

    def obstacle_points(self) -> np.ndarray:
        """(m, 3) float32: solid cells, drop-off edges, remembered and blocked points, in order."""
        cells, others = self.local.cell_xyz, self.local.other_xyz
        if not others.size:
            return moved(cells, self.pose)
        points = np.empty((cells.shape[1] + others.shape[1], 3), np.float32)
        move(cells, self.pose, points[: cells.shape[1]])
        move(others, self.pose, points[cells.shape[1] :])
        return points

    def clearing_points(self) -> np.ndarray:
        """(m, 3) float32: the ends of rays from the sensor that are known to be free."""
        return moved(as_rows(self.local.ray_ends), self.pose)

    def scan(self) -> Scan:
        """The nearest obstacle or edge on each bearing, in a level frame."""
        local = self.local
        survey = local.survey  # First, so that the reach includes this frame.
        return make_scan(
            local.frame, local.ground, local.sample, local.other_xyz, survey, local.viewer.reach
        )


class Navigator:
    """The navigation stage of one sensor."""

    def __init__(self) -> None:
        self._viewer, self._clearer, self._memory = Viewer(), Clearer(), Memory()
        self._seconds = 0.0
        self._tracking_frame: str | None = None

    def update(
        self, frame: Frame, ground: Ground, objects: Objects, blocked: np.ndarray | None = None
    ) -> Navigation:
        """Take in a frame. `blocked` is None if it is trusted, else `Doubt.blocked`."""
        stamp, params = frame.cloud.stamp_ns, frame.params.obstacles
        self._seconds = self._seconds + FRAME_SECONDS if stamp is None else stamp / 1e9
        if self._tracking_frame != frame.params.tracking_frame:
            self._tracking_frame = frame.params.tracking_frame
            self._clearer, self._memory = Clearer(), Memory()
        local = Surroundings(
            frame,
            ground,
            objects.solid,
            self._seconds,
            blocked is None,
            self._viewer,
            self._clearer,
        )
        if blocked is not None and params.when_doubted == "block":
            local.blocked = blocked
            self._clearer.note_blocked(as_rows(blocked), local.station)
        if frame.has_odometry and params.memory_time > 0:
            if local.survey is None:
                local.remembered = self._memory.recall(local.station)
            else:
                labels = objects.labels.take(local.cells.take(local.in_range))
                now = Moment(local.station, local.survey, local.near_xyz, labels)
                local.remembered = self._memory.update(now, ground, params)
        return Navigation(local)
