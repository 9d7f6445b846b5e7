"""The boxes stage: from labelled points to measured clusters."""

from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.scene.boxes.clusters import Clusters
from lin_dbscan_ros.scene.boxes.measure import measure
from lin_dbscan_ros.scene.boxes.support import reach_ground
from lin_dbscan_ros.scene.boxes.tilt import tilt
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.objects.finder import Objects


def find_boxes(frame: Frame, ground: Ground, objects: Objects, scratch: Scratch) -> Clusters:
    """Measure the frame's clusters."""
    clusters = measure(frame.exact_xyz, objects.runs, ground.axes, scratch)
    clusters.kind[:] = objects.kinds
    if frame.params.boxes.tilt:
        clusters = tilt(clusters, frame.exact_xyz, objects.runs)
    if frame.params.boxes.reach_ground:
        clusters = reach_ground(clusters, frame, ground)
    return clusters
