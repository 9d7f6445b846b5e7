"""What the names of files say of their frames: the order, the time, and which belong together."""

import re
from datetime import datetime, timezone
from pathlib import Path

UNIX_SECONDS = re.compile(r"(?<![\d.])(1\d{9})[._](\d{1,9})(?!\d)")  # TUM, pcl_ros.
UNIX_FINER = re.compile(r"(?<![\d.])1\d{9}(?:\d{3}){1,3}(?![\d.])")  # In ms, µs or ns: EuRoC.
ISO = re.compile(r"(?<!\d)(\d{8}T\d{6})(?:\.(\d{1,9}))?(?!\d)")  # PCL's recorders.
MAX_GAP_NS = 2_000_000_000  # Between files of one scene.


def in_order(paths: list[Path]) -> list[Path]:
    """Sort by the time in the names if all have one, else so that 2 comes before 10."""
    ordered = sorted(paths, key=lambda path: (_natural(path.name), path.name))
    stamps = {path: stamp_in(path) for path in ordered}
    if None in stamps.values():
        return ordered
    return sorted(ordered, key=lambda path: (_words(path), stamps[path] or 0))


def stamp_in(path: Path) -> int | None:
    """The time in a file's name, in nanoseconds, or None. A date is taken as UTC."""
    if match := UNIX_SECONDS.search(path.stem):
        return int(match[1] + match[2].ljust(9, "0"))
    if match := UNIX_FINER.search(path.stem):
        return int(match[0].ljust(19, "0"))
    if match := ISO.search(path.stem):
        try:
            moment = datetime.strptime(match[1], "%Y%m%dT%H%M%S").replace(tzinfo=timezone.utc)
        except ValueError:
            return None
        if 1970 <= moment.year < 2038:  # What a ROS stamp can hold.
            return int(moment.timestamp()) * 10**9 + int((match[2] or "").ljust(9, "0"))
    return None


def follows(before: Path, after: Path) -> bool:
    """Whether two files are one scene: their names differ only by a moment, or by a count of 1."""
    if before.parent != after.parent or _words(before) != _words(after):
        return False
    then, now = stamp_in(before), stamp_in(after)
    if then is not None and now is not None:
        return 0 <= now - then <= MAX_GAP_NS
    numbers = zip(_natural(before.name)[1::2], _natural(after.name)[1::2])
    return [int(new) - int(old) for old, new in numbers if new != old] == [1]


def _natural(name: str) -> list[str | int]:
    parts = re.split(r"([0-9]+)", name.lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def _words(path: Path) -> list[str | int]:
    return _natural(path.name)[::2]
