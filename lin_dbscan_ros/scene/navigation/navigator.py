"""The navigation stage. An output is worked out only when someone asks for it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.ground.result import no_points
from lin_dbscan_ros.scene.navigation.cells import solid_cells
from lin_dbscan_ros.scene.navigation.clearing import Clearer
from lin_dbscan_ros.scene.navigation.memory import Memory, Moment
from lin_dbscan_ros.scene.navigation.scan import Scan, make_scan
from lin_dbscan_ros.scene.navigation.sightings import moved, within
from lin_dbscan_ros.scene.navigation.view import View, Viewer
from lin_dbscan_ros.scene.objects.finder import Objects

FRAME_SECONDS = 1 / 30  # Between frames that have no stamp.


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
    def view(self) -> View | None:
        """The range image; None if the frame is doubted."""
        return (
            self.viewer.view(self.frame, self.ground, self.solid, self.cells)
            if self.trusted
            else None
        )

    @cached_property
    def cell_points(self) -> np.ndarray:
        """(m, 3) the readings that `cells` lists."""
        return np.ascontiguousarray(self.frame.xyz.take(self.cells, axis=1).T, np.float64)

    @property
    def to_fixed(self) -> np.ndarray:
        """4×4, into the fixed frame. With none, the sensor is taken to stand still."""
        pose = self.frame.cloud.to_fixed
        return np.eye(4) if pose is None else pose

    @property
    def other_points(self) -> np.ndarray:
        """(m, 3) the obstacles that are no readings of this frame."""
        return np.vstack([self.ground.edges, self.remembered, self.blocked])

    @cached_property
    def ray_ends(self) -> np.ndarray:
        """(m, 3) the ends of the clearing rays."""
        if self.view is None:
            return no_points()
        marks = within(self.cell_points, self.frame.params.obstacles.max_range)
        return self.clearer.rays(self.view, marks, self.to_fixed, self.seconds)


@dataclass(frozen=True, eq=False)
class Navigation:
    """One frame's outputs for steering."""

    local: Surroundings
    pose: np.ndarray = field(default_factory=lambda: np.eye(4))  # From the sensor's frame.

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
        points = np.vstack([self.local.cell_points, self.local.other_points])
        return moved(points, self.pose).astype(np.float32)

    def clearing_points(self) -> np.ndarray:
        """(m, 3) float32: the ends of rays from the sensor that are known to be free."""
        return moved(self.local.ray_ends, self.pose).astype(np.float32)

    def scan(self) -> Scan:
        """The nearest obstacle or edge on each bearing, in a level frame."""
        local = self.local
        view = local.view  # First, so that the reach includes this frame.
        return make_scan(
            local.frame, local.ground, local.solid, local.other_points, view, local.viewer.reach
        )


class Navigator:
    """The navigation stage of one sensor."""

    def __init__(self) -> None:
        self._viewer, self._clearer, self._memory = Viewer(), Clearer(), Memory()
        self._seconds = 0.0
        self._fixed_frame: str | None = None

    def update(
        self, frame: Frame, ground: Ground, objects: Objects, blocked: np.ndarray | None = None
    ) -> Navigation:
        """Take in a frame. `blocked` is None if it is trusted, else `Doubt.blocked`."""
        cloud, params = frame.cloud, frame.params.obstacles
        stamp = cloud.stamp_ns
        self._seconds = self._seconds + FRAME_SECONDS if stamp is None else stamp / 1e9
        if self._fixed_frame != frame.params.fixed_frame:
            self._fixed_frame = frame.params.fixed_frame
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
            self._clearer.note_blocked(blocked, local.to_fixed)
        if cloud.to_fixed is not None and params.memory_time > 0:
            if local.view is None:
                local.remembered = self._memory.recall(self._seconds, cloud.to_fixed)
            else:
                labels = objects.labels[local.cells]
                now = Moment(self._seconds, cloud.to_fixed, local.view, local.cell_points, labels)
                local.remembered = self._memory.update(now, ground, params)
        return Navigation(local)
