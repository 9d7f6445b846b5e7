"""The course of a seeded drive: a sensor, its mounting, and a hazard or a safe scene.

The robot drives along the world's x. What it drives towards starts at x = 0.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from lin_dbscan_ros import Params
from lin_dbscan_ros.offline.simulation import (
    FLOOR,
    STEREO,
    TIME_OF_FLIGHT,
    WALLS,
    Camera,
    Gloss,
    Lidar,
    Noise,
    Room,
    Shape,
    Walker,
    box,
    cylinder,
    ellipsoid,
    floor,
    platform,
    ramp,
    stairs,
)

HAZARD = WALLS + 1  # The true label of what the robot must stop for.
ROBOT_HEIGHT = 1.4  # Metres.
WHEELBASE = 0.5  # Metres.
SPEED, RATE = 1.0, 5.0  # Metres and frames a second.
START, END = -3.0, -0.3  # The robot's first and last x.
SMALL_STEREO = Camera(columns=212, rows=120, fov_degrees=87, noise=STEREO)
SENSORS = {
    "structured light": Camera(columns=160, rows=120),
    "stereo": SMALL_STEREO,
    "time of flight": Camera(columns=160, rows=120, fov_degrees=70, noise=TIME_OF_FLIGHT),
    "voxel-filtered": replace(SMALL_STEREO, voxel=0.05),
    "16-beam lidar": Lidar(),
    "stereo 424×240": replace(SMALL_STEREO, columns=424, rows=240),
    "64×48": Camera(columns=64, rows=48, fov_degrees=70, noise=TIME_OF_FLIGHT),
    "8×8": Camera(columns=8, rows=8, fov_degrees=45, noise=Noise(0.008, 0.002, 0.02, 4.0)),
    "32-beam lidar": Lidar(rows=32, columns=512, fov_degrees=45),
    "64-beam lidar": Lidar(rows=64, columns=512, fov_degrees=45),
}
KNOWN = {"TF": 0.7, "height": 0.15, "nothing": 0.15}  # What is known of the mounting: shares.


@dataclass(frozen=True)
class Course:
    """All that a seed decides."""

    seed: int
    scene: str
    sensor: str
    known: str
    mount: Camera  # In base_footprint.
    params: Params
    room: Room
    path: np.ndarray  # (frames, 3): the robot's x, its z, and its pitch in radians, nose down.

    def __str__(self) -> str:
        mount, shiny = self.mount, ", shiny floor" if self.room.gloss else ""
        return (
            f"{self.seed}: {self.scene}{shiny}; {self.sensor} at {mount.height:.2f} m, "
            f"{mount.pitch_degrees:.0f}° down; knows {self.known}"
        )


def standing(length: float, width: float, height: float, y: float = 0.0) -> list[Shape]:
    """A box on the floor."""
    return [floor(), box((length / 2, y, height / 2), (length, width, height), HAZARD)]


def pole(radius: float, height: float, y: float = 0.0) -> list[Shape]:
    """An upright pole on the floor."""
    return [floor(), cylinder((radius, y, 0), (radius, y, height), radius, HAZARD)]


def thin(rng: Generator, step: float) -> list[Shape]:
    """A pole, from a chair's leg to a bollard."""
    return pole(*rng.uniform((0.01, 0.4, -0.15), (0.05, 1.8, 0.15)))


def low(rng: Generator, step: float) -> list[Shape]:
    """A box a little higher than the robot can climb."""
    return standing(*rng.uniform((0.1, 0.1, step + 0.02, -0.15), (0.5, 0.6, step + 0.15, 0.15)))


def lying(rng: Generator, step: float) -> list[Shape]:
    """A person who lies across the way."""
    trunk, y = rng.uniform((0.2, -0.3), (0.32, 0.3))
    return [
        floor(),
        ellipsoid((0.22, y, trunk / 2), (0.44, 0.9, trunk), HAZARD),
        ellipsoid((0.22, y + 0.55, 0.1), (0.18, 0.24, 0.2), HAZARD),
        *(
            cylinder((x, y - 0.3, 0.09), (x, y - 1.15, 0.06), 0.09, HAZARD, 0.05)
            for x in (0.12, 0.32)
        ),
    ]


def overhanging(rng: Generator, step: float) -> list[Shape]:
    """A barrier or a table top, with nothing under it."""
    length, thickness, height = rng.uniform((0.04, 0.03, 0.25), (0.8, 0.1, ROBOT_HEIGHT - 0.2))
    return [floor(), box((length / 2, 0, height), (length, 2.0, thickness), HAZARD)]


def raised(rng: Generator, step: float) -> list[Shape]:
    """A pallet, a kerb or stage, or stairs up."""
    rise = step + rng.uniform(0.03, 0.3)
    pallet, flight = standing(1.2, 1.0, max(0.144, step + 0.05)), stairs(0, 0.18, HAZARD, 8)
    return [pallet, stairs(0, rise, HAZARD), flight][rng.integers(3)]


def upright(rng: Generator, step: float) -> list[Shape]:
    """A wall, or a person who stands."""
    _, body = Walker(HAZARD, np.array([[0.2, 0.0]]), rng.uniform(0, math.tau)).at(0.0)
    return [standing(0.2, 12.0, 2.5), [floor(), *body]][rng.integers(2)]


def dropping(rng: Generator, step: float) -> list[Shape]:
    """A kerb, a loading dock, or stairs down."""
    kerb, dock = step + rng.uniform(0.03, 0.15), rng.uniform(0.5, 1.3)
    rise, steps = [(kerb, 1), (dock, 1), (0.18, 8)][rng.integers(3)]
    return stairs(0, -rise, HAZARD, steps)


HAZARDS: dict[str, Callable[[Generator, float], list[Shape]]] = {
    build.__name__: build for build in (thin, low, lying, overhanging, raised, upright, dropping)
}
SAFE = ("empty", "ramp up", "ramp down", "mat", "threshold", "shiny", "braking")
SCENES = (*HAZARDS, *SAFE)


def course(seed: int) -> Course:
    """Seeds take the scenes in turn, and then the sensors: any 140 in a row hold every pair."""
    rng = np.random.default_rng([seed, 3])
    scene = SCENES[seed % len(SCENES)]
    sensor = list(SENSORS)[seed // len(SCENES) % len(SENSORS)]
    known = str(rng.choice(list(KNOWN), p=list(KNOWN.values())))
    mount = mounted(SENSORS[sensor], rng)
    params = preset(mount, known)
    has_walls, shines = rng.random(2) < (0.7, 0.2)
    gloss = Gloss(*rng.uniform((0.01, 0.2, 0.0), (0.05, 0.7, 0.08)))
    if scene in HAZARDS:
        yaw = rng.uniform(-0.4, 0.4)
        shapes = [part.moved(0, 0, yaw) for part in HAZARDS[scene](rng, params.ground.max_step)]
        path = level_path(END)
    else:
        shapes, path = safe_scene(scene, params, rng)
    if has_walls or scene == "shiny":
        shapes += hall(rng)
    is_shiny = scene == "shiny" or (shines and scene in HAZARDS)
    room = Room(shapes, gloss=gloss if is_shiny else None)
    return Course(seed, scene, sensor, known, mount, params, room, path)


def mounted(sensor: Camera, rng: Generator) -> Camera:
    """The sensor at a random height and pitch.

    A camera sees the floor from 2.5 m or nearer, and its axis meets the floor at twice its least
    range or further.
    """
    roll = rng.uniform(-2, 2)
    if isinstance(sensor, Lidar):
        height, pitch = rng.uniform(0.25, 1.2), rng.choice([0, 0, rng.uniform(0, 15)])
    else:
        height = rng.uniform(0.15, 1.5)
        flattest = math.atan(height / 2.5) - math.atan(sensor.rows / 2 / sensor.intrinsics.fy)
        steepest = math.asin(min(height / (2 * sensor.noise.min_range), math.sin(math.pi / 4)))
        pitch = math.degrees(rng.uniform(max(flattest, 0), steepest))
    return replace(sensor, height=height, pitch_degrees=float(pitch), roll_degrees=roll)


def preset(mount: Camera, known: str) -> Params:
    """The sensor's preset, with nothing changed but what is known of the mounting."""
    told = {
        "TF": {"target_frame": "base_footprint"},
        "height": {"ground.sensor_height": mount.height},
    }
    return Params.load("lidar" if isinstance(mount, Lidar) else "kinect").updated(
        told.get(known, {})
    )


def level_path(end: float) -> np.ndarray:
    """A drive over level floor."""
    return np.arange(START, end, SPEED / RATE)[:, None] * (1.0, 0.0, 0.0)


def safe_scene(scene: str, params: Params, rng: Generator) -> tuple[list[Shape], np.ndarray]:
    """The ground and the robot's path. Slopes and steps are 30% to 90% of their limits."""
    share, path = rng.uniform(0.3, 0.9), level_path(END)
    if scene.startswith("ramp"):
        slope = math.radians(share * params.ground.max_slope) * (1 if scene == "ramp up" else -1)
        length, path = rng.uniform(1.5, 4.0), level_path(1.5)
        rear, front = (
            np.clip(path[:, 0] + wheel, 0, length) * math.tan(slope)
            for wheel in (-WHEELBASE / 2, WHEELBASE / 2)
        )
        path[:, 1], path[:, 2] = (rear + front) / 2, np.arctan((rear - front) / WHEELBASE)
        return ramp(0, length, slope), path
    shapes = [floor()]
    if scene in ("mat", "threshold"):
        length, width = rng.uniform(0.6, 1.5, 2) if scene == "mat" else (rng.uniform(0.04, 0.2), 12)
        cover = platform(0, length, share * params.ground.max_step, FLOOR, width)
        shapes.append(cover.moved(0, 0, rng.uniform(-0.4, 0.4)))
    if scene == "braking":  # The body dips, and swings back.
        path[6:11, 2] = math.radians(rng.uniform(1, 2)) * np.array([0.6, 1, 1, -0.5, 0.2])
    return shapes, path


def hall(rng: Generator) -> list[Shape]:
    """Four walls and a ceiling, all well out of the robot's way."""
    ahead, left, right, top = rng.uniform((4.5, 0.9, 0.9, 3.2), (9.0, 4.0, 4.0, 4.5))
    return [
        *(box((x, 0, 1), (0.2, 30, 12), WALLS) for x in (ahead, START - 2)),
        *(box((0, y, 1), (30, 0.2, 12), WALLS) for y in (left, -right)),
        box((0, 0, top), (30, 30, 0.2), WALLS),
    ]
