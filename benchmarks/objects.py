"""Objects in real rooms and streets: apart from walls, and beside Patchwork++ with DBSCAN."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import binary_erosion

from benchmarks.harness import UnavailableError, data_folder, read_pcd, table, verdict
from benchmarks.harness.recipe import load_open3d, recipe_per_point
from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.messages.depth import Intrinsics, depth_to_cloud
from lin_dbscan_ros.offline.scoring.metrics import ObjectCounts, contingency, matched_labels

PAGE = "quality"
ORDER = 25
MERGED_TARGET, APART_TARGET, LIDAR_TARGET = 0.5, 55, 0.85
WALL, FURNITURE, WALL_PIXELS, EROSION = 2, 4, 500, 5
CHEST_RADIUS, PERSON_WIDTH, PERSON_HEIGHTS = 0.2, 1.2, (1.2, 2.1)  # Metres.
FIVE_CHESTS = 180 * 640 + np.array([80, 190, 335, 420, 540])  # Model-labelled pixels.
ROAD_USERS = [10, 11, 13, 15, 16, 18, 20, 30, 31, 32, *range(252, 260)]  # SemanticKITTI's classes.
MIN_POINTS = 10
LIDAR_HEIGHTS = {"kitti": 1.73, "kitti-run": 1.73, "av2": 0.35}  # Of the origin, for Patchwork++.
EPSILONS = (0.3, 0.5, 0.7)
Labeller = Callable[[Cloud], np.ndarray]


def ours(preset: str, changes: dict[str, bool], cloud: Cloud) -> np.ndarray:
    return Segmenter(Params.load(preset).updated(changes)).segment(cloud).labels


def room(name: str) -> Iterator[tuple[Path, Cloud]]:
    folder = data_folder() / "rooms" / name
    lens = json.loads((folder / "camera.json").read_text())
    intrinsics = Intrinsics(*(lens[field] for field in Intrinsics._fields))
    for path in sorted(folder.glob("*_depth.png")):
        yield path, depth_to_cloud(np.array(Image.open(path), np.uint16), intrinsics, 1000.0)


def merged_share(label: Labeller) -> float:
    """The share of furniture's readings whose cluster also holds a piece of wall."""
    merged = total = 0
    for path, cloud in room("nyu"):
        if (classes_file := path.with_name(path.name.replace("depth", "class"))).exists():
            classes, labels = np.array(Image.open(classes_file)), label(cloud)
            wall = binary_erosion(classes == WALL, iterations=EROSION).ravel() & (labels >= 0)
            has_wall = np.flatnonzero(np.bincount(labels[wall]) >= WALL_PIXELS)
            furniture = labels[((classes == FURNITURE) & (cloud.z > 0)).ravel()]
            merged, total = merged + np.isin(furniture, has_wall).sum(), total + len(furniture)
    return merged / total


def frames_apart(label: Labeller, every: int) -> int:
    """In how many frames the cluster at the person's chest has a person's size."""
    chests = json.loads((data_folder() / "rooms/urfall/people.json").read_text())
    count = 0
    for path, cloud in list(room("urfall"))[::every]:
        xyz, labels = cloud.xyz(), label(cloud)
        near = np.linalg.norm(xyz - chests[path.name[:3]]["1"], axis=1) < CHEST_RADIUS
        own = np.bincount(labels[near] + 1).argmax() - 1
        across, height, deep = np.ptp(xyz[labels == own], axis=0) if own >= 0 else (0, 0, 0)
        count += max(across, deep) < PERSON_WIDTH and PERSON_HEIGHTS[0] < height < PERSON_HEIGHTS[1]
    return count


def rooms_table(quick: bool) -> tuple[str, bool]:
    load_open3d()
    labellers: dict[str, Labeller] = {
        "`kinect`": partial(ours, "kinect", {}),
        "Walls and heads off": partial(
            ours, "kinect", {"walls.enabled": False, "shapes.heads": False}
        ),
        "Open3D recipe": lambda cloud: recipe_per_point(cloud.xyz(), Params().gamma)[0],
    }
    five, every = Cloud.from_xyz(read_pcd("kinect/five_people.pcd")), 20 if quick else 1
    scores = {
        name: (
            merged_share(label),
            frames_apart(label, every),
            len({*label(five)[FIVE_CHESTS]} - {-1}),
        )
        for name, label in labellers.items()
    }
    rows = [[name, f"{m:.0%}", f"{a} of {60 // every}", k] for name, (m, a, k) in scores.items()]
    header = ["", "Furniture merged with a wall", "Person apart", "Clusters of five people"]
    merged, apart, clusters = scores["`kinect`"]
    met = merged <= MERGED_TARGET and apart * every >= APART_TARGET and clusters == 5
    return table(header, rows), met


def count_road_users(codes: np.ndarray, labels: np.ndarray) -> ObjectCounts:
    """Count the true road users, those matched, and the other clusters that lie mostly on them."""
    truth = np.where(np.isin(codes & 0xFFFF, ROAD_USERS) & (codes >> 16 > 0), codes, 0)
    pairs = contingency(truth, labels)
    is_true = (pairs.classes > 0) & (pairs.class_sizes >= MIN_POINTS)
    matches = matched_labels(truth, labels)
    matched = [matches[code] for code in pairs.classes[is_true] if matches.get(code, -1) >= 0]
    on_true = np.bincount(pairs.column, pairs.count * is_true[pairs.row])
    false = (2 * on_true > pairs.cluster_sizes) & (pairs.cluster_sizes >= MIN_POINTS)
    false &= (pairs.clusters >= 0) & ~np.isin(pairs.clusters, matched)
    return ObjectCounts(int(is_true.sum()), len(matched) + int(false.sum()), len(matched))


def patchwork_dbscan(height: float, epsilon: float, scan: np.ndarray) -> np.ndarray:
    """Patchwork++ with its defaults, and then Open3D's DBSCAN on 10 cm voxels."""
    try:
        import pypatchworkpp
    except ImportError:
        raise UnavailableError("pypatchworkpp is not installed") from None
    open3d, parameters = load_open3d(), pypatchworkpp.Parameters()
    parameters.sensor_height = height
    estimator = pypatchworkpp.patchworkpp(parameters)
    estimator.estimateGround(scan)
    rest = np.ravel(estimator.getNongroundIndices())
    cells = np.floor(scan[rest, :3] / 0.1)
    _, firsts, voxels = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    points = open3d.utility.Vector3dVector(scan[rest[firsts], :3].astype(np.float64))
    labels = np.full(len(scan), -1)
    labels[rest] = np.array(open3d.geometry.PointCloud(points).cluster_dbscan(epsilon, 3))[
        voxels.ravel()
    ]
    return labels


def lidar_counts(name: str, label: Callable[[np.ndarray], np.ndarray], every: int) -> ObjectCounts:
    counts = ObjectCounts()
    for path in sorted((data_folder() / "labelled_lidar" / name).glob("*.bin"))[::every]:
        scan = np.fromfile(path, np.float32).reshape(-1, 4)
        counts += count_road_users(np.fromfile(path.with_suffix(".label"), np.uint32), label(scan))
    return counts


def lidar_table(quick: bool) -> tuple[str, bool]:
    every, rows = 6 if quick else 1, []
    for name, height in LIDAR_HEIGHTS.items():
        on, off = (
            lidar_counts(
                name, lambda scan, c=changes: ours("lidar", c, Cloud.from_xyz(scan[:, :3])), every
            )
            for changes in ({}, {"shapes.road_users": False, "shapes.heads": False})
        )
        peer = max(
            lidar_counts(name, partial(patchwork_dbscan, height, e), every).f1 for e in EPSILONS
        )
        rows.append([f"`{name}`", on.true, *(f"{f1:.3f}" for f1 in (on.f1, off.f1, peer))])
    header = ["Set", "True objects", "`lidar`", "Shapes off", "Patchwork++ and DBSCAN"]
    return table(header, rows), float(rows[0][2]) >= LIDAR_TARGET


def run(quick: bool) -> str:
    (rooms, rooms_met), (lidar, lidar_met) = rooms_table(quick), lidar_table(quick)
    return f"""## Objects in rooms

Furniture is merged if its cluster also holds {WALL_PIXELS} pixels of wall, that class being eroded
by {EROSION} pixels, on four Kinect rooms of NYU Depth V2 (labelled by Silberman, Hoiem, Kohli and
Fergus; classes by Gupta et al.). The person of UR Fall (Kwolek and Kepski) walks away from a wall,
and is apart if the cluster at their model-labelled chest is under {PERSON_WIDTH} m wide and of a
person's height. The five people are PCL's. Each frame is judged alone. The rules were developed on
these frames, so expect less on others.

{rooms}

Targets: at most {MERGED_TARGET:.0%} merged, {APART_TARGET} frames and five clusters: \
{verdict(rooms_met)}.

## Objects in streets

Object F1 on lidar scans of SemanticKITTI (Behley et al.) and Argoverse 2 (model-labelled from its
boxes). True objects are the vehicles, people and cycles with {MIN_POINTS} points or more, matched
at an IoU above 0.5. Any other cluster of {MIN_POINTS} points that lies mostly on them is
false. `kitti-run` is four more scans of one of `kitti`'s scenes. The peer has the best Eps of
{", ".join(map(str, EPSILONS))} m for each set. The rules were developed on these scans.

{lidar}

Target: {LIDAR_TARGET} on `kitti`: {verdict(lidar_met)}."""
