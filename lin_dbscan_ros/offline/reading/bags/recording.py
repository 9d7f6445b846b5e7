"""One recording, however it is stored, split or compressed: its files and its messages."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath

import yaml

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.bags import mcap_file, ros1_file, sqlite_file
from lin_dbscan_ros.offline.reading.bags.records import (
    ZSTD_MAGIC,
    Contents,
    Record,
    Topic,
    Warn,
    pieces,
)
from lin_dbscan_ros.offline.reading.file_names import in_order
from lin_dbscan_ros.offline.reading.formats.parsing import first_bytes
from lin_dbscan_ros.offline.reading.frames import cause_of
from lin_dbscan_ros.offline.reading.temporary import scratch_folder

KINDS = {kind.MAGIC: kind.read_contents for kind in (mcap_file, ros1_file, sqlite_file)}
MAX_RATIO = 1000  # A compressed file may unpack to this many times its size, or to FREE_BYTES.
FREE_BYTES = 2**31
METADATA = "metadata.yaml"
MAX_METADATA_BYTES = 2**22
SUFFIX = re.compile(r"\.(mcap|db3|bag)(\.zstd?|\.active)?$", re.IGNORECASE)
SPLIT = re.compile(r"(_?\d{4}(-\d\d){5})?_\d+$")  # ROS 1 also puts the time in each part's name.
# Newer rosbag2 releases name the parts 0_run_2025_12_17-10_00_00, 1_run_2025_12_17-10_05_00, ...
COUNTED = re.compile(r"(?P<count>\d{1,9})_(?P<name>.*)_(?P<time>\d{4}(_\d\d){2}-\d\d(_\d\d){2})")


class Recording:
    """One or more files in order. What cannot be read goes to `warn`, and the rest is given."""

    def __init__(self, files: list[Path], warn: Warn) -> None:
        self.counts = Counter[Topic]()
        self._warn = warn
        self._parts: list[tuple[Path, Contents]] = []
        for path in files:
            with self._reporting(path) as warn_of_file, _unpacked(path) as plain:
                contents = _reader_for(plain)(plain, warn_of_file)
                self._parts.append((path, contents))
                self.counts.update(contents.counts)

    def records(
        self, topics: Collection[Topic], ahead: Mapping[Topic, int]
    ) -> Generator[tuple[Path, Record], None, None]:
        """The messages of `topics`, in order of time within each file.

        So many first messages of the topics in `ahead` are also given before all else, the
        earliest last: a recorder may hear a frame before the calibration that goes with it.
        """
        early = dict(ahead)
        for path, contents in self._parts:
            if not any(contents.counts.get(topic) for topic in [*topics, *early]):
                continue
            with self._reporting(path) as warn, _unpacked(path) as plain:
                for topic in [each for each in early if contents.counts.get(each)]:
                    with closing(contents.read(plain, [topic], warn)) as records:
                        firsts = list(islice(records, early.pop(topic)))
                    yield from ((path, record) for record in reversed(firsts))
                if topics:
                    yield from ((path, record) for record in contents.read(plain, topics, warn))

    @contextmanager
    def _reporting(self, path: Path) -> Iterator[Warn]:
        warn = partial(self._warn_of, path)
        try:
            yield warn
        except (InputError, OSError, MemoryError) as error:
            warn(cause_of(error))

    def _warn_of(self, path: Path, cause: str) -> None:
        self._warn(f"{path}: {cause}")


def _reader_for(path: Path) -> Callable[[Path, Warn], Contents]:
    start = first_bytes(path)
    for magic, read_contents in KINDS.items():
        if start.startswith(magic):
            return read_contents
    if start.startswith(b"#ROS") and b" V1." in start:
        raise InputError("it is a ROS 1 bag of format 1: update it with `rosbag fix`")
    raise InputError("it does not start as an MCAP, SQLite or ROS 1 bag does")


@contextmanager
def _unpacked(path: Path) -> Iterator[Path]:
    """The file itself, or a plain copy for as long as it is read."""
    if not first_bytes(path).startswith(ZSTD_MAGIC):
        yield path
        return
    with scratch_folder() as folder:
        limit = max(MAX_RATIO * path.stat().st_size, FREE_BYTES)
        try:
            with path.open("rb") as packed, (folder / "bag").open("wb") as plain:
                plain.writelines(pieces("zstd", packed, limit))
        except OSError as error:
            raise InputError(
                f"it cannot be unpacked in {folder.parent} ({error.strerror}): set TMPDIR"
            ) from None
        yield folder / "bag"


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
    # Names that start with the count do not sort by recording. Count 0 starts a new one.
    counted = {
        path: name for path in parts if path.parent not in described and (name := _counted(path))
    }
    by_time = iter(sorted(counted, key=lambda path: _counted_order(path, counted[path])))
    groups: list[list[Path]] = []
    for path in (next(by_time) if each in counted else each for each in parts):
        restarts = path in counted and not int(counted[path]["count"])
        if restarts or not groups or recording(path) != recording(groups[-1][-1]):
            groups.append([])
        groups[-1].append(path)
    return groups


def _counted(path: Path) -> re.Match[str] | None:
    return COUNTED.fullmatch(SUFFIX.sub("", path.name))


def _counted_order(path: Path, name: re.Match[str]) -> tuple[Path, str, str, int]:
    return path.parent, name["name"], name["time"], int(name["count"])


def _series(path: Path) -> str:
    """What the names of a split bag's parts have in common."""
    if counted := _counted(path):
        return f"_{counted['name']}_"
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
