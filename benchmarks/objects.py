"""Objects in real rooms and streets: apart from walls, and beside Patchwork++ with DBSCAN."""

import json
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import binary_erosion

from benchmarks.ground_real import LIDAR_HEIGHTS, patchwork
from benchmarks.harness import data_folder, read_pcd, table, verdict
from benchmarks.harness.labelled import Scan, room_frames, scans
from benchmarks.harness.recipe import load_open3d, recipe_per_point
from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.offline.scoring.metrics import ObjectCounts, contingency, matched_labels

PAGE = "quality"
ORDER = 25
MERGED_TARGET, APART_TARGET, LIDAR_TARGET = 0.5, 55, 0.85
WALL, FURNITURE, WALL_PIXELS, EROSION = 2, 4, 500, 5
CHEST_RADIUS, PERSON_WIDTH, PERSON_HEIGHTS = 0.2, 1.2, (1.2, 2.1)  # Metres.
FIVE_CHESTS = 180 * 640 + np.array([80, 190, 335, 420, 540])  # Model-labelled pixels.
ROAD_USERS = [10, 11, 13, 15, 16, 18, 20, 30, 31, 32, *range(252, 260)]  # SemanticKITTI's classes.
MIN_POINTS = 10
LIDAR_SETS = "kitti", "kitti-run", "av2"
EPSILONS = (0.3, 0.5, 0.7)
Labeller = Callable[[Cloud], np.ndarray]


def ours(preset: str, changes: dict[str, bool], cloud: Cloud) -> np.ndarray:
    return Segmenter(Params.load(preset).updated(changes)).segment(cloud).labels


def merged_share(label: Labeller) -> float:
    """The share of furniture's readings whose cluster also holds a piece of wall."""
    merged = total = 0
    for cloud, classes, _ in room_frames("nyu"):
        if classes is not None:
            labels, wall = label(cloud), (classes == WALL).reshape(cloud.shape)
            wall = binary_erosion(wall, iterations=EROSION).ravel() & (labels >= 0)
            has_wall = np.flatnonzero(np.bincount(labels[wall]) >= WALL_PIXELS)
            furniture = labels[(classes == FURNITURE) & (cloud.z.ravel() > 0)]
            merged, total = merged + np.isin(furniture, has_wall).sum(), total + len(furniture)
    return merged / total


def frames_apart(label: Labeller, every: int) -> int:
    """In how many frames the cluster at the person's chest has a person's size."""
    chests = json.loads((data_folder() / "rooms/urfall/people.json").read_text())
    count = 0
    for (cloud, _, _), people in list(zip(room_frames("urfall"), chests.values()))[::every]:
        xyz, labels = cloud.xyz(), label(cloud)
        near = np.linalg.norm(xyz - people["1"], axis=1) < CHEST_RADIUS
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


def count_road_users(scan: Scan, labels: np.ndarray) -> ObjectCounts:
    """Count the true road users, those matched, and the other clusters that lie mostly on them."""
    is_user = np.isin(scan.classes, ROAD_USERS) & (scan.instances > 0)
    truth = np.where(is_user, scan.instances << 16 | scan.classes, 0)
    pairs = contingency(truth, labels)
    is_true = (pairs.classes > 0) & (pairs.class_sizes >= MIN_POINTS)
    matches = matched_labels(truth, labels)
    matched = [matches[code] for code in pairs.classes[is_true] if matches.get(code, -1) >= 0]
    on_true = np.bincount(pairs.column, pairs.count * is_true[pairs.row])
    false = (2 * on_true > pairs.cluster_sizes) & (pairs.cluster_sizes >= MIN_POINTS)
    false &= (pairs.clusters >= 0) & ~np.isin(pairs.clusters, matched)
    return ObjectCounts(int(is_true.sum()), len(matched) + int(false.sum()), len(matched))


def dbscan(xyz: np.ndarray, epsilon: float) -> np.ndarray:
    """Open3D's DBSCAN on one point of each 10 cm voxel."""
    open3d = load_open3d()
    _, firsts, voxels = np.unique(xyz // 0.1, axis=0, return_index=True, return_inverse=True)
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(xyz[firsts].astype(float)))
    return np.array(cloud.cluster_dbscan(epsilon, 3))[voxels.ravel()]


def lidar_counts(name: str, scan: Scan) -> list[ObjectCounts]:
    """Ours with and without shapes, and then the peer's at each Eps."""
    xyz, off = scan.records[:, :3], {"shapes.road_users": False, "shapes.heads": False}
    found = [ours("lidar", changes, Cloud.from_xyz(xyz)) for changes in ({}, off)]
    rest = ~patchwork(LIDAR_HEIGHTS[name])(scan)
    for epsilon in EPSILONS:
        found.append(np.full(len(xyz), -1))
        found[-1][rest] = dbscan(xyz[rest], epsilon)
    return [count_road_users(scan, labels) for labels in found]


def lidar_table(quick: bool) -> tuple[str, bool]:
    rows = []
    for name in LIDAR_SETS:
        counts = [lidar_counts(name, scan) for scan in list(scans(name))[: 1 if quick else None]]
        on, off, *peers = (sum(each, ObjectCounts()) for each in zip(*counts))
        scores = on.f1, off.f1, max(peer.f1 for peer in peers)
        rows.append([f"`{name}`", on.true, *(f"{f1:.3f}" for f1 in scores)])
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
