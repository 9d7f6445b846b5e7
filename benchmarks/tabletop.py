"""Touching objects on real table scenes, beside the Open3D recipe: object F1 and frame time."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.harness import data_folder, milliseconds, race, table, verdict
from benchmarks.harness.recipe import load_open3d, recipe_per_point, run_recipe
from benchmarks.pictures import SIZE, save
from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.drawing.pictures import draw
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.scoring.metrics import ObjectCounts, count_objects
from lin_dbscan_ros.offline.simulation import Camera, Room, box, cylinder, ellipsoid, film, floor

PAGE = "quality"
ORDER = 30
TARGET_F1, FRAME_SECONDS = 0.93, 1 / 30
VOXELS = (0.002, 0.003, 0.005)
HEADER = ["", "Object F1", "Precision", "Recall", "Whole-object F1", "Median ms", "Slowest ms"]
OURS: dict[str, dict[str, object]] = {
    "`tabletop`": {},
    "`creases.angle` 15°": {"creases.angle": 15},
    "`creases.angle` 35°": {"creases.angle": 35},
    "`creases.rejoin` on": {"creases.rejoin": True},
    "Creases off": {"creases.enabled": False},
}
Scene = tuple[np.ndarray, np.ndarray]  # Points, and their true labels.


def ours(name: str, xyz: np.ndarray) -> Callable[[], np.ndarray]:
    segmenter = Segmenter(Params.load("tabletop").updated(OURS[name]))
    return lambda: segmenter.segment(xyz).labels


def recipe(voxel: float, thickness: float, xyz: np.ndarray) -> Callable[[], object]:
    return lambda: run_recipe(xyz, voxel, thickness)


def score(scenes: list[Scene], labels: list[np.ndarray]) -> tuple[ObjectCounts, ObjectCounts]:
    """Counts for the labels as they are, and for whole objects, which are the labels' tens."""
    pieces = wholes = ObjectCounts()
    for (_, truth), found in zip(scenes, labels):
        pieces += count_objects(truth, found, first_object=20)
        wholes += count_objects(truth // 10, found, first_object=2)
    return pieces, wholes


def read_scenes() -> list[Scene]:
    return [
        (frame.cloud.xyz().reshape(*frame.cloud.shape, 3), np.asarray(frame.truth))
        for frame in open_source(data_folder() / "tabletop")
    ]


def picture() -> np.ndarray:
    """A simulated table, without and with the stage."""
    shapes = [
        box((0.62, 0.12, 0.025), (0.2, 0.28, 0.05), 3, yaw=0.3),
        cylinder((0.62, 0.15, 0.05), (0.62, 0.15, 0.17), 0.04, 4),
        box((0.72, -0.13, 0.11), (0.06, 0.2, 0.22), 5),
        ellipsoid((0.64, -0.15, 0.05), (0.1, 0.1, 0.1), 6),
        box((0.52, -0.03, 0.05), (0.06, 0.16, 0.025), 7, yaw=-0.2),
    ]
    (frame,) = film(Room([floor(), *shapes]), Camera(0.5, 36))
    panels = []
    for name in ("Creases off", "`tabletop`"):
        result = Segmenter(Params.load("tabletop").updated(OURS[name])).segment(frame.cloud)
        panels.append(draw(result, ["front"], SIZE, name.strip("`")))
    return np.hstack(panels)


def run(quick: bool) -> str:
    if not quick:
        save(picture(), "creases.png")
    load_open3d()
    scenes = read_scenes()[:: 5 if quick else 1]
    thickness = Params.load("tabletop").ground.thickness
    counts = {name: score(scenes, [ours(name, xyz)() for xyz, _ in scenes]) for name in OURS}
    tried = {
        voxel: score(scenes, [recipe_per_point(xyz, voxel, thickness)[0] for xyz, _ in scenes])
        for voxel in VOXELS
    }
    voxel = max(tried, key=lambda each: tried[each][0].f1)
    peer = f"Open3D recipe, {voxel * 1e3:g} mm voxels"
    counts[peer] = tried[voxel]
    peers = {name: partial(ours, name) for name in ("`tabletop`", "Creases off")}
    cases = {index: (xyz,) for index, (xyz, _) in enumerate(scenes)}
    timings = race({**peers, peer: partial(recipe, voxel, thickness)}, cases, 1 if quick else 3)
    seconds = {name: [each[name].median for each in timings.values()] for name in timings[0]}
    rows = [
        [
            name,
            *(f"{share:.3f}" for share in (each.f1, each.precision, each.recall, wholes.f1)),
            *(milliseconds(pick(seconds.get(name, np.nan))) for pick in (np.median, np.max)),
        ]
        for name, (each, wholes) in counts.items()
    ]
    preset, slowest = counts["`tabletop`"][0], np.max(seconds["`tabletop`"])
    return f"""## Touching objects

{len(scenes)} Kinect scenes of mOSD (recorded and labelled by A. Richtsfeld, relabelled by
S. Alexandrov). Their {preset.true} labels from 20 with at least 200 points are the true objects, as
`lin-dbscan evaluate` counts. A cluster of at least 200 points matches one at an IoU above 0.5, and
counts are summed over the scenes. The set labels each visible piece of an object apart;
whole-object F1 counts those pieces as one. The stage was developed on these scenes, so expect a
little less on others. The Open3D recipe has the best of 2, 3 and 5 mm voxels, and our table's
thickness. Times are those of the median and the slowest scene, for the whole pipeline on one
thread.

{table(HEADER, rows)}

Targets: F1 {TARGET_F1}: {verdict(preset.f1 >= TARGET_F1)}; 30 Hz on every scene: \
{verdict(slowest <= FRAME_SECONDS)}."""
