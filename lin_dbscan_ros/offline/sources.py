"""Tell what kind of input a path is, and open it."""

import shlex
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.file_frames import CLOUDS, IMAGES, READERS, open_files
from lin_dbscan_ros.offline.file_names import in_order
from lin_dbscan_ros.offline.frames import Frame, Source, SourceOptions
from lin_dbscan_ros.offline.saving import AnyPath

__all__ = ["Frame", "Source", "SourceOptions", "files_of", "open_source"]

KINDS = "a bag, .pcd, .ply, .bin, .npy, .png or .tiff"
TABLES = (".csv", ".tsv", ".dat", ".arff", ".xyz")
ARCHIVES = (".tar", ".tgz", ".tar.gz", ".tar.xz", ".tar.bz2", ".tar.zst")


def open_source(path: AnyPath | Sequence[AnyPath], options: SourceOptions | None = None) -> Source:
    """Open a file, a folder or a bag. Several paths are read as one input, in the order given."""
    paths = [path] if isinstance(path, str | PathLike) else list(path)
    options = options or SourceOptions()
    name = f"{paths[0]}" + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    files = [file for each in paths for file in files_of(each)]
    return open_files(name, files, options)


def files_of(path: AnyPath) -> list[Path]:
    """The files that an input stands for, in order. None of them is read."""
    path = Path(path)
    try:
        if path.is_dir():
            return _in_folder(path)
        path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not path.is_file():
        raise InputError(f"{path}: it is a device or a pipe: save it as a file first")
    if path.suffix.lower() in READERS:
        return [path]
    if path.name.lower().endswith(ARCHIVES):
        raise InputError(
            f"{path}: it is an archive: unpack it with tar xf {shlex.quote(str(path))}"
        )
    if path.suffix.lower() in TABLES:
        raise InputError(f"{path}: it is a table, not a frame: `lin-dbscan cluster` reads tables")
    raise InputError(f"{path}: its name is not that of {KINDS}")


def _in_folder(folder: Path) -> list[Path]:
    members = in_order([each for each in folder.iterdir() if not each.name.startswith(".")])
    for suffixes in (CLOUDS, IMAGES):
        if files := [each for each in members if each.suffix.lower() in suffixes]:
            return in_order(files)
    raise InputError(f"{folder}: the folder holds no {KINDS}")
