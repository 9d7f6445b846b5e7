"""Sketch the messages that a running node has sent."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lin_dbscan_ros.messages.points import read_cloud, read_field
from lin_dbscan_ros.messages.transforms import pose_matrix
from lin_dbscan_ros.offline.drawing.outlines import MAX_OUTLINED, box_outline, point_colours
from lin_dbscan_ros.offline.drawing.pictures import Sketch
from lin_dbscan_ros.offline.drawing.viewpoints import up_of
from lin_dbscan_ros.scene.objects.kinds import Kind


def field_of(clouds: Sequence[Any], name: str) -> np.ndarray:
    """(n,) one field of the points of several `~/labelled_points` messages."""
    return np.concatenate([np.array(read_field(cloud, name)).ravel() for cloud in clouds])


def sketch_of(clouds: Sequence[Any], markers: Sequence[Any]) -> Sketch:
    """Messages of `~/labelled_points`, with the boxes and edges of `~/markers`, in one frame."""
    xyz = np.vstack([read_cloud(cloud).xyz() for cloud in clouds])
    ids, kinds = field_of(clouds, "label"), field_of(clouds, "kind")
    seen = kinds != Kind.NO_READING
    xyz, ids, kinds = xyz[seen], ids[seen], kinds[seen]
    objects = set(np.unique(ids[np.isin(kinds, (Kind.OBJECT, Kind.PERSON))]).tolist())
    hidden = set(np.unique(ids[np.isin(kinds, (Kind.BELOW, Kind.CEILING))]).tolist())
    boxes, places, ups = [], {}, []
    for marker in [each for each in markers if each.ns == "boxes" and each.id not in hidden][
        :MAX_OUTLINED
    ]:
        turn, colour = marker.pose.orientation, marker.color
        pose = pose_matrix((*_xyz(marker.pose.position), *_xyz(turn), turn.w))
        rgb = np.rint(255 * np.array([colour.r, colour.g, colour.b])).astype(int)
        boxes.append(box_outline(pose[:3, 3], np.array(_xyz(marker.scale)), pose[:3, :3], rgb))
        ups.append(pose[:3, 2])
        if marker.id in objects:
            places[marker.id] = pose[:3, 3]
    up = np.median(ups, axis=0) if ups else up_of(xyz)
    edges = [_xyz(point) for marker in markers if marker.ns == "edges" for point in marker.points]
    sketch = Sketch(xyz, point_colours(ids, kinds), kinds == Kind.CEILING, up / np.linalg.norm(up))
    return replace(
        sketch, boxes=boxes, footprints=boxes, ids=places, edges=np.reshape(edges, (-1, 3))
    )


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z
