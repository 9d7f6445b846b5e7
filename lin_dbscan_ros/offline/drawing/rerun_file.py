"""A recording for the Rerun viewer: points, kinds, boxes and tracks on a timeline."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from lin_dbscan_ros.messages.colours import colours
from lin_dbscan_ros.offline.drawing.outlines import (
    EDGE,
    WHITE,
    cluster_colours,
    point_colours,
)
from lin_dbscan_ros.offline.drawing.playback import caption
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.frames import InputFrame
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.segmentation import Segmentation

TRAIL = 60  # Frames of a track's past that are drawn.
EDGE_RADIUS = 0.025  # Metres.
Trails = dict[int, deque[np.ndarray]]  # The last places of each id, in the world.


def recording(results: Iterable[tuple[InputFrame, Segmentation]], name: str) -> Iterator[bytes]:
    """The parts of an .rrd file, frame by frame, so that memory does not grow with its length."""
    rerun = require("rerun", "Saving a Rerun recording")
    stream = rerun.RecordingStream("lin-dbscan")
    file = stream.binary_stream()
    stream.send_recording_name(_text(name))
    stream.log("world", rerun.ViewCoordinates.RIGHT_HAND_Z_UP, static=True)
    trails: Trails = {}
    for frame, result in results:
        if frame.new_scene:
            trails = {}
        stream.reset_time()
        stream.set_time("frame", sequence=frame.index)
        if frame.cloud.stamp_ns is not None:
            stream.set_time("stamp", timestamp=np.datetime64(frame.cloud.stamp_ns, "ns"))
        pose = _to_world(result)
        trails = _extended(trails, result, pose)
        for path, entity in _entities(rerun, result, pose, trails):
            stream.log(path, entity)
        level = "WARN" if result.doubt or result.ground.state == "unsure" else "INFO"
        stream.log("status", rerun.TextLog(_text(caption(frame, result)), level=level))
        yield file.read() or b""
    stream.disconnect()
    yield file.read(flush=False) or b""


def _to_world(result: Segmentation) -> np.ndarray:
    """Into the frame that objects are tracked in; with none, into level axes on the ground."""
    if (pose := result.cloud.to_tracking) is not None:
        return pose
    pose = np.eye(4)
    pose[:3, :3], pose[2, 3] = result.ground.axes, np.nan_to_num(result.ground.height)
    return pose


def _extended(trails: Trails, result: Segmentation, pose: np.ndarray) -> Trails:
    """The trails of this frame's objects and people, with their new places."""
    clusters = result.clusters
    followed = np.isin(clusters.kind, (Kind.OBJECT, Kind.PERSON)) & result.params.tracks.enabled
    places = clusters.center[followed] @ pose[:3, :3].T + pose[:3, 3]
    return {
        number: deque([*trails.get(number, ()), place], TRAIL)
        for number, place in zip(clusters.id[followed].tolist(), places)
    }


def _entities(
    rerun: Any, result: Segmentation, pose: np.ndarray, trails: Trails
) -> Iterator[tuple[str, Any]]:
    """Every entity in every frame, even if empty: else the viewer would keep the last one."""
    clusters, people, kinds, rgb = (
        result.clusters,
        result.people,
        result.kinds(),
        point_colours(result),
    )
    yield "world/cloud", rerun.Transform3D(translation=pose[:3, 3], mat3x3=pose[:3, :3])
    for kind in list(Kind)[1:]:
        shown = kinds == kind
        yield (
            f"world/cloud/points/{kind.name.lower()}",
            rerun.Points3D(result.xyz.T[shown], colors=rgb[shown]),
        )
    yield "world/cloud/edges", rerun.Points3D(result.ground.edges, colors=EDGE, radii=EDGE_RADIUS)
    box_colours = cluster_colours(clusters.id, clusters.kind)
    for kind in (Kind.OBJECT, Kind.PERSON, Kind.WALL):
        shown = clusters.kind == kind
        boxes = rerun.Boxes3D(
            centers=clusters.center[shown],
            sizes=clusters.size[shown],
            quaternions=clusters.orientation[shown],
            colors=box_colours[shown],
            labels=[f"{kind.name.lower()} {number}" for number in clusters.id[shown]],
        )
        yield f"world/cloud/boxes/{kind.name.lower()}", boxes
    for name, places, velocities in (
        ("velocities", clusters.center, clusters.velocity),
        ("people", people.position, people.velocity),
    ):
        moves = velocities.any(axis=1) | (name == "people")
        yield (
            f"world/cloud/{name}",
            rerun.Arrows3D(origins=places[moves], vectors=velocities[moves], colors=WHITE),
        )
    lines = [np.array(trail) for trail in trails.values()]
    yield "world/tracks", rerun.LineStrips3D(lines, colors=colours(list(trails)))


def _text(text: str) -> str:
    """A file's name need not be valid text, and is then spelt out."""
    return text.encode("utf-8", "backslashreplace").decode()
