"""Where the simulated camera stands, and its lens."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lin_dbscan_ros.messages.depth import Intrinsics
from lin_dbscan_ros.offline.simulation.shapes import rotation

OPTICAL_AXES = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
FOCAL_WIDTHS = 525.0 / 640.0  # A Kinect's focal length, in widths of its image.


@dataclass(frozen=True)
class Camera:
    """A pinhole camera with a Kinect's field of view. With no angles it looks along world x."""

    height: float = 0.8
    pitch_degrees: float = 10.0  # Positive looks down.
    roll_degrees: float = 0.0
    yaw_degrees: float = 0.0
    x: float = 0.0
    y: float = 0.0
    columns: int = 640
    rows: int = 480
    speed: float = 0.0  # Metres a second, forward.
    turn_degrees: float = 0.0  # A second, to the left.

    @property
    def intrinsics(self) -> Intrinsics:
        """Focal lengths and centre, in pixels."""
        focal = FOCAL_WIDTHS * self.columns
        return Intrinsics(focal, focal, (self.columns - 1) / 2, (self.rows - 1) / 2)

    @property
    def pose(self) -> np.ndarray:
        """4×4, from the optical frame (x right, y down, z forward) into the world."""
        pose = np.eye(4)
        pose[:3, :3] = (
            rotation(2, math.radians(self.yaw_degrees))
            @ rotation(1, math.radians(self.pitch_degrees))
            @ rotation(0, math.radians(self.roll_degrees))
            @ OPTICAL_AXES
        )
        pose[:3, 3] = self.x, self.y, self.height
        return pose

    def after(self, seconds: float) -> "Camera":
        """The camera once it has driven along its arc for so long."""
        half_turn = math.radians(self.turn_degrees) * seconds / 2
        chord = self.speed * seconds * float(np.sinc(half_turn / math.pi))
        bearing = math.radians(self.yaw_degrees) + half_turn
        return replace(
            self,
            x=self.x + chord * math.cos(bearing),
            y=self.y + chord * math.sin(bearing),
            yaw_degrees=self.yaw_degrees + self.turn_degrees * seconds,
        )
