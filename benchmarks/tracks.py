"""Do ids stay with simulated people who cross paths?"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from benchmarks.harness import table, verdict
from benchmarks.harness.identity import Identities, idf1
from lin_dbscan_ros import Params, Segmenter, WorldHalf
from lin_dbscan_ros.offline.simulation import (
    Camera,
    Room,
    SimFrame,
    Walker,
    film,
    floor,
    random_room,
    snapshot,
)

PAGE = "quality"
ORDER = 60

FIRST_SEED = 1000  # The tracker was developed on seeds below this.
RATE, SECONDS = 15.0, 3.0
IN_SIGHT = 0.1  # Square metres. All of a person is about 0.6.
TARGET = 0.9
WALKING = 0.4  # Metres a second.
YAWS = {"overlap by 19°": 22.0, "just meet": 31.5, "leave 21° between them": 42.0}
CAMERAS = {
    "kinect": Camera(0.8, 5.0, columns=320, rows=240),
    "legs": Camera(0.35, 0.0, columns=320, rows=240),
}


def crossing(seed: int, camera: Camera) -> Iterator[SimFrame]:
    """Two people cross the view both ways at a slant, one 0.7 to 1.2 m behind the other."""
    rng = np.random.default_rng([seed, 3])
    near, behind, slant = rng.uniform((1.9, 0.7, -0.3), (2.8, 1.2, 0.3))
    walkers = []
    for label, middle, side in ((3, near, 1), (4, near + behind, -1)):
        speed, late, stature, girth = rng.uniform((0.7, -0.2, 1.5, 0.85), (1.3, 0.2, 1.95, 1.2))
        way = side * speed * SECONDS / 2 * np.array([math.sin(side * slant), math.cos(slant)])
        centre = np.array([middle, late])
        walker = Walker.straight(label, centre - way, centre + way, speed)
        walkers.append(replace(walker, stature=stature, girth=girth))
    room = replace(random_room(seed, SECONDS, furniture=0, people=0), walkers=walkers)
    return film(room, camera, round(RATE * SECONDS), seed=seed, rate=RATE)


def wandering(seed: int, camera: Camera) -> Iterator[SimFrame]:
    """Three people find their way among furniture and one another."""
    room = random_room(seed, SECONDS, people=3)
    return film(room, camera, round(RATE * SECONDS), seed=seed, rate=RATE)


def visible_areas(frame: SimFrame) -> dict[int, float]:
    """How many square metres of each person show, by label."""
    pixel_areas = np.nan_to_num(frame.true_depth.ravel() / frame.intrinsics.fx) ** 2
    return {p.label: float(pixel_areas[frame.truth == p.label].sum()) for p in frame.people}


def count(frames: Iterable[SimFrame], params: Params) -> Identities:
    """Match people with clusters by their points, frame by frame."""
    segmenter, counts = Segmenter(params), Identities()
    for frame in frames:
        ids = segmenter.segment(frame.cloud).ids()
        pairs, reports, shown = [], set(), 0
        for label, area in visible_areas(frame).items():
            own = frame.truth == label
            if area < IN_SIGHT:
                continue
            shown += 1
            numbers, shared = np.unique(ids[own], return_counts=True)
            number = int(numbers[shared.argmax()])
            if number:
                reports.add(number)
                if 2 * shared.max() > np.count_nonzero(own | (ids == number)):
                    pairs.append((label, number))
        counts.add(shown, len(reports), pairs)
    return counts


def speeds(seeds: Iterable[int], camera: Camera) -> list[str]:
    """With odometry: how often still clusters and walkers have a speed, and the walkers' error."""
    still, errors = [], []
    for seed in seeds:
        segmenter = Segmenter()
        for frame in wandering(seed, camera):
            result = segmenter.segment(replace(frame.cloud, to_fixed=frame.pose))
            walkers = {person.label: person.velocity for person in frame.people}
            for k, cluster in enumerate(result.clusters):
                labels, truth = np.unique(frame.truth[result.labels == k]).tolist(), None
                if not set(labels) & set(walkers):
                    still.append(cluster.velocity.any())
                elif len(labels) == 1 and cluster.size[2] > 1:
                    truth = walkers[labels[0]]
                if truth is not None and np.linalg.norm(truth) > WALKING:
                    error = np.linalg.norm(frame.pose[:3, :3] @ cluster.velocity - truth)
                    errors.append(error if cluster.velocity.any() else math.nan)
    shares = np.mean(still), np.isfinite(errors).mean()
    return [*(f"{share:.1%}" for share in shares), f"{np.nanmedian(errors):.2f}"]


def handover(seed: int, yaw: float, rate: float = RATE) -> tuple[bool, bool]:
    """Someone walks past two cameras that look `yaw` degrees to either side, and take turns.

    Return whether their cluster, and they as a person, leave with the id that they came with.
    """
    rng = np.random.default_rng([seed, 4])
    ahead, speed, height = rng.uniform((1.8, 0.7, 0.3), (3.0, 1.4, 0.8))
    walker = Walker.straight(9, (ahead, ahead), (ahead, -ahead), speed)
    room, world = Room([floor()], [walker]), WorldHalf()
    camera = replace(CAMERAS["legs"], height=height)
    cameras = [replace(camera, yaw_degrees=side * yaw) for side in (1, -1)]
    segmenters = [Segmenter(Params.load("legs"), world, name) for name in ("left", "right")]
    tracks, people = [], []
    for tick in range(int(2 * rate * 2 * ahead / speed)):
        shot = snapshot(room, cameras[tick % 2], tick / (2 * rate), rng)
        merged = world.merged(segmenters[tick % 2].segment(replace(shot.cloud, to_fixed=shot.pose)))
        if len(merged.clusters) and tick > rate:
            tracks.append(merged.clusters.id[merged.clusters.points.argmax()])
        people += merged.people.id.tolist()
    return bool(tracks[0] == tracks[-1]), len(set(people)) == 1


def run(quick: bool) -> str:
    """Score both presets on both kinds of scene."""
    seeds = range(FIRST_SEED, FIRST_SEED + (2 if quick else 12))
    rows = []
    for preset, camera in CAMERAS.items():
        params = Params.load(preset)
        crossed, wandered = (
            idf1([count(scene(seed, camera), params) for seed in seeds])
            for scene in (crossing, wandering)
        )
        figures = f"{crossed:.3f}", verdict(crossed >= TARGET), f"{wandered:.3f}"
        rows.append([f"`{preset}`", camera.height, *figures])
    header = [
        "Preset",
        "Camera height, m",
        "Two cross paths",
        f"≥ {TARGET}",
        "Three among furniture",
    ]
    driving = replace(CAMERAS["kinect"], speed=0.5, turn_degrees=10.0)
    moving = [
        [name, *speeds(seeds, camera)]
        for name, camera in (("Still", CAMERAS["kinect"]), ("Driving and turning", driving))
    ]
    kept = [
        [views, *np.sum([handover(seed, yaw) for seed in seeds], axis=0)]
        for views, yaw in YAWS.items()
    ]
    return f"""## Tracks

IDF1 of the clusters' ids on simulated people: {len(seeds)} rooms of each kind, {SECONDS:g} s at
{RATE:g} Hz and 320×240. A person counts while {IN_SIGHT} m² of them shows. The cluster that holds
most of their points is their report, and it matches at IoU above 0.5, so two people in one cluster
or one cut in two lose score as well. The Open3D recipe has no ids to compare.

{table(header, rows)}

Velocities in the rooms with furniture, with exact odometry and the default preset. A walker counts
while they are a cluster of their own, over 1 m tall, and faster than {WALKING} m/s.
They turn often.

{table(["Camera", "Still clusters with a speed", "Walkers with one", "Median error, m/s"], moving)}

Of {len(seeds)} simulated walkers who pass from one camera to another, 1.8 to 3 m away, so many
leave with the id that they came with. Each camera gives {RATE:g} Hz, under the `legs` preset.

{table(["The views", "As a cluster", "As a person"], kept)}"""
