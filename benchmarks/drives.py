"""Seeded drives in the simulator, towards hazards and over safe floor.

`python -m benchmarks.drives 0:140` runs those seeds and lists the failures. With one seed it
prints each frame, and `--picture FILE.png` draws the first that went wrong.
"""

import argparse
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.drives_courses import (
    HAZARD,
    HAZARDS,
    KNOWN,
    RATE,
    ROBOT_HEIGHT,
    SCENES,
    SENSORS,
    Course,
    course,
)
from benchmarks.harness import table, verdict
from lin_dbscan_ros import Segmentation, Segmenter
from lin_dbscan_ros.offline.simulation import FLOOR, Lidar, SimFrame, snapshot

PAGE = "quality"
ORDER = 22
DRIVES, QUICK_DRIVES = 1120, 140
REACH, HALF_WIDTH = 2.0, 0.3  # Metres: the corridor ahead in which an obstacle stops the robot.
INSIDE = (
    0.05  # Metres by which a plain reading lies inside the corridor, and at most from the truth.
)
CLEARANCE, SIGMAS = (
    0.01,
    3,
)  # A plain reading clears `max_step` by these metres plus this much noise.
ENOUGH, ENOUGH_SPARSE = 10, 4  # Plain readings; and for voxels and images under SPARSE pixels.
SPARSE = 1000
FALSE_STOP_TARGET = 0.02


class Step(NamedTuple):
    """One frame of a drive. Points are in base_footprint."""

    x: float
    frame: SimFrame
    result: Segmentation
    obstacles: np.ndarray  # (m, 3) all that were reported.
    plain: bool  # The hazard is plainly seen.

    @property
    def stops(self) -> bool:
        """Whether the robot stops."""
        return bool(self.result.doubt or in_corridor(self.obstacles).any())


class Outcome(NamedTuple):
    """What happened on one drive."""

    course: Course
    seen: bool  # Some frame showed the hazard plainly.
    missed: bool  # None of those frames stopped the robot.
    lapsed: bool  # At least one of them did not.
    false_stop: bool  # The drive was safe, and a frame stopped the robot.


def in_corridor(points: np.ndarray, inside: float = 0.0) -> np.ndarray:
    """Which points are in the robot's way, by a margin."""
    x, y, z = points.T
    return (
        (x > 0)
        & (x < REACH - inside)
        & (abs(y) < HALF_WIDTH - inside)
        & (z < ROBOT_HEIGHT - inside)
    )


def moved(points: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """(n, 3) points through a 4×4 transform."""
    return points @ pose[:3, :3].T + pose[:3, 3]


def plainly_seen(frame: SimFrame, course: Course) -> bool:
    """Whether enough readings show the hazard. Only the simulator's truth decides."""
    mount, ground = course.mount, course.params.ground
    true = frame.true_cloud.xyz()
    on = np.flatnonzero(frame.truth == HAZARD)
    depth = np.linalg.norm(true[on], axis=1) if isinstance(mount, Lidar) else true[on, 2]
    noise = SIGMAS * mount.noise.sigma(depth)
    points = moved(true[on], mount.pose)
    z = points[:, 2]
    plain = np.linalg.norm(frame.cloud.xyz()[on] - true[on], axis=1) < INSIDE + noise
    plain &= abs(z) > ground.max_step + CLEARANCE + noise * abs(z - mount.height) / depth
    if course.scene == "dropping":
        floor = moved(true[frame.truth == FLOOR], mount.pose)
        last_floor = floor[in_corridor(floor), 0].max(initial=0.0)
        slope = math.tan(math.radians(ground.max_slope))
        plain &= -z > slope * (points[:, 0] - last_floor)
        plain &= mount.height - z > slope * np.hypot(points[:, 0], points[:, 1])
        points = points * (1, 1, 0) * (mount.height / (mount.height - z))[:, None]
    is_sparse = mount.voxel or mount.rows * mount.columns < SPARSE
    return (plain & in_corridor(points, INSIDE)).sum() >= (ENOUGH_SPARSE if is_sparse else ENOUGH)


def drive(course: Course) -> Iterator[Step]:
    """Segment each frame. The robot drives on after a stop, so that every frame is judged."""
    mount, segmenter = course.mount, Segmenter(course.params)
    rng = np.random.default_rng([course.seed, 4])
    for index, (x, z, pitch) in enumerate(course.path):
        view = replace(
            mount,
            x=x + mount.height * math.sin(pitch),
            height=z + mount.height * math.cos(pitch),
            pitch_degrees=mount.pitch_degrees + math.degrees(pitch),
        )
        frame = snapshot(course.room, view, index / RATE, rng)
        cloud = replace(frame.cloud, to_target=mount.pose if course.known == "TF" else None)
        result = segmenter.segment(cloud)
        plain = course.scene in HAZARDS and plainly_seen(frame, course)
        yield Step(x, frame, result, moved(result.obstacle_points(), mount.pose), plain)


def outcome(seed: int) -> Outcome:
    """Run the drive of a seed."""
    route = course(seed)
    plain, stops = np.array([(step.plain, step.stops) for step in drive(route)]).T
    seen, lapsed = plain.any(), (plain & ~stops).any()
    false_stop = route.scene not in HAZARDS and stops.any()
    return Outcome(route, seen, seen and not (plain & stops).any(), lapsed, false_stop)


def counts(outcomes: Sequence[Outcome]) -> list[int]:
    """The columns of the tables."""
    hazards = sum(each.course.scene in HAZARDS for each in outcomes)
    seen, missed, lapsed, stopped = (sum(each[k] for each in outcomes) for k in range(1, 5))
    return [hazards, seen, missed, lapsed, len(outcomes) - hazards, stopped]


def tables(outcomes: Sequence[Outcome]) -> str:
    """The counts by sensor, by scene, and by what is known of the mounting."""
    rows = [
        [name, *counts([each for each in outcomes if getattr(each.course, field) == name])]
        for field, names in (("sensor", SENSORS), ("scene", SCENES), ("known", KNOWN))
        for name in names
    ]
    header = ["Sensor, scene, or what is known", "Hazards", "Plainly seen", "Missed", "Lapsed"]
    return table([*header, "Safe drives", "Stopped"], [*rows, ["All", *counts(outcomes)]])


def seeds_of(outcomes: Sequence[Outcome], failed: Callable[[Outcome], bool]) -> str:
    """The seeds of the drives that failed in one way."""
    return ", ".join(str(each.course.seed) for each in outcomes if failed(each)) or "none"


def run(quick: bool) -> str:
    outcomes = [outcome(seed) for seed in range(QUICK_DRIVES if quick else DRIVES)]
    _, _, missed, _, safe, stopped = counts(outcomes)
    return f"""## Simulated drives

{len(outcomes):,} seeded drives at 1 m/s and {RATE:g} frames a second, from 3 m before a hazard or a
safe scene. Cameras are 0.15–1.5 m high and look 0–45° down; lidars are 0.25–1.2 m high. Each has
its preset, and knows its mounting from TF, knows only `ground.sensor_height`, or knows nothing.
Cameras have 160×120 or 212×120 pixels unless their name says otherwise. Safe ramps, mats and
thresholds reach 90% of `ground.max_slope` and `ground.max_step`. Braking pitches the body by 1–2°
that TF does not know of. A fifth of the hazards stand on a shiny floor.

A frame stops the robot if it is doubted, or has an obstacle point in a corridor {REACH:g} m long,
{2 * HALF_WIDTH:g} m wide and {ROBOT_HEIGHT:g} m high. A hazard is **plainly seen** in a frame that
has {ENOUGH} true readings of it ({ENOUGH_SPARSE} for voxels and 8×8), {INSIDE * 100:g} cm inside
the corridor, and further from the floor's level than `ground.max_step` plus {CLEARANCE * 100:g} cm
plus {SIGMAS} standard deviations of the sensor's noise in height. For a drop, their rays must cross
the floor's level inside the corridor, and no ramp within `ground.max_slope` may explain them: both
the ray and the line from the last reading of the floor are steeper. A hazard is **missed** if no
such frame stops the robot, and has **lapsed** if any such frame does not. Hazards that are never
plainly seen are not judged.

{tables(outcomes)}

Target: no hazard missed: {verdict(not missed)}. At most {FALSE_STOP_TARGET:.0%} of safe drives \
stop: {stopped / safe:.1%}, {verdict(stopped <= FALSE_STOP_TARGET * safe)}.

`python -m benchmarks.drives SEED` replays one drive.

- Missed: {seeds_of(outcomes, lambda each: each.missed)}.
- Only lapsed: {seeds_of(outcomes, lambda each: each.lapsed and not each.missed)}.
- Stopped for nothing: {seeds_of(outcomes, lambda each: each.false_stop)}."""


def replay(seed: int, picture: str | None) -> None:
    """Print each frame of one drive, and draw the first that went wrong, or else the last."""
    route = course(seed)
    print(route)
    steps, wrong = list(drive(route)), []
    for step in steps:
        ground, ahead = step.result.ground, step.obstacles[in_corridor(step.obstacles)]
        is_wrong = step.plain > step.stops if route.scene in HAZARDS else step.stops
        wrong += [step] * is_wrong
        nearest = f" from {ahead[ahead[:, 0].argmin()].round(2)}" if len(ahead) else ""
        print(
            f"x {step.x:5.2f} {'plain' * step.plain:5} {'WRONG' * is_wrong:5} {len(ahead):4} points"
            f"{nearest}; ground {ground.state} {ground.height:.2f} m",
            ground.reason,
            step.result.doubt,
        )
    if picture:
        draw((wrong or steps[-1:])[0], route, picture)


def draw(step: Step, route: Course, path: str) -> None:
    """A frame's readings from above, and those of the corridor from the side."""
    from matplotlib.figure import Figure

    figure = Figure((12, 9), layout="constrained")
    points, is_ground = moved(step.frame.cloud.xyz(), route.mount.pose), step.result.ground.mask
    layers = {"ground": points[is_ground], "other": points[~is_ground], "obstacle": step.obstacles}
    for axes, axis in zip(figure.subplots(2), (1, 2)):
        for (name, layer), style in zip(layers.items(), ("g.", "k.", "rx")):
            shown = layer[abs(layer[:, 1]) < (HALF_WIDTH if axis == 2 else 1.5)]
            axes.plot(shown[:, 0], shown[:, axis], style, markersize=3, label=name)
        axes.set(xlim=(0, 5), ylim=(-1.5, 1.5) if axis == 1 else (-0.8, 0.8), ylabel="xyz"[axis])
    axes.legend()
    figure.suptitle(f"{route}; x = {step.x:.2f} m")
    figure.savefig(path)


def main() -> None:
    """Run the seeds of the command line."""
    parser = argparse.ArgumentParser("python -m benchmarks.drives", description=__doc__)
    parser.add_argument("seeds", help="one seed, or FIRST:END")
    parser.add_argument("--only", nargs="+", default=[], help="words that a course must hold")
    parser.add_argument("--picture", help="with one seed: a PNG file to draw")
    args = parser.parse_args()
    if ":" not in args.seeds:
        replay(int(args.seeds), args.picture)
        return
    seeds = range(*map(int, args.seeds.split(":")))
    outcomes = [outcome(s) for s in seeds if all(word in str(course(s)) for word in args.only)]
    for each in outcomes:
        if each.lapsed or each.false_stop:
            print("missed" if each.missed else "lapsed" if each.lapsed else "stopped", each.course)
    print(tables(outcomes))


if __name__ == "__main__":
    main()
