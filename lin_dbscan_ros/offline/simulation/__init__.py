"""A simulated Kinect: ray-cast rooms with furniture and people, sensor noise, and true labels.

`simulate` gives frames of a seeded random room. For a scene of your own, put shapes and walkers
in a `Room`, and `film` it with a `Camera`.
"""

from lin_dbscan_ros.offline.simulation.camera import Camera
from lin_dbscan_ros.offline.simulation.frames import SimFrame, film, simulate
from lin_dbscan_ros.offline.simulation.furniture import FURNITURE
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
)
from lin_dbscan_ros.offline.simulation.walkers import Person, Walker

__all__ = [
    "FLOOR",
    "FURNITURE",
    "NO_READING",
    "WALLS",
    "Camera",
    "Person",
    "Room",
    "Shape",
    "SimFrame",
    "Walker",
    "box",
    "cylinder",
    "ellipsoid",
    "film",
    "floor",
    "random_room",
    "simulate",
]
