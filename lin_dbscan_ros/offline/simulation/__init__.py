"""Simulated sensors: ray-cast rooms with furniture and people, sensor noise, and true labels.

`simulate` gives a Kinect's frames of a seeded random room. For a scene of your own, put shapes and
walkers in a `Room`, and `film` it with a `Camera` or a `Lidar`. A `Robot` carries several.
"""

from lin_dbscan_ros.offline.simulation.camera import Camera, Lidar
from lin_dbscan_ros.offline.simulation.frames import SimFrame, film, simulate, snapshot
from lin_dbscan_ros.offline.simulation.furniture import FURNITURE
from lin_dbscan_ros.offline.simulation.noise import (
    LIDAR,
    STEREO,
    STRUCTURED_LIGHT,
    TIME_OF_FLIGHT,
    Gloss,
    Noise,
)
from lin_dbscan_ros.offline.simulation.robot import Robot, round_room
from lin_dbscan_ros.offline.simulation.room import Room, random_room
from lin_dbscan_ros.offline.simulation.shapes import (
    FLOOR,
    NO_READING,
    WALLS,
    Shape,
    box,
    cylinder,
    ellipsoid,
    floor,
    platform,
    ramp,
    stairs,
)
from lin_dbscan_ros.offline.simulation.walkers import Person, Walker

__all__ = [
    "FLOOR",
    "FURNITURE",
    "LIDAR",
    "NO_READING",
    "STEREO",
    "STRUCTURED_LIGHT",
    "TIME_OF_FLIGHT",
    "WALLS",
    "Camera",
    "Gloss",
    "Lidar",
    "Noise",
    "Person",
    "Robot",
    "Room",
    "Shape",
    "SimFrame",
    "Walker",
    "box",
    "cylinder",
    "ellipsoid",
    "film",
    "floor",
    "platform",
    "ramp",
    "random_room",
    "round_room",
    "simulate",
    "snapshot",
    "stairs",
]
