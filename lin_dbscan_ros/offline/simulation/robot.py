"""A robot that carries several sensors, and a room to drive it in."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lin_dbscan_ros.offline.simulation.camera import Camera, Lidar
from lin_dbscan_ros.offline.simulation.frames import SimFrame, snapshot
from lin_dbscan_ros.offline.simulation.furniture import FURNITURE
from lin_dbscan_ros.offline.simulation.noise import STEREO, TIME_OF_FLIGHT
from lin_dbscan_ros.offline.simulation.room import WALL_HEIGHT, Room
from lin_dbscan_ros.offline.simulation.shapes import FLOOR, WALLS, box, floor
from lin_dbscan_ros.offline.simulation.walkers import TICK, Walker

THREE_SENSORS = {
    "front": Camera(
        0.5,
        10,
        x=0.25,
        columns=424,
        rows=240,
        fov_degrees=87,
        noise=STEREO,
        frame_id="front_optical_frame",
    ),
    "rear": Camera(
        0.5,
        10,
        yaw_degrees=180,
        x=-0.25,
        columns=320,
        rows=240,
        fov_degrees=70,
        noise=TIME_OF_FLIGHT,
        frame_id="rear_optical_frame",
    ),
    "lidar": Lidar(0.7),
}
HALF_ROOM = 4.0  # Metres from the middle of `round_room` to its walls.
FURNITURE_RADIUS, WALK_RADIUS = 3.1, 1.9  # Metres from the middle.
WALK_SPEED = 1.2  # Metres a second.


@dataclass(frozen=True)
class Robot:
    """Sensors by name, each placed in base_footprint. The robot starts at the world's origin."""

    sensors: Mapping[str, Camera] = field(default_factory=THREE_SENSORS.copy)
    speed: float = 0.0  # Metres a second, forward.
    turn_degrees: float = 0.0  # A second, to the left.

    def film(
        self, room: Room, frames: int = 1, *, seed: int = 0, rate: float = 10.0
    ) -> Iterator[dict[str, SimFrame]]:
        """A frame of each sensor, `rate` times a second.

        Each cloud has `to_target` into base_footprint, and `to_fixed` into the world.

        >>> list(next(Robot().film(round_room(seed=0, seconds=1))))
        ['front', 'rear', 'lidar']
        """
        rng = np.random.default_rng([seed, 2])
        start = Camera(speed=self.speed, turn_degrees=self.turn_degrees)
        for index in range(frames):
            base, shots = start.after(index / rate), {}
            for name, mount in self.sensors.items():
                frame = snapshot(room, carried(mount, base), index / rate, rng)
                cloud = replace(frame.cloud, to_target=mount.pose, to_fixed=frame.pose)
                shots[name] = replace(frame, cloud=cloud)
            yield shots


def carried(mount: Camera, base: Camera) -> Camera:
    """The sensor in the world, when the robot has the place and the yaw of `base`."""
    cos, sin = math.cos(math.radians(base.yaw_degrees)), math.sin(math.radians(base.yaw_degrees))
    x, y = base.x + cos * mount.x - sin * mount.y, base.y + sin * mount.x + cos * mount.y
    return replace(mount, x=x, y=y, yaw_degrees=base.yaw_degrees + mount.yaw_degrees)


def round_room(seed: int, seconds: float) -> Room:
    """Four walls and furniture all round the origin, and a person who walks round it."""
    rng = np.random.default_rng([seed, 0])
    wall = box((HALF_ROOM + 0.1, 0, WALL_HEIGHT / 2), (0.2, 2 * HALF_ROOM, WALL_HEIGHT), WALLS)
    shapes = [floor(), *(wall.moved(0, 0, side * math.pi / 2) for side in range(4))]
    names = {FLOOR: "floor", WALLS: "walls"}
    for place, (name, build) in enumerate(FURNITURE.items()):
        label, bearing = len(names) + 1, math.tau * place / len(FURNITURE)
        piece = (part.moved(FURNITURE_RADIUS, 0, math.pi / 2) for part in build(rng, label))
        shapes += [part.moved(0, 0, bearing) for part in piece]
        names[label] = name
    bearings = np.arange(math.ceil(seconds / TICK) + 2) * TICK * WALK_SPEED / WALK_RADIUS - 1.0
    walker = Walker(
        len(names) + 1, WALK_RADIUS * np.column_stack([np.cos(bearings), np.sin(bearings)])
    )
    return Room(shapes, [walker], names | {walker.label: "person"})
