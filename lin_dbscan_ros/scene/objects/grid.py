"""Cluster a frame's points on the sensor's grid, and drop the specks."""

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.objects.runs import Runs, find_runs
from lin_dbscan_ros.scene.prepare.sensor_model import min_points, range_of, size_range, warp


def label_grid(
    xyz: np.ndarray, mask: np.ndarray, params: Params, scratch: Scratch
) -> tuple[np.ndarray, Runs]:
    """(n,) labels for the points of `mask`, and their runs. No cluster is ever too large."""
    warped = scratch.lend(xyz.shape, xyz.dtype)
    warp(xyz, mask, params, warped)
    labels = lin_dbscan(warped.T, params.gamma, params.min_pts)
    spans, firsts, points = find_runs(labels, scratch)
    size, reference = params.min_cluster_size, size_range(params)
    count = drop_specks(xyz, size, reference, labels, spans, firsts, points)
    return labels, Runs(spans[: firsts[count]], firsts[: count + 1], points[:count])


@bare_kernel
def drop_specks(
    xyz: np.ndarray,
    size: int,
    reference: float,
    labels: np.ndarray,
    spans: np.ndarray,
    firsts: np.ndarray,
    points: np.ndarray,
) -> int:
    """Turn small clusters into noise, and close up the labels and runs. Count those that stay."""
    count = runs = 0
    for cluster in range(len(points)):
        first, end = firsts[cluster], firsts[cluster + 1]
        # Only small clusters are in doubt, and any of their points tells their range.
        stays = points[cluster] >= min_points(size, reference, range_of(xyz, spans[first, 0]))
        label = count if stays else -1
        for run in range(first, end if label != cluster else first):
            for point in range(np.uint64(spans[run, 0]), np.uint64(spans[run, 1])):
                labels[point] = label
        if stays:
            firsts[count], points[count], count = runs, points[cluster], count + 1
            for run in range(first, end):
                spans[runs, 0], spans[runs, 1], runs = spans[run, 0], spans[run, 1], runs + 1
    firsts[count] = runs
    return count
