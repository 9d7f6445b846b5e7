"""The ground in real recordings, beside Open3D's `segment_plane` and Patchwork++."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.harness import UnavailableError, table, verdict
from benchmarks.harness.labelled import RoomFrame, Scan, room_frames, scans
from benchmarks.harness.recipe import load_open3d, recipe_per_point
from lin_dbscan_ros import Cloud, Params, Segmenter
from lin_dbscan_ros.scene.prepare.axes import level_axes

PAGE = "quality"
ORDER = 5
FLOOR, OBSTACLE_HEIGHT = 1, 0.05
RECALL_TARGETS = {"d435_low": 0.98, "gmrpd": 0.95, "nyu": 0.923, "iphone1": 0.893}
LOST_TARGET = 0.005
GROUND_CLASSES, IGNORED_CLASSES = (40, 44, 48, 49, 60, 72), (0, 1, 70)
LIDAR_HEIGHTS = {"kitti": 1.73, "kitti-run": 1.73, "rellis": 1.3, "av2": 2.0}
F1_TARGETS = {"kitti": 0.98, "rellis": 0.961, "av2": 0.958}
OBJECTS_TARGET = 0.045
PHANTOM_RANGE, LABEL_MARGIN = 3.0, 25  # Metres, and pixels by which the drawn labels may be off.


class Tally(NamedTuple):
    """Over the labelled frames of one set."""

    recall: float
    lost: float


def true_floor(frame: RoomFrame) -> np.ndarray | None:
    """The plane of the nearer half of the labelled floor, by trimmed least squares."""
    points = frame.cloud.xyz().astype(np.float64)
    floor = points[(frame.classes == FLOOR) & np.isfinite(points[:, 2])]
    if len(floor) < 300:
        return None
    floor = floor[floor[:, 2] <= max(2.5, np.median(floor[:, 2]))]
    for _ in range(3):
        middle = floor.mean(axis=0)
        normal = np.linalg.eigh(np.cov(floor.T))[1][:, 0]
        errors = (floor - middle) @ normal
        floor = floor[np.abs(errors) <= 3 * errors.std()]
    return np.append(normal, -normal @ middle) * np.sign(-normal @ middle)


def tally(frames: list[RoomFrame], remove: Callable[[Cloud], np.ndarray]) -> Tally:
    """Score the ground that `remove` finds. It sees every frame, in order."""
    counts = np.zeros(4)
    for frame in frames:
        removed = remove(frame.cloud)
        if frame.classes is not None and (plane := true_floor(frame)) is not None:
            heights = frame.cloud.xyz() @ plane[:3] + plane[3]
            floor = (frame.classes == FLOOR) & np.isfinite(heights)
            standing = (frame.classes > FLOOR) & (heights > OBSTACLE_HEIGHT)
            counts += [
                each.sum() for each in (floor & removed, floor, standing & removed, standing)
            ]
    return Tally(counts[0] / counts[1], counts[2] / counts[3])


def ours(to_base: np.ndarray | None = None, alone: bool = False) -> Callable[[Cloud], np.ndarray]:
    """The default preset: with TF into base_footprint or none, and with its memory or `alone`."""
    params = Params().updated({} if to_base is None else {"target_frame": "base_footprint"})
    segmenter = Segmenter(params)

    def remove(cloud: Cloud) -> np.ndarray:
        if alone:
            segmenter.reset()
        return segmenter.segment(replace(cloud, to_target=to_base)).ground.mask

    return remove


def mounting(frames: list[RoomFrame]) -> np.ndarray:
    """One static transform for a whole recording: the median of its frames' true floors."""
    plane = np.median([true_floor(frame) for frame in frames], axis=0)
    pose = np.eye(4)
    pose[:3, :3], pose[2, 3] = level_axes(plane[:3] / np.linalg.norm(plane[:3])), plane[3]
    return pose


def small_obstacles(frames: list[RoomFrame]) -> tuple[list[int], int]:
    """The obstacle points on each labelled obstacle, and those on the near drivable area."""
    from scipy.ndimage import minimum_filter

    on_each, phantoms = [], 0
    for cloud, classes, instances in frames:
        assert classes is not None and instances is not None and cloud.lens
        result = Segmenter().segment(cloud)
        x, y, z = result.obstacle_points().T
        columns, rows = x / z * cloud.lens.fx + cloud.lens.cx, y / z * cloud.lens.fy + cloud.lens.cy
        pixels = np.ravel_multi_index(np.rint([rows, columns]).astype(int), cloud.shape, "clip")
        on_each += [int((instances[pixels] == each).sum()) for each in np.unique(instances)[1:]]
        drivable = minimum_filter(classes.reshape(cloud.shape) == FLOOR, 2 * LABEL_MARGIN + 1)
        near = np.linalg.norm([x, y, z], axis=0) < PHANTOM_RANGE
        phantoms += int((drivable.ravel()[pixels] & near).sum())
    return on_each, phantoms


def lidar_scores(sweeps: list[Scan], remove: Callable[[Scan], np.ndarray]) -> Tally:
    """The mean ground F1, and the share of object points that were removed."""
    scores, objects = [], np.zeros(2)
    for scan in sweeps:
        removed, ground = remove(scan), np.isin(scan.classes, GROUND_CLASSES)
        counted = removed & ~np.isin(scan.classes, IGNORED_CLASSES)
        scores.append(2 * (counted & ground).sum() / (counted.sum() + ground.sum()))
        objects += (removed & (scan.instances > 0)).sum(), (scan.instances > 0).sum()
    return Tally(float(np.mean(scores)), objects[0] / max(objects[1], 1))


def our_lidar(scan: Scan) -> np.ndarray:
    """The `lidar` preset, with no TF."""
    return Segmenter(Params.load("lidar")).segment(scan.records[:, :3]).ground.mask


def patchwork(height: float) -> Callable[[Scan], np.ndarray]:
    """Patchwork++ with its defaults, told the sensor's height."""
    try:
        import pypatchworkpp
    except ImportError as error:
        raise UnavailableError(f"Patchwork++ does not load: {error}") from None

    def remove(scan: Scan) -> np.ndarray:
        params = pypatchworkpp.Parameters()
        params.sensor_height = height
        peer = pypatchworkpp.patchworkpp(params)
        peer.estimateGround(scan.records)
        return np.isin(np.arange(len(scan.records)), peer.getGroundIndices())

    return remove


def run(quick: bool) -> str:
    utility = load_open3d().utility
    utility.set_verbosity_level(utility.VerbosityLevel.Error)
    rooms = []
    for name, target in RECALL_TARGETS.items():
        frames = list(room_frames(name))[: 6 if quick else None]
        theirs = tally(frames, lambda cloud: recipe_per_point(cloud.xyz(), 0.05)[1])
        ways = {"": ours()}
        if name == "d435_low":
            ways[", with TF"] = ours(mounting(frames))
        if name == "iphone1":
            ways[", each frame alone"] = ours(alone=True)
        for way, remove in ways.items():
            got = tally(frames, remove)
            met = got.recall >= target and (got.lost <= LOST_TARGET or name == "gmrpd")
            shares = (f"{share:.2%}" for share in (*got, *theirs))
            rooms.append([f"`{name}`{way}", *shares, f"{target:.1%}: {verdict(met)}"])
    on_each, phantoms = small_obstacles(list(room_frames("gmrpd")))
    lidars = []
    for name, height in LIDAR_HEIGHTS.items():
        sweeps = list(scans(name))
        got, theirs = lidar_scores(sweeps, our_lidar), lidar_scores(sweeps, patchwork(height))
        met = got.recall >= F1_TARGETS.get(name, 0) and got.lost <= OBJECTS_TARGET
        target = f"{F1_TARGETS[name]:.1%}: {verdict(met)}" if name in F1_TARGETS else ""
        lidars.append([f"`{name}`", *(f"{share:.2%}" for share in (*got, *theirs)), target])
    room_header = [
        "Set",
        "Floor recall",
        "Obstacles lost",
        "Open3D: recall",
        "Open3D: lost",
        "Target",
    ]
    lidar_header = [
        "Set",
        "Ground F1",
        "Objects lost",
        "Patchwork++: F1",
        "Patchwork++: lost",
        "Target",
    ]
    return f"""## The ground in real recordings

The presets are untouched, and have no TF unless a row says so. These are the frames that the ground
stage was developed on, so expect a little less on others.

{table(room_header, rooms)}

`d435_low` is a raw RealSense D435 over a shiny floor (CMU AI Maker Space; model-labelled). `gmrpd`
is a D415 on a wheelchair (Wang, Sun and Liu). `nyu` is NYU Depth V2 (Silberman, Hoiem, Kohli and
Fergus). `iphone1` is a hand-held lidar phone (model-labelled). Obstacles lost is the share of
labelled obstacle pixels over 5 cm high that went with the ground; its target is {LOST_TARGET:.1%}.
The only obstacles labelled in `gmrpd` are three small ones, whose lower parts lie in the camera's
noise. They have {", ".join(map(str, on_each))} obstacle points. Within {PHANTOM_RANGE:g} m, \
{phantoms} obstacle points lie on the drivable
area, less a margin of {LABEL_MARGIN} pixels where its drawn outline overlaps walls and obstacles.

{table(lidar_header, lidars)}

F1 is counted as Patchwork++ counts it, and objects lost is the share of vehicle and person points
that went with the ground; its target is {OBJECTS_TARGET:.1%}. The labels are those of SemanticKITTI
(Behley et al.) and RELLIS-3D (Jiang et al.); `av2` is Argoverse 2, model-labelled. `kitti-run`
passes a truck whose tail lift lies on the road."""
