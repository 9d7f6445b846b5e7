"""What a command prints: results, progress, and what was lost on the way."""

import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol, TypeVar

from lin_dbscan_ros.offline.writing.atomic import writing

Item = TypeVar("Item")

INCOMPLETE = 3  # The exit code when there are results, but frames or inputs were lost.
TERMINAL_SECONDS = 0.2
LOG_SECONDS = 5.0
MAX_LABEL = 36  # So that the line fits 80 columns: one that wraps cannot be redrawn.


class Remarks(Protocol):
    """A `Source`, or anything else that has been read."""

    warnings: list[str]
    notes: list[str]


def progress(items: Iterable[Item], total: int | None, label: str) -> Iterator[Item]:
    """Pass `items` on. A terminal gets one line that is redrawn; a log, a line now and then."""
    label = label if len(label) <= MAX_LABEL else f"...{label[3 - MAX_LABEL :]}"
    return (_on_terminal if sys.stderr.isatty() else _in_log)(items, total, label)


def _on_terminal(items: Iterable[Item], total: int | None, label: str) -> Iterator[Item]:
    line, shared = f"{label}: 0/{total or '?'} (a first run also compiles)", sys.stdout.isatty()
    pace = _Pace(label, total, TERMINAL_SECONDS)
    try:
        _draw(line)
        for item in items:
            if shared:  # Make way for what the caller prints.
                _draw("")
            yield item
            if (news := pace.step()) or shared:
                _draw(line := news or line)
    finally:
        _draw("")


def _draw(line: str) -> None:
    print(f"\x1b[K{line}\r", end="", file=sys.stderr, flush=True)


def _in_log(items: Iterable[Item], total: int | None, label: str) -> Iterator[Item]:
    pace = _Pace(label, total, LOG_SECONDS)
    for item in items:
        yield item
        if (news := pace.step()) and pace.done not in (1, total):
            print(news, file=sys.stderr, flush=True)


@dataclass
class _Pace:
    """Counts items. The clock starts after the first, which may have waited for the compiler."""

    label: str
    total: int | None
    interval: float
    done: int = 0
    began: float = 0.0
    shown: float = 0.0

    def step(self) -> str:
        """Count one more, and give a line if one is due."""
        self.done, now = self.done + 1, time.monotonic()
        if self.done > 1 and now - self.shown < self.interval:
            return ""
        self.shown, line = now, f"{self.label}: {self.done}/{self.total or '?'}"
        if self.done == 1:
            self.began = now
            return line
        rate = (self.done - 1) / (now - self.began)
        left = (self.total or 0) - self.done
        return f"{line}, {rate:.1f} a second" + (f", {left / rate:.0f} s left" if left > 0 else "")


def echo(line: str) -> None:
    """Print at once, so that a pipe sees each frame as it is done, whatever a file is called."""
    encoding = sys.stdout.encoding or "utf-8"
    with writing("standard output"):
        print(line.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def finish(source: Remarks) -> int:
    """Print the notes and warnings of an input that has been read. Return the exit code."""
    for kind, texts in (("note", source.notes), ("warning", source.warnings)):
        for text in texts:
            print(f"lin-dbscan: {kind}: {text}", file=sys.stderr)
    return INCOMPLETE if source.warnings else 0
