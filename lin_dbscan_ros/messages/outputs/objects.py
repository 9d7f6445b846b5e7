"""The outputs that list objects: detections and people."""

import struct

import numpy as np

from lin_dbscan_ros.messages.cdr import Writer, header, padded, string
from lin_dbscan_ros.scene.segmentation import Segmentation

# Clusters have no class, but consumers expect each detection to have a first hypothesis.
ONE_HYPOTHESIS = struct.pack("<I", 1) + padded(string("object"))
NO_COVARIANCE = 36 * 8
# The hypothesis's score, pose and covariance; the box's pose and size.
FIXED_FIELDS = struct.Struct(f"<d7d{NO_COVARIANCE}x7d3d")


def detections(result: Segmentation) -> bytes:
    """A vision_msgs Detection3DArray: each cluster's id and box, with its centroid as the pose."""
    clusters = result.clusters
    start = header(result.cloud.stamp_ns, result.cloud.frame_id)
    rotation = clusters.orientation
    rows = np.hstack([clusters.centroid, rotation, clusters.center, rotation, clusters.size])
    writer = Writer(start)
    writer.put("I", len(clusters))
    for number, row in zip(clusters.id.tolist(), rows.tolist()):
        writer.put_block(start + ONE_HYPOTHESIS)
        writer.put_block(FIXED_FIELDS.pack(1.0, *row) + string(str(number)), 8)
    return bytes(writer)


def people(result: Segmentation) -> bytes | None:
    """A PoseArray of where people stand. None if nobody was looked for: that is no all-clear."""
    if not result.params.legs.enabled:
        return None
    poses = np.hstack([result.people.position, result.people.orientation])
    writer = Writer(header(result.cloud.stamp_ns, result.cloud.frame_id))
    writer.put("I", len(poses))
    if len(poses):
        writer.put_block(poses.astype("<f8").tobytes(), 8)
    return bytes(writer)
