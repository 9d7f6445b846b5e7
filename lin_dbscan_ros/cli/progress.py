"""Tell the user on standard error how far the work is, and what was lost on the way."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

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
    began = shown = time.monotonic()
    line, shared = f"{label}: starting (a first run has to compile)", sys.stdout.isatty()
    try:
        _draw(line)
        for done, item in enumerate(items, 1):
            if shared:  # Make way for what the caller prints.
                _draw("")
            yield item
            now = time.monotonic()
            if done == 1 or now - shown >= TERMINAL_SECONDS:
                shown, line = now, _status(label, done, total, now - began)
            if shared or shown == now:
                _draw(line)
    finally:
        _draw("")


def _draw(line: str) -> None:
    print(f"\x1b[K{line}\r", end="", file=sys.stderr, flush=True)


def _in_log(items: Iterable[Item], total: int | None, label: str) -> Iterator[Item]:
    began = shown = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        now = time.monotonic()
        if done == 1:  # It may have waited for the compiler, which does not make the work long.
            shown = now
        elif now - shown >= LOG_SECONDS and done != total:
            shown = now
            print(_status(label, done, total, now - began), file=sys.stderr, flush=True)


def _status(label: str, done: int, total: int | None, seconds: float) -> str:
    rate = done / max(seconds, 1e-9)
    if not total or done > total:
        return f"{label}: {done}, {rate:.1f} a second"
    return f"{label}: {done}/{total}, {rate:.1f} a second, {(total - done) / rate:.0f} s left"


def finish(source: Remarks) -> int:
    """Print the notes and warnings of an input that has been read. Return the exit code."""
    for kind, texts in (("note", source.notes), ("warning", source.warnings)):
        for text in texts:
            print(f"lin-dbscan: {kind}: {text}", file=sys.stderr)
    return INCOMPLETE if source.warnings else 0
