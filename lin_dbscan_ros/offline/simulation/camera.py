"""Where the simulated sensor stands, and the rays that it casts."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np

from lin_dbscan_ros.offline.simulation.noise import LIDAR, STRUCTURED_LIGHT, Noise
from lin_dbscan_ros.offline.simulation.shapes import rotation
from lin_dbscan_ros.scene.cloud import Intrinsics

OPTICAL_AXES = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
FOCAL_WIDTHS = 525.0 / 640.0  # A Kinect's focal length, in widths of its image.


@dataclass(frozen=True)
class Camera:
    """A pinhole depth camera, by default a Kinect. With no angles it looks along world x."""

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
    fov_degrees: float | None = None  # Across the image. None: a Kinect's.
    noise: Noise = STRUCTURED_LIGHT
    voxel: float = 0.0  # Metres. Above 0, the cloud is voxel-filtered, and so unorganised.
    frame_id: str = "camera_depth_optical_frame"
    axes: ClassVar[np.ndarray] = OPTICAL_AXES

    @property
    def intrinsics(self) -> Intrinsics:
        """Focal lengths and centre, in pixels."""
        focal = FOCAL_WIDTHS * self.columns
        if self.fov_degrees is not None:
            focal = self.columns / 2 / math.tan(math.radians(self.fov_degrees) / 2)
        return Intrinsics(focal, focal, (self.columns - 1) / 2, (self.rows - 1) / 2)

    @property
    def rays(self) -> np.ndarray:
        """(3, rows, columns): the point that each pixel sees at a depth of 1."""
        return pinhole_rays(self.rows, self.columns, self.intrinsics)

    @property
    def pose(self) -> np.ndarray:
        """4×4, into the world. A camera's frame is optical: x right, y down, z forward."""
        pose = np.eye(4)
        pose[:3, :3] = (
            rotation(2, math.radians(self.yaw_degrees))
            @ rotation(1, math.radians(self.pitch_degrees))
            @ rotation(0, math.radians(self.roll_degrees))
            @ self.axes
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


@dataclass(frozen=True)
class Lidar(Camera):
    """A spinning lidar with a row for each beam, by default a VLP-16. Its frame has z up."""

    pitch_degrees: float = 0.0
    columns: int = 900
    rows: int = 16
    fov_degrees: float = 30.0  # From the lowest beam to the highest.
    noise: Noise = LIDAR
    frame_id: str = "lidar"
    axes: ClassVar[np.ndarray] = np.eye(3)

    @property
    def intrinsics(self) -> Intrinsics:
        """Columns and rows a radian, and those that look straight ahead."""
        down = (self.rows - 1) / math.radians(self.fov_degrees)
        return Intrinsics(self.columns / math.tau, down, self.columns / 2, (self.rows - 1) / 2)

    @property
    def rays(self) -> np.ndarray:
        """(3, rows, columns) unit vectors."""
        return spinning_rays(self.rows, self.columns, self.fov_degrees)


@lru_cache(maxsize=4)
def pinhole_rays(rows: int, columns: int, lens: Intrinsics) -> np.ndarray:
    """Rays through the pixels, with z = 1."""
    row, column = np.indices((rows, columns))
    return np.stack([(column - lens.cx) / lens.fx, (row - lens.cy) / lens.fy, np.ones(row.shape)])


@lru_cache(maxsize=4)
def spinning_rays(rows: int, columns: int, fov_degrees: float) -> np.ndarray:
    """Evenly spaced beams from the top down, each turning clockwise from behind."""
    around, up = np.meshgrid(
        np.linspace(math.pi, -math.pi, columns, endpoint=False),
        np.radians(np.linspace(fov_degrees / 2, -fov_degrees / 2, rows)),
    )
    return np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
