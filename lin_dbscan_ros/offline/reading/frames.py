"""What every kind of input turns into: a stream of frames."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lin_dbscan_ros.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from lin_dbscan_ros.messages.depth import DepthImage
    from lin_dbscan_ros.scene.cloud import Cloud

MAX_WARNINGS = 20
MAX_TRANSFORMS = 5000  # Messages kept from one selected frame to the next; the oldest go.


class RecordedTransforms(NamedTuple):
    """One TF message of a bag. It is decoded only on request."""

    static: bool
    decode: Callable[[], Any]
    time_ns: int = 0  # When it was recorded.


class Backlog:
    """TF messages that wait for the next frame. Moving ones never push a static one out."""

    def __init__(self) -> None:
        self._static = deque[RecordedTransforms](maxlen=MAX_TRANSFORMS)
        self._moving = deque[RecordedTransforms](maxlen=MAX_TRANSFORMS)

    def add(self, *messages: RecordedTransforms) -> None:
        """Keep messages."""
        for recorded in messages:
            (self._static if recorded.static else self._moving).append(recorded)

    def take(self) -> tuple[RecordedTransforms, ...]:
        """Give all that were kept, and forget them."""
        kept = (*self._static, *self._moving)
        self._static.clear()
        self._moving.clear()
        return kept


@dataclass(frozen=True, eq=False)
class InputFrame:
    """One frame of an input."""

    index: int  # Its place in its topic or folder, from 0, whatever was selected or unreadable.
    name: str  # For people: the file's name, or the bag's and the index.
    cloud: "Cloud"
    truth: "np.ndarray | None" = None  # (n,) the `label` field, as stored.
    new_scene: bool = False  # It does not follow from the frame before: forget floor and tracks.
    time_ns: int | None = None  # When it was recorded. A bag's clock may not be the stamps'.
    depth: "DepthImage | None" = None  # The image that the cloud was made from.
    transforms: tuple[RecordedTransforms, ...] = ()  # Those recorded since the frame before.
    file: str = ""  # The name of the file that it was read from.
    topic: str = ""  # The bag's topic.
    sensor: str = ""  # Its sensor's name, where there are several.
    origin: "np.ndarray | None" = None  # (3,) what was taken off coordinates too large for float32.


@dataclass(frozen=True)
class SourceOptions:
    """How to read an input, and which of its frames: the options of the same names."""

    topic: str | tuple[str, ...] | None = None  # One for each sensor.
    intrinsics: tuple[float, float, float, float] | None = None
    depth_scale: float | None = None
    fps: float | None = None
    start: int = 0
    end: int | None = None
    every: int = 1
    bin_columns: int | None = None
    namespace: str | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.start < 10**18:
            raise InputError(f"--start must be a frame's number, from 0, not {self.start}")
        if self.end is not None and self.end <= self.start:
            raise InputError(f"--end ({self.end}) must be above --start ({self.start})")
        if self.every < 1:
            raise InputError(f"--every must be 1 or more, not {self.every}")
        if len({topic.strip("/") for topic in self.topics}) < len(self.topics):
            raise InputError("--topic names one topic twice")
        if len(self.topics) > 1 and self.intrinsics:
            raise InputError("--intrinsics describes one camera: give it with one --topic")
        if self.bin_columns is not None and not 3 <= self.bin_columns <= 1000:
            raise InputError(f"--bin-columns must be from 3 to 1000, not {self.bin_columns}")
        for flag, value in (("--depth-scale", self.depth_scale), ("--fps", self.fps)):
            if value is not None and not 1e-3 <= value <= 1e9:
                raise InputError(f"{flag} must be from 0.001 to 1e9, not {value:g}")
        if self.intrinsics and not (
            all(map(math.isfinite, self.intrinsics)) and min(self.intrinsics[:2]) > 0
        ):
            raise InputError("--intrinsics must be finite, with FX and FY above 0")

    @property
    def topics(self) -> tuple[str, ...]:
        """The topics that were asked for."""
        asked = self.topic or ()
        return (asked,) if isinstance(asked, str) else asked

    def selected(self, total: int = 2**62) -> range:
        """The indices wanted, of `total` frames."""
        return range(total)[self.start : self.end : self.every]


@dataclass(eq=False)
class Source:
    """An input. Each iteration reads it afresh, one frame at a time.

    An unreadable frame is left out, with a warning. No frame at all is an `InputError`.
    """

    name: str
    files: list[Path]  # All that it reads.
    count: int | None  # How many frames are selected, where that is known without reading them.
    read: Callable[["Source"], Iterator[InputFrame]]
    warnings: list[str] = field(default_factory=list)  # Frames were lost: the exit code is 3.
    notes: list[str] = field(default_factory=list)  # Worth knowing, though nothing was lost.
    options: SourceOptions = field(default_factory=SourceOptions)
    topics: tuple[str, ...] = ()  # Those of a bag that are read.

    def __iter__(self) -> Iterator[InputFrame]:
        empty = True
        for frame in self.read(self):
            empty = False
            yield frame
        if empty:
            raise InputError(
                self.warnings[0]
                if self.warnings
                else f"{self.name} has no frame there: check --start and --end, which count from 0"
            )

    def warn(self, text: str) -> None:
        """Record a loss, once. A bag that is bad throughout does not fill the memory."""
        _add(self.warnings, text, f"{self.name}: more frames were lost, which are not listed")

    def note(self, text: str) -> None:
        """Record something worth knowing, once."""
        _add(self.notes, text, f"{self.name}: more notes are not listed")


def lies_in(topic: str, namespace: str) -> bool:
    """Whether a topic is under a namespace. Leading slashes do not count."""
    return f"/{topic.strip('/')}".startswith(f"/{namespace.strip('/')}/".replace("//", "/"))


def cause_of(error: Exception) -> str:
    """Why a frame or a file was lost, for a message that already names it."""
    if isinstance(error, MemoryError):
        return "it does not fit in memory"
    return getattr(error, "strerror", None) or str(error)


def _add(texts: list[str], text: str, overflow: str) -> None:
    if text not in texts and len(texts) <= MAX_WARNINGS:
        texts.append(text if len(texts) < MAX_WARNINGS else overflow)
