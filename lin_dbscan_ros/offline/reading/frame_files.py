"""Frames from files that hold one each."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.depth import DepthImage, Intrinsics, depth_to_cloud, units_of
from lin_dbscan_ros.offline.reading.bags.decoding import CLOUD
from lin_dbscan_ros.offline.reading.bags.frames import cloud_in
from lin_dbscan_ros.offline.reading.bags.storage import MAX_RECORD_BYTES, Record, Topic
from lin_dbscan_ros.offline.reading.formats.arrays import read_bin, read_npy
from lin_dbscan_ros.offline.reading.formats.images import read_image
from lin_dbscan_ros.offline.reading.formats.names import follows, stamp_in
from lin_dbscan_ros.offline.reading.formats.pcd import read_pcd
from lin_dbscan_ros.offline.reading.formats.ply import read_ply
from lin_dbscan_ros.offline.reading.formats.points import Points, first_bytes
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source, SourceOptions, cause_of

Reader = Callable[[Path], Points | np.ndarray]  # An array is a depth image.
CLOUDS: dict[str, Reader] = {".pcd": read_pcd, ".ply": read_ply, ".bin": read_bin, ".npy": read_npy}
IMAGES: dict[str, Reader] = {".png": read_image, ".tif": read_image, ".tiff": read_image}
READERS = CLOUDS | IMAGES
CDR_START = b"\x00\x01\x00\x00"  # Of a ROS 2 message that was saved on its own.


class NoIntrinsicsError(InputError):
    """The command is at fault, not one frame, so there is no use in reading on."""


def open_files(name: str, paths: list[Path], options: SourceOptions) -> Source:
    """The frames of `paths`, in the order given."""
    count = len(options.selected(len(paths)))
    return Source(name, paths, count, partial(_frames, paths, options))


def _frames(paths: list[Path], options: SourceOptions, source: Source) -> Iterator[InputFrame]:
    last = None
    for index in options.selected(len(paths)):
        path = paths[index]
        try:
            points, depth = _read(path, options)
        except NoIntrinsicsError as error:
            raise InputError(f"{path}: {error}") from None
        except (InputError, OSError, MemoryError) as error:
            source.warn(f"{path}: {cause_of(error)}")
            continue
        if points.note:
            source.note(f"{path}: {points.note}")
        stamp = points.cloud.stamp_ns or stamp_in(path)
        if options.fps:
            stamp = round(index * 1e9 / options.fps)
        same_scene = last is not None and (
            bool(options.fps) or all(map(follows, paths[last:index], paths[last + 1 : index + 1]))
        )
        last = index
        cloud = replace(points.cloud, stamp_ns=stamp)
        yield InputFrame(
            index, path.name, cloud, points.truth, not same_scene, stamp, depth, (), path.name
        )


def _read(path: Path, options: SourceOptions) -> tuple[Points, DepthImage | None]:
    if first_bytes(path).startswith(CDR_START) and path.stat().st_size <= MAX_RECORD_BYTES:
        return cloud_in(Record(Topic("", CLOUD, "cdr"), 0, path.read_bytes())), None
    content = READERS[path.suffix.lower()](path)
    if isinstance(content, Points):
        return content, None
    if options.intrinsics is None:
        raise NoIntrinsicsError(
            "a depth image needs its camera's --intrinsics FX FY CX CY "
            "(a 640×480 Kinect: --intrinsics 525 525 319.5 239.5)"
        )
    scale = options.depth_scale or units_of(content)
    depth = DepthImage(content, Intrinsics(*options.intrinsics), scale)
    return Points(depth_to_cloud(*depth, None, "")), depth
