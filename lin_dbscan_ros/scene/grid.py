"""Cluster a frame's points on the sensor's grid, and drop the specks."""

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.scene.params import Params
from lin_dbscan_ros.scene.runs import find_runs, keep_clusters
from lin_dbscan_ros.scene.sensor import min_points, warp


class Grid:
    """Labels frames. It keeps its buffer between them, to spare the page faults of a new one."""

    def __init__(self) -> None:
        self._warped = np.empty((3, 0), np.float32)

    def label(self, xyz: np.ndarray, mask: np.ndarray, params: Params) -> np.ndarray:
        """(n,) labels for the points of `mask`. No cluster is ever too large."""
        if self._warped.shape != xyz.shape or self._warped.dtype != xyz.dtype:
            self._warped = np.empty_like(xyz)
        warp(xyz, mask, params, self._warped)
        if params.sensor.model == "none":
            return lin_dbscan(self._warped.T, params.gamma, params.min_pts, params.min_cluster_size)
        labels = lin_dbscan(self._warped.T, params.gamma, params.min_pts)
        runs = find_runs(labels)
        # Only small clusters are in doubt, and any of their points tells their range.
        leaders = xyz[:, runs.spans[runs.firsts[:-1], 0]].astype(np.float64)
        ranges = np.sqrt(np.square(leaders).sum(axis=0))
        keep_clusters(labels, runs, runs.points >= min_points(params, ranges))
        return labels
