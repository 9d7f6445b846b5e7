"""What the names of files say of their frames: the order, the time, and which belong together.

One name seldom shows how its time is written, so files that are named alike are read together.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timezone
from itertools import pairwise
from pathlib import Path
from statistics import mean, median, pstdev
from typing import NamedTuple

SECOND = 10**9  # Nanoseconds.
DATE = re.compile(  # 20231114T221320.25, as PCL's recorders write it, or with any separators.
    r"(?<![0-9])(19[7-9]\d|20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T ]?(\d\d)[-_:.]?(\d\d)[-_:.]?(\d\d)"
    r"(?:[-_.,]?(\d{1,9}))?(?!\d)",
    re.ASCII,
)
SECONDS_AND_FRACTION = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?<!\d)0*([12]\d{9})[-._,](\d{1,9})(?!\d)",  # Unix time: TUM, pcl_ros.
        r"(?<![\d.])(\d{1,10})[.,](\d{1,20})(?![\d.])",  # Any other epoch, such as a simulator's.
        r"(?<!\d)(\d{1,10})[-_](\d{1,9})$",  # The same, as seconds_nanoseconds.
    )
]
UNIX_FINER = re.compile(r"[12][0-9]{9}([0-9]{3}){1,3}")  # In ms, µs or ns: EuRoC.
LATEST_NS = 2**31 * SECOND  # What a ROS stamp can hold.
MIN_STEP_NS = 2_000_000  # No sensor sends 500 frames a second: closer "times" are a counter.
MIN_STEADY = 0.7  # The share of a recording's steps that are near their median. Ids have fewer.
MAX_GAP_NS = 2 * SECOND  # Between files of one scene.


class Times(NamedTuple):
    """The times in the names of files, in nanoseconds."""

    stamps: dict[Path, int]
    guess: str = ""  # How they were read, where another reading was possible.


def times_in(paths: Iterable[Path]) -> Times:
    """The time of each file whose name holds one. A date is taken as UTC."""
    series = defaultdict(list)
    for path in dict.fromkeys(paths):
        series[_series(path)].append(path)
    stamps, guess = dict[Path, int](), ""
    for members in series.values():
        for read in (_dates, _seconds, _integers):
            found, how = read([path.stem for path in members])
            if found and max(found) < LATEST_NS and (len(found) < 2 or _step(found) >= MIN_STEP_NS):
                stamps.update(zip(members, found))
                guess = guess or how
                break
    return Times(stamps, guess)


def in_order(paths: list[Path]) -> list[Path]:
    """Sort by the time in the names if all have one, else so that 2 comes before 10."""
    ordered = sorted(paths, key=lambda path: (_natural(path.name), path.name))
    stamps = times_in(ordered).stamps
    if len(stamps) < len(ordered):
        return ordered
    return sorted(ordered, key=lambda path: (_series(path), stamps[path]))


def named_alike(first: Path, second: Path) -> bool:
    """Whether two files are in one folder, with names that differ only in their numbers."""
    return _series(first) == _series(second)


def follows(before: Path, after: Path, stamps: dict[Path, int]) -> bool:
    """Whether two files are one scene: their names differ only by a moment, or by a count of 1."""
    if not named_alike(before, after):
        return False
    if before in stamps and after in stamps:
        return 0 <= stamps[after] - stamps[before] <= MAX_GAP_NS
    numbers = zip(_natural(before.name)[1::2], _natural(after.name)[1::2])
    return [int(new) - int(old) for old, new in numbers if new != old] == [1]


def _dates(names: Sequence[str]) -> tuple[list[int], str]:
    seconds, fractions = [], []
    for name in names:
        if not (match := DATE.search(name)):
            return [], ""
        try:
            moment = datetime.strptime("".join(match.groups()[:6]), "%Y%m%d%H%M%S")
        except ValueError:
            return [], ""
        seconds.append(int(moment.replace(tzinfo=timezone.utc).timestamp()))
        fractions.append(match[7] or "0")
    if max(map(len, fractions)) < 3 and "." not in names[0]:  # A counter, as in …-22-13-20_7.
        fractions = ["0"] * len(names)
    return _join(seconds, fractions)


def _seconds(names: Sequence[str]) -> tuple[list[int], str]:
    # A short fraction is as likely a version or a size, unless the name holds nothing else.
    for pattern, least_digits in zip(SECONDS_AND_FRACTION, (1, 3, 9)):
        matches = [match for name in names if (match := pattern.search(name))]
        if len(matches) == len(names):
            bare = least_digits == 3 and len(names) > 1 and matches[0][0] == names[0]
            if bare or max(len(match[2]) for match in matches) >= least_digits:
                return _join([int(match[1]) for match in matches], [match[2] for match in matches])
    return [], ""


def _join(seconds: list[int], fractions: list[str]) -> tuple[list[int], str]:
    """Whole seconds and what follows them: decimals, or a count of ms, µs or ns with no padding.

    `12.5000000` is 12.005 s to a recorder that prints its nanoseconds as they are.
    """
    decimal = [s * SECOND + int(part[:9].ljust(9, "0")) for s, part in zip(seconds, fractions)]
    long = [part for part in fractions if len(part) > 1]
    digits = -(-max(map(len, fractions)) // 3) * 3
    if digits > 9 or len(set(map(len, fractions))) == 1 or any(part[0] == "0" for part in long):
        return decimal, ""
    counted = [s * SECOND + int(part) * 10 ** (9 - digits) for s, part in zip(seconds, fractions)]
    # Decimals of several lengths were printed with their last zeros dropped.
    if any(part[-1] == "0" for part in long) or _unevenness(counted) < _unevenness(decimal):
        return counted, f"seconds and then unpadded {['ms', 'µs', 'ns'][digits // 3 - 1]}"
    return decimal, ""


def _integers(names: Sequence[str]) -> tuple[list[int], str]:
    """One number, whose unit shows in its size if it is Unix time, and else in its steps."""
    numbers = [int(max(re.findall("[0-9]+", name), key=len, default="0")) for name in names]
    if all(UNIX_FINER.fullmatch(str(number)) for number in numbers):
        return [int(str(number).ljust(19, "0")) for number in numbers], ""
    if len(numbers) < 3 or not (step := _step(numbers)):
        return [], ""
    if mean(step / 1.5 < each < step * 1.5 for each in _steps(numbers)) < MIN_STEADY:
        return [], ""
    for unit, name in ((1, "ns"), (10**3, "µs"), (10**6, "ms")):
        # Steps of a few ms are also those of a frame counter, which is never this large.
        if MIN_STEP_NS < step * unit <= MAX_GAP_NS and (name != "ms" or min(numbers) > 1e9):
            return [number * unit for number in numbers], name
    return [], ""


def _steps(times: list[int]) -> list[int]:
    return [later - earlier for earlier, later in pairwise(sorted(times))]


def _step(times: list[int]) -> float:
    return median(_steps(times))


def _unevenness(times: list[int]) -> float:
    return pstdev(_steps(times))


def _natural(name: str) -> list[str | int]:
    parts = re.split(r"([0-9]+)", name.lower())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def _series(path: Path) -> tuple[Path, tuple[str | int, ...]]:
    return path.parent, tuple(_natural(path.name)[::2])
