"""A recording for the Rerun viewer: points, kinds, boxes and tracks on a timeline."""

import os
import shutil
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lin_dbscan_ros.messages.colours import cluster_colours, colours, is_structure
from lin_dbscan_ros.offline.drawing.outlines import EDGE, WHITE, point_colours
from lin_dbscan_ros.offline.drawing.playback import caption
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.frames import InputFrame
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.segmentation import Segmentation

TRAIL = 60  # Frames of a track's past that are drawn.
EDGE_RADIUS = 0.025  # Metres.
Trails = dict[int, deque[np.ndarray]]  # The last places of each id, in the world.


def save_recording(
    results: Iterable[tuple[InputFrame, Segmentation]], name: str, path: Path
) -> None:
    """Write an .rrd file."""
    rerun = require("rerun", "Saving a Rerun recording")
    trails: Trails = {}
    with _stream_to(rerun, path) as stream:
        stream.send_recording_name(_text(name))
        stream.log("world", rerun.ViewCoordinates.RIGHT_HAND_Z_UP, static=True)
        for frame, result in results:
            stream.reset_time()
            stream.set_time("frame", sequence=frame.index)
            if frame.cloud.stamp_ns is not None:
                stream.set_time("stamp", timestamp=np.datetime64(frame.cloud.stamp_ns, "ns"))
            pose = _to_world(result)
            trails = _extended({} if frame.new_scene else trails, result, pose)
            for entity_path, entity in _entities(rerun, result, pose, trails):
                stream.log(entity_path, entity)
            level = "WARN" if result.doubt or result.ground.state == "unsure" else "INFO"
            stream.log("status", rerun.TextLog(_text(caption(frame, result)), level=level))
            stream.flush()  # Else memory could grow with the recording.


@contextmanager
def _stream_to(rerun: Any, path: Path) -> Iterator[Any]:
    """A recording that reaches `path` through a pipe: on a full disk, Rerun would hang for ever."""
    stream, (outlet, inlet) = rerun.RecordingStream("lin-dbscan"), os.pipe()
    with ThreadPoolExecutor(1) as thread:
        copying = thread.submit(_copy, outlet, path)
        try:
            stream.save(f"/dev/fd/{inlet}")
            yield stream
        finally:
            stream.disconnect()
            os.close(inlet)
    copying.result()


def _copy(outlet: int, path: Path) -> None:
    with open(outlet, "rb") as pipe:
        try:
            with path.open("wb") as file:
                shutil.copyfileobj(pipe, file)
        finally:
            while pipe.read(2**20):  # After a failure, the rest is thrown away.
                pass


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
    followed = ~is_structure(clusters.kind) & result.params.tracks.enabled
    places = clusters.center[followed] @ pose[:3, :3].T + pose[:3, 3]
    return {
        number: deque([*trails.get(number, ()), place], TRAIL)
        for number, place in zip(clusters.id[followed].tolist(), places)
    }


def _entities(
    rerun: Any, result: Segmentation, pose: np.ndarray, trails: Trails
) -> Iterator[tuple[str, Any]]:
    """Every entity in every frame, even if empty: else the viewer would keep the last one."""
    clusters, people = result.clusters, result.people
    kinds = result.kinds()
    rgb = point_colours(result.ids(), kinds)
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
            fill_mode="MajorWireframe",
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
