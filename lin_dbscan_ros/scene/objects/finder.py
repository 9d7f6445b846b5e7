"""From the points that are not ground to labelled clusters."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.jit import bare_kernel
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.creases.parting import split
from lin_dbscan_ros.scene.objects.flying import drop_flying
from lin_dbscan_ros.scene.objects.runs import Runs, find_runs
from lin_dbscan_ros.scene.prepare.sensor_model import min_points, range_of, size_range, warp


class Objects(NamedTuple):
    """The clusters of a frame, before they are measured."""

    labels: np.ndarray  # (n,) int32, from 0 in order of first point; -1 for none.
    runs: Runs


def find_objects(frame: Frame, ground: Ground, scratch: Scratch) -> Objects:
    """Cluster the kept points that are not ground."""
    mask = frame.kept > ground.mask  # Kept and not ground, in one pass.
    drop_flying(frame, mask)
    xyz, params = frame.exact_xyz, frame.params
    warped = scratch.lend(xyz.shape, xyz.dtype)
    warp(xyz, mask, params, warped)
    labels = lin_dbscan(warped.T, params.gamma, params.min_pts)
    runs = find_runs(labels, scratch)
    count = drop_specks(xyz, params.min_cluster_size, size_range(params), labels, runs)
    runs = Runs(runs.spans[: runs.firsts[count]], runs.firsts[: count + 1], runs.points[:count])
    if params.creases.enabled:
        labels = split(frame, ground, labels)
        runs = find_runs(labels, scratch)
    return Objects(labels, runs)


@bare_kernel
def drop_specks(xyz: np.ndarray, size: int, reference: float, labels: np.ndarray, out: Runs) -> int:
    """Turn small clusters into noise, and compact the labels and runs. Count those that stay."""
    spans, firsts, points = out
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
