"""Tell what kind of input a path is, and open it."""

import shlex
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline import AnyPath
from lin_dbscan_ros.offline.reading.bags.frames import open_bags
from lin_dbscan_ros.offline.reading.bags.names import METADATA, bag_files, is_bag
from lin_dbscan_ros.offline.reading.formats.names import in_order
from lin_dbscan_ros.offline.reading.frame_files import CLOUDS, IMAGES, READERS, open_files
from lin_dbscan_ros.offline.reading.frames import Source, SourceOptions

__all__ = ["Source", "SourceOptions", "files_of", "open_source"]

KINDS = "a bag (.mcap, .db3, .bag), .pcd, .ply, .bin, .npy, .png or .tiff"
TABLES = (".csv", ".tsv", ".dat", ".arff", ".xyz")
ARCHIVES = (".tar", ".tgz", ".tar.gz", ".tar.xz", ".tar.bz2", ".tar.zst")
FRAME_FOLDERS = ("depth", "velodyne")  # Where TUM's and KITTI's sequences keep their frames.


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
