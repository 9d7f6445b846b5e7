"""The outputs that list objects: detections, tracks and people."""

import struct

import numpy as np

from lin_dbscan_ros.messages.cdr import Writer, header, padded, string
from lin_dbscan_ros.messages.sensor import table_cloud, xyz_columns
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.segmentation import Segmentation

# A list of one hypothesis, up to its class, for each kind.
HYPOTHESES = [struct.pack("<I", 1) + padded(string(kind.name.lower())) for kind in Kind]
NO_COVARIANCE = 36 * 8
# The hypothesis's score, pose and covariance; the box's pose and size.
FIXED_FIELDS = struct.Struct(f"<d7d{NO_COVARIANCE}x7d3d")


def detections(result: Segmentation) -> bytes:
    """A vision_msgs Detection3DArray: each cluster's id, kind, box and centroid."""
    clusters = result.clusters
    start = header(result.cloud.stamp_ns, result.cloud.frame_id)
    rotation = clusters.orientation
    rows = np.hstack([clusters.centroid, rotation, clusters.center, rotation, clusters.size])
    writer = Writer(start)
    writer.put("I", len(clusters))
    for number, kind, row in zip(clusters.id.tolist(), clusters.kind.tolist(), rows.tolist()):
        writer.put_block(start + HYPOTHESES[kind])
        writer.put_block(FIXED_FIELDS.pack(1.0, *row) + string(str(number)), 8)
    return bytes(writer)


def tracks(result: Segmentation) -> memoryview:
    """A PointCloud2 with one point for each cluster, at the middle of its box."""
    clusters = result.clusters
    along_u, along_v, _ = result.ground.axes @ clusters.rotation[:, :, 0].T
    columns = {
        **xyz_columns(clusters.center),
        "id": clusters.id,
        "kind": clusters.kind,
        **xyz_columns(clusters.velocity, "v"),
        **dict(zip(("length", "width", "height"), clusters.size.T)),
        "yaw": np.arctan2(along_v, along_u),
        "age": clusters.age,
    }
    return table_cloud(header(result.cloud.stamp_ns, result.cloud.frame_id), columns)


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
