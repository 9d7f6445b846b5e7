"""The smallest obstacle and drop that each kind of sensor finds, by range."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.drives import HALF_WIDTH, drive, moved
from benchmarks.drives_courses import HAZARD, SENSORS, Course, pole, preset, standing
from benchmarks.harness import table
from lin_dbscan_ros.offline.simulation import Lidar, Room, Shape, floor, stairs

PAGE = "quality"
ORDER = 23
HEIGHT, PITCH = 0.5, 15.0  # Metres, and degrees down for a camera.
RANGES = (1.0, 2.0, 4.0)  # Metres.
OFFSETS = (-0.073, 0.011, 0.052)  # Metres further and to the left, so that no lucky beam decides.
SIZES = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 100)  # Centimetres.
NEAR = 0.5  # Metres from the thing within which an obstacle point counts.
THINGS: dict[str, Callable[[float], list[Shape]]] = {
    "Box": lambda size: standing(0.3, 0.3, size),
    "Pole": lambda size: pole(size / 2, 1.0),
    "Drop": lambda size: stairs(0, -size, HAZARD),
}


def marks(sensor: str, thing: str, shapes: list[Shape], distance: float, trial: int) -> bool:
    """Whether one frame from about `distance` before x = 0 gives an obstacle or an edge there."""
    mount = SENSORS[sensor]
    mount = replace(mount, height=HEIGHT, pitch_degrees=0 if isinstance(mount, Lidar) else PITCH)
    distance += OFFSETS[trial]
    shapes = [shape.moved(0, OFFSETS[trial]) for shape in shapes]
    path = np.array([[-distance, 0.0, 0.0]])
    (step,) = drive(Course(trial, "", sensor, "TF", mount, preset(mount, "TF"), Room(shapes), path))
    x, y, _ = (moved(step.result.ground.edges, mount.pose) if thing == "Drop" else step.obstacles).T
    return bool(((abs(x - distance) < NEAR) & (abs(y) < HALF_WIDTH)).any())


def smallest(sensor: str, thing: str, distance: float) -> str:
    """The least size that is marked in every trial, as is the next. The bare floor must not be."""
    trials = range(len(OFFSETS))
    if any(marks(sensor, thing, [floor()], distance, trial) for trial in trials):
        return "?"
    for size, larger in zip(SIZES, (*SIZES[1:], SIZES[-1])):
        scenes = (THINGS[thing](each / 100) for each in (size, larger))
        if all(
            marks(sensor, thing, scene, distance, trial) for scene in scenes for trial in trials
        ):
            return str(size)
    return "–"


def run(quick: bool) -> str:
    cases = [(thing, distance) for thing in THINGS for distance in RANGES]
    sensors = list(SENSORS)[: 2 if quick else None]
    rows = [[sensor, *(smallest(sensor, *case) for case in cases)] for sensor in sensors]
    return f"""## The smallest obstacle and drop

In centimetres: the height of a box 30 cm square, the width of a pole 1 m high, and the depth of a
drop. The sensors are those of the simulated drives, with their presets and TF, {HEIGHT:g} m high;
cameras look {PITCH:g}° down. Each figure is the least of {", ".join(map(str, SIZES))} that gets an
obstacle point, or for a drop an edge point, within {NEAR:g} m of it in each of {len(OFFSETS)}
single frames at about that range, as the next size does too. A dash means that none does, and "?"
that the bare floor gets points too. Steps up to `ground.max_step` are ground on purpose, and an
edge that is seen at a flatter angle than `ground.max_slope` could hide a ramp. More pixels find
thinner poles.

{table(["Sensor", *(f"{thing} at {distance:g} m" for thing, distance in cases)], rows)}"""
