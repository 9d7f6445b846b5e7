"""Which files are bags, and which of them are one recording."""

import re
from itertools import groupby
from pathlib import Path, PurePosixPath

import yaml

from lin_dbscan_ros.offline.reading.formats.names import in_order

METADATA = "metadata.yaml"
MAX_METADATA_BYTES = 2**22
SUFFIX = re.compile(r"\.(mcap|db3|bag)(\.zstd?|\.active)?$", re.IGNORECASE)
SPLIT = re.compile(r"(_?\d{4}(-\d\d){5})?_\d+$")  # ROS 1 also puts the time in each part's name.


def is_bag(path: Path) -> bool:
    """Whether the name is that of a bag's file. Its first bytes will say of which kind."""
    return path.name == METADATA or bool(SUFFIX.search(path.name))


def bag_files(folder: Path) -> list[Path]:
    """A folder's bag files in order. If it has a metadata.yaml: that, and its bag's parts."""
    found: dict[str, Path] = {}
    for path in in_order([each for each in folder.glob("[!.]*") if SUFFIX.search(each.name)]):
        if not path.is_dir():
            found.setdefault(_unpacked_name(path), path)  # Playing a bag leaves a plain copy.
    listed = [
        path if path.exists() else found.get(_unpacked_name(path), path)
        for path in listed_in(folder)
    ]
    series = {_series(path) for path in listed if path.exists()}
    known = {_unpacked_name(path) for path in listed}
    unlisted = [path for name, path in found.items() if name not in known]
    if found and not series:  # There is no list, or the files were renamed.
        listed = unlisted
    elif parts := [path for path in unlisted if _series(path) in series]:  # The list is cut short.
        listed = in_order(listed + parts)
    return [folder / METADATA, *listed] if listed and (folder / METADATA).exists() else listed


def recordings(files: list[Path]) -> list[list[Path]]:
    """Group the parts of split bags: those of one metadata.yaml, or named run_0, run_1, ..."""
    described = {path.parent for path in files if path.name == METADATA}

    def recording(path: Path) -> tuple[Path, str]:
        return path.parent, "" if path.parent in described else _series(path)

    parts = [path for path in files if path.name != METADATA]
    return [list(group) for _, group in groupby(parts, recording)]


def _series(path: Path) -> str:
    """What the names of a split bag's parts have in common."""
    stem = SUFFIX.sub("", path.name)
    return SPLIT.sub("_", stem) if SPLIT.search(stem) else path.name


def _unpacked_name(path: Path) -> str:
    return re.sub(r"\.zstd?$", "", path.name)


def listed_in(folder: Path) -> list[Path]:
    """Only the list of files is taken from metadata.yaml: the files themselves say the rest."""
    path = folder / METADATA
    try:
        if not path.is_file() or path.stat().st_size > MAX_METADATA_BYTES:
            return []
        metadata = yaml.load(path.read_bytes(), yaml.BaseLoader)
        names = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        plain = [PurePosixPath(name.replace("\\", "/")).name for name in names]
    except (OSError, yaml.YAMLError, KeyError, TypeError, AttributeError, RecursionError):
        return []
    return [
        folder / name for name in dict.fromkeys(plain) if SUFFIX.search(name) and "\0" not in name
    ]
