"""Tell what kind of input a path is, and open it: a bag, or files that hold one frame each."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from os import PathLike
from pathlib import Path
from statistics import mode

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.depth import (
    DepthImage,
    Intrinsics,
    depth_to_cloud,
    size_it_fits,
    units_of,
)
from lin_dbscan_ros.offline import AnyPath
from lin_dbscan_ros.offline.reading.bags.decoding import CLOUD, cloud_in
from lin_dbscan_ros.offline.reading.bags.frames import open_bags
from lin_dbscan_ros.offline.reading.bags.recording import (
    METADATA,
    Recording,
    bag_files,
    is_bag,
    recordings,
)
from lin_dbscan_ros.offline.reading.bags.records import MAX_RECORD_BYTES, Record, Topic
from lin_dbscan_ros.offline.reading.bags.topics import candidates
from lin_dbscan_ros.offline.reading.file_names import follows, in_order, named_alike, times_in
from lin_dbscan_ros.offline.reading.formats import las, text
from lin_dbscan_ros.offline.reading.formats.arrays import read_image, read_npy
from lin_dbscan_ros.offline.reading.formats.parsing import Points, first_bytes
from lin_dbscan_ros.offline.reading.formats.pcd import read_pcd
from lin_dbscan_ros.offline.reading.formats.ply import read_ply
from lin_dbscan_ros.offline.reading.formats.scans import read_bin
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source, SourceOptions, cause_of

KINDS = "a bag (.mcap, .db3, .bag), .pcd, .ply, .las, .laz, .xyz, .csv, .bin, .npy, .png or .tiff"
TABLES = (".dat", ".arff")
ARCHIVES = (".tar", ".tgz", ".tar.gz", ".tar.xz", ".tar.bz2", ".tar.zst")
FRAME_FOLDERS = ("depth", "velodyne")  # Where TUM's and KITTI's sequences keep their frames.
Reader = Callable[[Path], Points | np.ndarray]  # An array is a depth image.
CLOUDS: dict[str, Reader] = {".pcd": read_pcd, ".ply": read_ply, ".bin": read_bin, ".npy": read_npy}
CLOUDS |= dict.fromkeys(las.SUFFIXES, las.read_las)
IMAGES: dict[str, Reader] = {".png": read_image, ".tif": read_image, ".tiff": read_image}
TEXTS: dict[str, Reader] = dict.fromkeys(text.SUFFIXES, text.read_text)
READERS = CLOUDS | IMAGES | TEXTS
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
    if len(options.topics) > 1 and True not in kinds:
        raise InputError(f"{name} is no bag, so it has no topics: leave --topic out")
    source = (open_bags if True in kinds else open_files)(name, files, options)
    for each, (_, others) in zip(paths, found):
        if others:
            source.note(f"{each}: not all in it is read: {others[0].name}, for one, is left out")
    return source


def topics_of(path: AnyPath) -> list[str]:
    """The cloud and depth topics of an input: none for files, or if it cannot be read."""
    with suppress(InputError):
        for group in recordings(list(filter(is_bag, files_of(path)))):
            if found := candidates(Recording(group, lambda _: None)):
                return [choice.topic.name for choice in found]
    return []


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
    clouds, images, texts = (
        in_order([each for each in members if each.suffix.lower() in kind and each.is_file()])
        for kind in (CLOUDS, IMAGES, TEXTS)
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
    # Text comes last: beside other frames, it is their list, times or poses.
    if texts and not any(each.name in FRAME_FOLDERS for each in inner):
        commonest = mode(each.suffix.lower() for each in texts)
        others = [each for each in texts if each.suffix.lower() != commonest]
        return [each for each in texts if each.suffix.lower() == commonest], others + inner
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
    return Source(name, paths, count, partial(_frames, paths), options=options)


def _frames(paths: list[Path], source: Source) -> Iterator[InputFrame]:
    options, last = source.options, None
    stamps, guess = times_in(paths)
    if guess and not options.fps:
        source.note(f"{source.name}: the names are read as times in {guess}; --fps overrides that")
    for index in options.selected(len(paths)):
        path = paths[index]
        try:
            points, depth = _read(path, source)
        except NoIntrinsicsError as error:
            raise InputError(f"{path}: {error}") from None
        except (InputError, OSError, MemoryError) as error:
            source.warn(f"{path}: {cause_of(error)}")
            continue
        if points.note:
            source.note(f"{path}: {points.note}")
        stamp = points.cloud.stamp_ns or stamps.get(path)
        if options.fps:
            stamp = round(index * 1e9 / options.fps)
        same_scene = last is not None and (
            bool(options.fps)
            or all(follows(*pair, stamps) for pair in pairwise(paths[last : index + 1]))
        )
        if stamp is None and last is not None and named_alike(paths[last], path):
            source.note(
                f"{source.name}: the names hold no time, so files that count up by 1 are taken as "
                "30 frames a second, and others as separate scenes. --fps gives the true rate"
            )
        last = index
        cloud = replace(points.cloud, stamp_ns=stamp)
        yield InputFrame(
            index, path.name, cloud, points.truth, not same_scene, stamp, depth, (), path.name
        )


def _read(path: Path, source: Source) -> tuple[Points, DepthImage | None]:
    options, suffix = source.options, path.suffix.lower()
    if first_bytes(path).startswith(CDR_START) and path.stat().st_size <= MAX_RECORD_BYTES:
        return cloud_in(Record(Topic("", CLOUD, "cdr"), 0, path.read_bytes())), None
    content = read_bin(path, options.bin_columns) if suffix == ".bin" else READERS[suffix](path)
    if isinstance(content, Points):
        return content, None
    if options.intrinsics is None:
        raise NoIntrinsicsError(
            "a depth image needs its camera's --intrinsics FX FY CX CY "
            "(a 640×480 Kinect: --intrinsics 525 525 319.5 239.5)"
        )
    lens, (height, width) = Intrinsics(*options.intrinsics), content.shape
    if size := size_it_fits(lens, width, height):
        source.note(
            f"{source.name}: --intrinsics has the centre of an image of about {size}, but this one "
            f"is {width}×{height}. Unless it is cropped, scale all four numbers"
        )
    depth = DepthImage(content, lens, options.depth_scale or units_of(content))
    return Points(depth_to_cloud(*depth, None, "")), depth
