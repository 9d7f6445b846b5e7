"""Peers timed in turns, each in a process of its own, under caps on memory and time."""

import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import numpy as np

from benchmarks.harness.tables import milliseconds
from benchmarks.harness.vectors import limit_vectors

Case = TypeVar("Case")
Work = Callable[[], object]
Prepare = Callable[..., Work]
Turn = Callable[[list[Work]], list[float]]
RELAY_SECONDS = 600  # For a turn. The first may compile the whole pipeline.
TURN_SECONDS = 0.05


@dataclass(frozen=True)
class Timing:
    """The seconds that each call took. After a `failure` there are none, and figures are NaN."""

    seconds: tuple[float, ...] = ()
    failure: str = ""

    @property
    def median(self) -> float:
        return float(np.median(self.seconds)) if self.seconds else math.nan

    @property
    def p99(self) -> float:
        return float(np.percentile(self.seconds, 99)) if self.seconds else math.nan

    def __str__(self) -> str:
        """A table's cell: the median and 99th percentile in ms, or else the failure."""
        return self.failure or f"{milliseconds(self.median)} ({milliseconds(self.p99)})"


def race(
    peers: Mapping[str, Prepare],
    cases: Mapping[Case, tuple[Any, ...]],
    rounds: int,
    max_seconds: float = 120.0,
    max_gigabytes: float = 8.0,
) -> dict[Case, dict[str, Timing]]:
    """Time every peer on every case.

    A peer is a module-level function, or a `partial` of one. It takes a case's arguments, prepares,
    and returns the function to be timed, which is called once to warm up. Then the peers take
    turns for `rounds` rounds, so that a slow spell of the machine falls on all alike. A turn is as
    many calls as start within 50 ms. A peer that raises, dies or passes a cap fails that case only.
    """
    children = {name: _Child(max_seconds, max_gigabytes) for name in peers}
    try:
        return {case: _run(peers, children, [cases[case]], rounds, _repeat) for case in cases}
    finally:
        for child in children.values():
            child.stop()


def relay(
    peers: Mapping[str, Prepare],
    cases: Mapping[Case, tuple[Any, ...]],
    rounds: int,
    widths: Mapping[str, str] = {},
) -> dict[Case, dict[str, Timing]]:
    """Time single-threaded peers as a robot would call them: never on the frame just seen.

    As `race`, but a turn is one call on each case, so all other cases and peers come between two
    calls on the same one. Times are CPU time. `widths` limits the vectors of some peers' kernels.
    """
    children = {name: _Child(RELAY_SECONDS, 8.0, widths.get(name)) for name in peers}
    try:
        timings = _run(peers, children, list(cases.values()), rounds, _call_each)
    finally:
        for child in children.values():
            child.stop()
    return {
        case: {name: replace(t, seconds=t.seconds[i :: len(cases)]) for name, t in timings.items()}
        for i, case in enumerate(cases)
    }


class _PeerError(Exception):
    """A peer gave no answer."""


class _Child:
    """A process that is started when needed, and again after it has failed."""

    def __init__(self, max_seconds: float, max_gigabytes: float, width: str | None = None) -> None:
        self.max_seconds, self.max_gigabytes, self.width = max_seconds, max_gigabytes, width
        self.process: Any = None

    def ask(self, request: tuple[Prepare, list[tuple[Any, ...]]] | Turn) -> list[float]:
        if self.process is None:
            context = multiprocessing.get_context("spawn")
            self.pipe, far_end = context.Pipe()
            arguments = far_end, self.max_gigabytes, self.width
            self.process = context.Process(target=_serve, args=arguments)
            self.process.start()
            far_end.close()
        try:
            self.pipe.send(request)
            in_time = self.pipe.poll(self.max_seconds)
            answer = self.pipe.recv() if in_time else f"over {self.max_seconds:g} s"
        except (EOFError, OSError):
            answer = f"died, with a cap of {self.max_gigabytes:g} GB"
        if isinstance(answer, str):
            self.stop()
            raise _PeerError(answer)
        return answer

    def stop(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.join()
            self.pipe.close()
            self.process = None


def _run(
    peers: Mapping[str, Prepare],
    children: dict[str, _Child],
    cases: list[tuple[Any, ...]],
    rounds: int,
    take_turn: Turn,
) -> dict[str, Timing]:
    timings = {name: Timing() for name in peers}
    for turn in range(rounds + 1):
        for name, prepare in peers.items():
            if timings[name].failure:
                continue
            try:
                seconds = children[name].ask(take_turn if turn else (prepare, cases))
                timings[name] = Timing((*timings[name].seconds, *seconds))
            except _PeerError as error:
                print(f"{name}: {error}", file=sys.stderr)
                timings[name] = Timing(failure=str(error))
    return timings


def _serve(pipe: Connection, max_gigabytes: float, width: str | None) -> None:
    if width:
        limit_vectors(width)
    # RLIMIT_DATA, unlike RLIMIT_AS, does not count address space that is only reserved.
    resource.setrlimit(resource.RLIMIT_DATA, (int(max_gigabytes * 1e9),) * 2)
    try:
        while True:
            if isinstance(request := pipe.recv(), tuple):
                prepare, cases = request
                works = [prepare(*case) for case in cases]
                _call_each(works)
                pipe.send([])
            else:
                pipe.send(request(works))
    except EOFError:
        return
    except MemoryError:
        pipe.send(f"over {max_gigabytes:g} GB")
    except Exception as error:
        pipe.send(f"{type(error).__name__}: {error}")


def _call_each(works: list[Work]) -> list[float]:
    seconds = []
    for work in works:
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return seconds


def _repeat(works: list[Work]) -> list[float]:
    (work,) = works
    seconds: list[float] = []
    end = time.perf_counter() + TURN_SECONDS
    while (start := time.perf_counter()) < end or not seconds:
        work()
        seconds.append(time.perf_counter() - start)
    return seconds
