"""The whole pipeline beside the usual recipes, and beside a lidar's ground removal."""

import os
from functools import partial

import numpy as np

from benchmarks.harness import KINECT_FRAMES, data_folder, milliseconds, read_pcd, table
from benchmarks.harness.comparison import METHOD, compare, details, summary
from benchmarks.harness.pcl import pcl_clusters, pcl_version
from benchmarks.harness.recipe import REACH, THICKNESS, run_recipe
from benchmarks.harness.timing import Work
from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.messages.warm_up import warm_up_for

PAGE = "performance"
ORDER = 20
CAMERA_TARGETS = {"Open3D": 10.0, "PCL": 8.0}
LIDAR_TARGETS = {"Patchwork++": 4.0}
VOXEL = Params().gamma


def ours(preset: str, points: np.ndarray) -> Work:
    segmenter = Segmenter(Params.load(preset))
    warm_up_for(segmenter.params)  # Or a kernel that only later frames need compiles while timed.
    return lambda: segmenter.segment(points[..., :3]).obstacle_points()


def open3d(xyz: np.ndarray) -> Work:
    return lambda: run_recipe(xyz, VOXEL)


def pcl(xyz: np.ndarray) -> Work:
    return pcl_clusters(xyz, VOXEL, THICKNESS)


def patchwork(scan: np.ndarray) -> Work:
    import pypatchworkpp

    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # It greets on standard output.
    estimator = pypatchworkpp.patchworkpp(pypatchworkpp.Parameters())
    return lambda: estimator.estimateGround(scan)


def stage_table(inputs: dict[str, list[np.ndarray]], rounds: int) -> str:
    """The median time of each stage as the pipeline reports it, averaged over a preset's frames."""
    rows = []
    for preset, frames in inputs.items():
        work = [(Segmenter(Params.load(preset)), frame[..., :3]) for frame in frames]
        seconds = [[each.segment(frame).seconds for each, frame in work] for _ in range(rounds)]
        figures = [[list(frame.values()) for frame in turn] for turn in seconds]
        rows.append([preset, *map(milliseconds, np.median(figures, axis=0).mean(axis=0))])
    return table(["Preset", *seconds[0][0]], rows)


def run(quick: bool) -> str:
    rounds, version = 3 if quick else 30, pcl_version()
    frames = {name: (read_pcd(file),) for name, file in KINECT_FRAMES.items()}
    camera = compare(partial(ours, "kinect"), {"Open3D": open3d, "PCL": pcl}, frames, rounds)
    files = sorted((data_folder() / "labelled_lidar" / "kitti").glob("*.bin"))
    scans = {file.stem: (np.fromfile(file, np.float32).reshape(-1, 4),) for file in files}
    lidar = compare(partial(ours, "lidar"), {"Patchwork++": patchwork}, scans, rounds)
    inputs = {
        "kinect": [each for (each,) in frames.values()],
        "lidar": [each for (each,) in scans.values()],
    }
    return f"""## The whole pipeline

What each contender is charged for:

- **Ours**: the whole `kinect` or `lidar` preset, from the raw array to labels, boxes, tracks and
  `obstacle_points()`.
- **Open3D**: from the same array, making its cloud, a voxel filter at {VOXEL} m, `segment_plane`,
  DBSCAN at {REACH} voxels, and axis-aligned boxes.
- **PCL** {version}, C++ at -O3: VoxelGrid, plane RANSAC and Euclidean clustering at the same sizes.
  Not for making its cloud, or boxes.
- **Patchwork++**: ground removal alone, with its defaults. Not for fetching its result.

The recipes work on the thinned cloud, so they do best on the two close scenes, `milk` and `mug`.

{summary(camera, CAMERA_TARGETS)}

{summary(lidar, LIDAR_TARGETS)}

{METHOD}

{details("Frame", camera)}

{details("KITTI scan", lidar)}

The stages' own times in ms, from a run apart:

{stage_table(inputs, rounds)}"""
