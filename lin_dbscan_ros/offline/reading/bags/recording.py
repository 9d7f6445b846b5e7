"""The messages of one recording, however it is stored, split or compressed."""

from collections import Counter
from collections.abc import Callable, Collection, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.bags import mcap_file, ros1_file, sqlite_file
from lin_dbscan_ros.offline.reading.bags.compression import ZSTD_MAGIC, pieces
from lin_dbscan_ros.offline.reading.bags.storage import Contents, Record, Topic, Warn
from lin_dbscan_ros.offline.reading.formats.points import first_bytes
from lin_dbscan_ros.offline.reading.frames import cause_of
from lin_dbscan_ros.offline.reading.temporary import scratch_folder

KINDS = {kind.MAGIC: kind.survey for kind in (mcap_file, ros1_file, sqlite_file)}
MAX_RATIO = 1000  # A compressed file may unpack to this many times its size, or to FREE_BYTES.
FREE_BYTES = 2**31


class Recording:
    """One or more files in order. What cannot be read goes to `warn`, and the rest is given."""

    def __init__(self, files: list[Path], warn: Warn) -> None:
        self.counts = Counter[Topic]()
        self._warn = warn
        self._parts: list[tuple[Path, Contents]] = []
        for path in files:
            with self._reporting(path) as warn_of_file, _unpacked(path) as plain:
                contents = _survey_for(plain)(plain, warn_of_file)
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


def _survey_for(path: Path) -> Callable[[Path, Warn], Contents]:
    start = first_bytes(path)
    for magic, survey in KINDS.items():
        if start.startswith(magic):
            return survey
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
