"""From the points that are not ground to labelled clusters."""

from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects import creases
from lin_dbscan_ros.scene.objects.flying import drop_flying
from lin_dbscan_ros.scene.objects.grid import label_grid
from lin_dbscan_ros.scene.objects.runs import Runs, find_runs


class Objects(NamedTuple):
    """The clusters of a frame, before they are measured."""

    labels: np.ndarray  # (n,) int32, from 0 in order of first point; -1 for none.
    runs: Runs


def find_objects(frame: Frame, ground: Ground, scratch: Scratch) -> Objects:
    """Cluster the kept points that are not ground."""
    mask = frame.kept > ground.mask  # Kept and not ground, in one pass.
    drop_flying(frame, mask)
    labels, runs = label_grid(frame.exact_xyz, mask, frame.params, scratch)
    if frame.params.creases.enabled:
        labels = creases.split(frame, ground, labels)
        runs = find_runs(labels, scratch)
    return Objects(labels, runs)
