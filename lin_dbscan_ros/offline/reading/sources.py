"""Tell what kind of input a path is, and open it: a bag, or files that hold one frame each."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.depth import DepthImage, Intrinsics, depth_to_cloud, units_of
from lin_dbscan_ros.offline import AnyPath
from lin_dbscan_ros.offline.reading.bags.frames import cloud_in, open_bags
from lin_dbscan_ros.offline.reading.bags.recording import METADATA, bag_files, is_bag
from lin_dbscan_ros.offline.reading.bags.records import MAX_RECORD_BYTES, Record, Topic
from lin_dbscan_ros.offline.reading.bags.topics import CLOUD
from lin_dbscan_ros.offline.reading.file_names import follows, in_order, stamp_in
from lin_dbscan_ros.offline.reading.formats.arrays import read_bin, read_image, read_npy
from lin_dbscan_ros.offline.reading.formats.parsing import Points, first_bytes
from lin_dbscan_ros.offline.reading.formats.pcd import read_pcd
from lin_dbscan_ros.offline.reading.formats.ply import read_ply
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source, SourceOptions, cause_of

KINDS = "a bag (.mcap, .db3, .bag), .pcd, .ply, .bin, .npy, .png or .tiff"
TABLES = (".csv", ".tsv", ".dat", ".arff", ".xyz")
ARCHIVES = (".tar", ".tgz", ".tar.gz", ".tar.xz", ".tar.bz2", ".tar.zst")
FRAME_FOLDERS = ("depth", "velodyne")  # Where TUM's and KITTI's sequences keep their frames.
Reader = Callable[[Path], Points | np.ndarray]  # An array is a depth image.
CLOUDS: dict[str, Reader] = {".pcd": read_pcd, ".ply": read_ply, ".bin": read_bin, ".npy": read_npy}
IMAGES: dict[str, Reader] = {".png": read_image, ".tif": read_image, ".tiff": read_image}
READERS = CLOUDS | IMAGES
CDR_START = b"\x00\x01\x00\x00"  # Of a ROS 2 message that was saved on its own.


def open_source(path: AnyPath | Sequence[AnyPath], options: SourceOptions | None = None) -> Source:
    """Open a file, a folder or a bag. Several paths are read as one input, in the order given."""
    paths = [path] if isinstance(path, str | PathLike) else list(path)
    options = options or SourceOptions()
    name = f"{paths[0]}" + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    found = [_find(Path(each)) for each in paths]
    files = [file for taken, _ in found for file in taken]
    kinds = set(map(is_bag, files))
    if len(kinds) > 1:
        raise InputError(f"{name}: give either bags or files of one frame each, not both")
    source = (open_bags if True in kinds else open_files)(name, files, options)
    for each, (_, others) in zip(paths, found):
        if others:
            source.note(f"{each}: not all in it is read: {others[0].name}, for one, is left out")
    return source


def files_of(path: AnyPath) -> list[Path]:
    """The files that an input stands for, in order. No frame is read."""
    return _find(Path(path))[0]


def _find(path: Path) -> tuple[list[Path], list[Path]]:
    """The files to read, and those that could have been."""
    try:
        if path.is_dir():
            return _in_folder(path)
        path.stat()
        if path.name == METADATA:
            return _in_folder(path.parent)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if path.suffix.lower() in READERS or is_bag(path):
        return [path], []
    if path.name.lower().endswith(ARCHIVES):
        raise InputError(
            f"{path}: it is an archive: unpack it with tar xf {shlex.quote(str(path))}"
        )
    if path.suffix.lower() in TABLES:
        raise InputError(f"{path}: it is a table, not a frame: `lin-dbscan cluster` reads tables")
    raise InputError(f"{path}: its name is not that of {KINDS}")


def _in_folder(folder: Path) -> tuple[list[Path], list[Path]]:
    members = [each for each in folder.iterdir() if not each.name.startswith(".")]
    inner = in_order([each for each in members if each.is_dir()])
    clouds, images = (
        in_order([each for each in members if each.suffix.lower() in kind and each.is_file()])
        for kind in (CLOUDS, IMAGES)
    )
    bags = bag_files(folder)
    if bags and bags[0].name == METADATA:
        # A plain copy that a player left beside a compressed part is no loss.
        taken = {each.name.partition(".")[0] for each in bags}
        return bags, [e for e in members if is_bag(e) and e.name.partition(".")[0] not in taken]
    inside = {each: bag_files(each) for each in inner}
    bags += [file for files in inside.values() for file in files]
    if clouds and len(clouds) >= len(bags):
        return clouds, bags + images
    if bags:
        return bags, clouds + images + [each for each in inner if not inside[each]]
    if images:
        return images, []
    named = [each for each in inner if each.name in FRAME_FOLDERS] or inner
    if len(named) == 1:
        return _in_folder(named[0])
    way_out = f": give one of the folders in it, such as {inner[0]}" if inner else ""
    if any(each.suffix.lower() in TABLES for each in members):
        way_out = way_out or ": `lin-dbscan cluster` reads its tables"
    raise InputError(f"{folder}: the folder holds no file that is {KINDS}{way_out}")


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
