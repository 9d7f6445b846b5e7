"""Cluster a frame's points on the sensor's grid, and drop the specks."""

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.scene.params import Params
from lin_dbscan_ros.scene.runs import Runs, find_runs, keep_clusters
from lin_dbscan_ros.scene.scratch import Scratch
from lin_dbscan_ros.scene.sensor import min_points, warp


def label_grid(
    xyz: np.ndarray, mask: np.ndarray, params: Params, scratch: Scratch
) -> tuple[np.ndarray, Runs]:
    """(n,) labels for the points of `mask`, and their runs. No cluster is ever too large."""
    warped = scratch.lend(xyz.shape, xyz.dtype)
    warp(xyz, mask, params, warped)
    labels = lin_dbscan(warped.T, params.gamma, params.min_pts)
    runs = find_runs(labels)
    # Only small clusters are in doubt, and any of their points tells their range.
    leaders = xyz[:, runs.spans[runs.firsts[:-1], 0]].astype(np.float64)
    ranges = np.sqrt(np.square(leaders).sum(axis=0))
    return labels, keep_clusters(labels, runs, runs.points >= min_points(params, ranges))
