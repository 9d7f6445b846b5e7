"""Do ids stay with the objects of real recordings, and do still things have no speed?"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from benchmarks.harness import data_folder, table, verdict
from benchmarks.harness.labelled import room_frames
from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.offline.simulation.shapes import rotation

PAGE = "quality"
ORDER = 62

MOST_SWITCHES = 3
DRIVES = ((0, 0), (10, 0), (8, 25), (25, 0))  # Metres and degrees a second, added to the real.
FEWEST_POINTS = 10  # Of a lidar's object.
MOVING_CLASSES = 252  # SemanticKITTI's classes from here on are things that move.
CAMERA_AXES = np.array([[0.0, -1, 0], [0, 0, -1], [1, 0, 0]])  # From KITTI's lidar into its camera.

Labelled = tuple[Cloud, dict[str, np.ndarray]]  # Each true object's points, as indices or a mask.


@dataclass
class Switches:
    """An object's id is that of its largest cluster, of those that lie mostly on it."""

    switches: int = 0
    steps: int = 0  # From one sighting of an object to its next.
    still: int = 0  # Sightings of still objects,
    with_speed: int = 0  # and those of them that were given a speed.
    last: dict[str, int] = field(default_factory=dict)


def count(frames: Iterable[Labelled], params: Params) -> Switches:
    """Run a recording from its first frame."""
    segmenter, counts = Segmenter(params), Switches()
    for cloud, objects in frames:
        result = segmenter.segment(cloud)
        sizes = result.clusters.points
        for name, points in objects.items():
            shared = np.bincount(result.labels[points].ravel() + 1, minlength=len(sizes) + 1)[1:]
            shared[2 * shared <= sizes] = 0
            if shared.any():
                cluster = result.clusters[int(shared.argmax())]
                counts.steps += name in counts.last
                counts.switches += counts.last.get(name, cluster.id) != cluster.id
                counts.last[name] = cluster.id
                if not name.startswith("moving"):
                    counts.still += 1
                    counts.with_speed += bool(cluster.velocity.any())
    return counts


def washington() -> Iterator[Labelled]:
    """A hand-held camera at a table. An object's points are those in its 2D box."""
    labels = json.loads((data_folder() / "rooms/washington_table/boxes.json").read_text())
    for (cloud, _, _), boxes in zip(room_frames("washington_table"), labels.values()):
        pixels = np.arange(len(cloud)).reshape(cloud.shape)
        yield cloud, {name: pixels[v:down, u:right] for name, (u, v, right, down) in boxes.items()}


def kitti(with_poses: bool, speed: float = 0.0, turn_degrees: float = 0.0) -> Iterator[Labelled]:
    """Five scans in a row, each moved as if the car drove and turned so much faster."""
    folder = data_folder() / "labelled_lidar"
    paths = [folder / "kitti" / "07_000000.bin", *sorted(folder.glob("kitti-run/*.bin"))]
    poses = np.loadtxt(folder / "kitti-run" / "poses.txt").reshape(-1, 3, 4)
    for path, camera, seconds in zip(paths, poses, np.loadtxt(folder / "kitti-run" / "times.txt")):
        turn = rotation(2, np.radians(turn_degrees) * seconds)
        ahead = np.array([speed * (seconds - 0.2), 0, 0])
        xyz = (np.fromfile(path, np.float32).reshape(-1, 4)[:, :3] - ahead) @ turn
        pose, real = np.eye(4), CAMERA_AXES.T @ camera[:, :3] @ CAMERA_AXES
        pose[:3, :3], pose[:3, 3] = real @ turn, real @ ahead + CAMERA_AXES.T @ camera[:, 3]
        truth = np.fromfile(path.with_suffix(".label"), np.uint32)
        labels, sizes = np.unique(truth[truth >> 16 > 0], return_counts=True)
        objects = {
            ("moving" if label & 0xFFFF >= MOVING_CLASSES else "") + str(label): truth == label
            for label in labels[sizes >= FEWEST_POINTS]
        }
        cloud = Cloud.from_xyz(xyz.astype(np.float32), round(seconds * 1e9))
        yield replace(cloud, to_fixed=pose if with_poses else None), objects


def run(quick: bool) -> str:
    """Score the table, and then the road."""
    table_top = count(washington(), Params.load("tabletop"))
    rows = []
    for speed, turn in DRIVES[: 2 if quick else None]:
        placed, alone = (count(kitti(p, speed, turn), Params.load("lidar")) for p in (True, False))
        switches = (f"{each.switches} of {each.steps}" for each in (placed, alone))
        rows.append(
            [f"{speed:g}", f"{turn:g}", *switches, f"{placed.with_speed} of {placed.still}"]
        )
    header = [
        "Added m/s",
        "Added °/s",
        "Switches, poses",
        "Switches, no poses",
        "Still, with a speed",
    ]
    return f"""## Tracks in real recordings

An object's id is that of its largest cluster, of those that lie mostly on it. Both recordings were
used while the tracker was written.

`washington_table`, hand-held with no poses, under the `tabletop` preset: **{table_top.switches}**
switches in {table_top.steps} steps from one sighting to the next (at most {MOST_SWITCHES}:
{verdict(table_top.switches <= MOST_SWITCHES)}). An object is its 2D box.

Five KITTI scans in a row, under the `lidar` preset. The car drives at only 1 m/s there, so road
speeds are made by shifting and turning the scans. That leaves out the change of view that real
speed brings. The last column is with poses.

{table(header, rows)}"""
