"""The files that `lin-dbscan segment` writes. docs/offline.md fixes their formats."""

import os
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.formats import las
from lin_dbscan_ros.offline.reading.frames import Source
from lin_dbscan_ros.offline.writing.atomic import whole_file, whole_folder, writing
from lin_dbscan_ros.offline.writing.bag import bag_writer
from lin_dbscan_ros.offline.writing.clouds import CloudStyle, cloud_writer, is_rounded, las_writer
from lin_dbscan_ros.offline.writing.step import Step, Write
from lin_dbscan_ros.offline.writing.text import csv_writer, json_writer


class Format(NamedTuple):
    """One kind of output."""

    open: Callable[[Path, Source, CloudStyle], AbstractContextManager[Write]]
    members: tuple[str, ...] = ()  # How the names in its folder end, if it can be a folder,
    single: tuple[str, ...] = ()  # and how its own name ends when it is one file instead.

    def is_folder(self, path: Path) -> bool:
        """Whether `path` asks for a folder."""
        return bool(self.members) and path.suffix.lower() not in self.single


@contextmanager
def label_writer(path: Path) -> Iterator[Write]:
    """Write an .npz with an array of ids for each frame. Each goes to the disk at once."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:

        def write(step: Step) -> None:
            with archive.open(f"{step.name('/')}.npy", "w") as member:
                np.lib.format.write_array(member, np.asarray(step.result.ids(), "<u4"))

        yield write


FORMATS = {  # By the option's name.
    "labels": Format(lambda path, *_: label_writer(path)),
    "jsonl": Format(lambda path, *_: json_writer(path)),
    "csv": Format(lambda path, *_: csv_writer(path)),
    "pcd": Format(partial(cloud_writer, ".pcd"), (".pcd",), (".pcd",)),
    "ply": Format(partial(cloud_writer, ".ply"), (".ply",), (".ply",)),
    "las": Format(las_writer, las.SUFFIXES, las.SUFFIXES),
    "bag": Format(lambda path, *_: bag_writer(path), (".db3", "metadata.yaml"), (".mcap",)),
}


def output_path(pattern: str, source: str) -> Path:
    """`pattern` with the input's name for {name}, and its folder's for {parent}."""
    path = Path(os.path.abspath(source))
    name = path.name if os.path.isdir(path) else Path(path.name.removesuffix(".zstd")).stem
    words = {"{name}": name, "{parent}": path.parent.name}
    return Path(re.sub(r"\{name\}|\{parent\}", lambda match: words[match[0]], pattern))


def check_apart(paths: Sequence[Path]) -> None:
    """Refuse outputs of which one would take the place of another, or lie in it."""
    real = [Path(os.path.realpath(path)) for path in paths]
    seen, every = set(), set(real)
    for path, place in zip(paths, real):
        if place in seen or every & {*place.parents}:
            raise InputError(f"{path} is, or lies in, another output: name them apart")
        seen.add(place)


@contextmanager
def open_outputs(
    paths: Mapping[str, Path],
    source: Source,
    also_read: Sequence[Path],
    overwrite: bool,
    style: CloudStyle,
) -> Iterator[Write]:
    """Give one function that writes a frame to every output. None appears unless all end well."""
    inputs = [*source.files, *also_read]
    writers: list[tuple[Path, Write]] = []

    def write(step: Step) -> None:
        if paths.keys() & {"pcd", "ply", "bag"} and is_rounded(step):
            source.note(
                f"{source.name}: saved clouds are float32, which moves these points by over 1 mm. "
                "--labels and --las give the ids of the points as they are"
            )
        for path, write_one in writers:
            with writing(path):
                write_one(step)

    # Every writer is closed before the first output is moved into place.
    with ExitStack() as stages, ExitStack() as open_files:
        for name, path in paths.items():
            kind = FORMATS[name]
            if kind.is_folder(path):
                stage = whole_folder(path, kind.members, inputs, overwrite)
            elif name in ("pcd", "ply") and style.per_object:
                raise InputError(
                    f"--per-object needs a folder, as in --{name} {path.with_suffix('')}"
                )
            elif name in ("pcd", "ply", "las") and (source.count or 0) > 1:
                raise InputError(
                    f"{path} can hold one frame, and {source.name} has {source.count}: give a "
                    f"folder, as in --{name} {path.with_suffix('')}, or use --start and --end"
                )
            else:
                stage = whole_file(path, inputs, overwrite)
            temporary = stages.enter_context(stage)
            open_files.enter_context(writing(path))
            writers.append((path, open_files.enter_context(kind.open(temporary, source, style))))
        yield write
