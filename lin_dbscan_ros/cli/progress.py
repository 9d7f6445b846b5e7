"""Tell the user on standard error how far the work is, and what was lost on the way."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

Item = TypeVar("Item")

INCOMPLETE = 3  # The exit code when there are results, but frames or inputs were lost.
TERMINAL_SECONDS = 0.2
LOG_SECONDS = 5.0


class Remarks(Protocol):
    """A `Source`, or anything else that has been read."""

    warnings: list[str]
    notes: list[str]


def progress(items: Iterable[Item], total: int | None, label: str) -> Iterator[Item]:
    """Pass `items` on. A terminal gets one line that is redrawn; a log, a line now and then."""
    terminal = sys.stderr.isatty()
    interval = TERMINAL_SECONDS if terminal else LOG_SECONDS
    began = shown = time.monotonic()
    line = ""
    for done, item in enumerate(items, 1):
        if line and sys.stdout.isatty():  # Make way for what the caller prints.
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        yield item
        now = time.monotonic()
        if now - shown >= interval:
            shown, text = now, _status(label, done, total, now - began)
            if terminal:
                line = text
            else:
                print(text, file=sys.stderr, flush=True)
        if line and (shown == now or sys.stdout.isatty()):
            # The cursor goes back to the start, so that an error is written over the line.
            print(f"\x1b[K{line}\r", end="", file=sys.stderr, flush=True)
    if line:
        print("\x1b[K", end="", file=sys.stderr, flush=True)


def _status(label: str, done: int, total: int | None, seconds: float) -> str:
    rate = done / max(seconds, 1e-9)
    if not total or done > total:
        return f"{label[-36:]}: {done}, {rate:.1f} a second"
    return f"{label[-36:]}: {done}/{total}, {rate:.1f} a second, {(total - done) / rate:.0f} s left"


def finish(source: Remarks) -> int:
    """Print the notes and warnings of an input that has been read. Return the exit code."""
    for kind, texts in (("note", source.notes), ("warning", source.warnings)):
        for text in texts:
            print(f"lin-dbscan: {kind}: {text}", file=sys.stderr)
    return INCOMPLETE if source.warnings else 0
