"""A small model of Nav2's voxel layer, and a robot that feeds it from the simulator.

The layer clears first and marks afterwards. It stops each ray two cells short of its end, and
frees the voxels of a digital line between the voxel of the sensor and that of the end.
"""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.simulation import film

VOXEL = np.array([0.05, 0.05, 0.125])
SHAPE = (400, 400, 16)
MARK_RANGE, RAY_RANGE = 3.5, 4.0


def moved(points, pose):
    return points @ pose[:3, :3].T + pose[:3, 3]


class VoxelLayer:
    def __init__(self, shift=0.0):
        self.origin = np.array([-10 + shift, -10 + shift, 0])
        self.marked = np.zeros(SHAPE, bool)

    def voxels(self, points):
        return np.floor((points - self.origin) / VOXEL).astype(int)

    def clear(self, sensor, ends):
        rays = ends - sensor
        lengths = np.maximum(np.linalg.norm(rays, axis=1, keepdims=True), 1e-9)
        rays *= np.clip(lengths - 2 * VOXEL[0], 0, 9) / lengths
        room = np.where(rays[:, 2:] > 0, SHAPE[2] * VOXEL[2] - 0.01 - sensor[2], sensor[2] - 1e-6)
        rays *= np.minimum(room / np.maximum(abs(rays[:, 2:]), 1e-9), 1)
        start = self.voxels(sensor)
        lines = self.voxels(sensor + rays) - start
        steps = np.maximum(abs(lines).max(axis=1), 1)
        share = np.minimum(RAY_RANGE / VOXEL[0] / np.maximum(np.linalg.norm(lines, axis=1), 1), 1)
        for step in range(int((steps * share).max(initial=0)) + 1):
            going = step <= steps * share
            line, count = lines[going], steps[going, None]
            offsets = np.sign(line) * ((abs(line) * step + count // 2) // count)
            self.marked[tuple((start + offsets).T)] = False

    def mark(self, sensor, points):
        points = points[np.linalg.norm(points - sensor, axis=1) < MARK_RANGE]
        voxels = self.voxels(points[points[:, 2] > -0.1])
        voxels[:, 2] = np.maximum(voxels[:, 2], 0)
        self.marked[tuple(voxels[voxels[:, 2] < SHAPE[2]].T)] = True

    def update(self, result, pose):
        self.clear(pose[:3, 3], moved(result.clearing_points(), pose))
        self.mark(pose[:3, 3], moved(result.obstacle_points(), pose))

    def lethal(self):
        """(m, 3) the middles of the marked voxels."""
        return (np.argwhere(self.marked) + 0.5) * VOXEL + self.origin


def drive(room, camera, seconds, settings=None, odometry=True, rate=10, preset="kinect", seed=0):
    """Yield each frame's result, and the sensor's pose in the world."""
    frames = {"target_frame": "base_footprint", "fixed_frame": "odom" if odometry else ""}
    segmenter = Segmenter(Params.load(preset).updated(frames | (settings or {})))
    mounting = replace(camera, x=0, y=0, yaw_degrees=0).pose
    for frame in film(room, camera, round(seconds * rate), rate=rate, seed=seed):
        to_fixed = frame.pose if odometry else mounting  # As TF places a cloud.
        cloud = replace(frame.cloud, to_target=mounting, to_fixed=to_fixed)
        yield segmenter.segment(cloud), frame.pose
