"""The navigation stage. An output is worked out only when someone asks for it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lin_dbscan_ros.clustering import cell_leaders
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.finder import Objects
from lin_dbscan_ros.scene.prepare.sensor_model import blank


@dataclass(frozen=True, eq=False)
class Navigation:
    """One frame's outputs for steering. The fields are in the sensor's own frame."""

    frame: Frame
    ground: Ground
    solid: np.ndarray  # (n,) bool: the readings that a robot must not hit.
    blocked: np.ndarray  # (m, 3) across the unseen directions of a doubted frame, if asked for.
    pose: np.ndarray = field(default_factory=lambda: np.eye(4))  # Into the result's frame.

    def in_frame(self, pose: np.ndarray) -> "Navigation":
        """The same, with its points given in another frame. `pose` is 4×4, into that frame."""
        return replace(self, pose=pose @ self.pose)

    @cached_property
    def cells(self) -> np.ndarray:
        """The index of one solid reading in each cell of side `gamma` that holds any."""
        solid = np.empty_like(self.frame.xyz)
        blank(self.frame.xyz, self.solid, solid)
        return cell_leaders(solid.T, self.frame.params.gamma)

    def obstacle_points(self) -> np.ndarray:
        """(m, 3) float32: the `cells`, then drop-off edges and blocked directions."""
        points = np.vstack([self.frame.xyz[:, self.cells].T, self.ground.edges, self.blocked])
        return (points @ self.pose[:3, :3].T + self.pose[:3, 3]).astype(np.float32)


class Navigator:
    """The navigation stage of one sensor."""

    def update(
        self, frame: Frame, ground: Ground, objects: Objects, blocked: np.ndarray | None = None
    ) -> Navigation:
        """Take in a frame. `blocked` is None if it is trusted, else `Doubt.blocked`."""
        if blocked is None or frame.params.obstacles.when_doubted != "block":
            blocked = np.zeros((0, 3))
        return Navigation(frame, ground, objects.solid, blocked)
