"""Work through many inputs: each succeeds or fails alone, and a rerun can skip what is done."""

import hashlib
import json
import os
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lin_dbscan_ros import __version__
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.fleet.workers import Answer, Call, attempt, in_processes, on_dask
from lin_dbscan_ros.offline.reading.sources import files_of
from lin_dbscan_ros.offline.writing.atomic import check_output, whole_file


@dataclass(frozen=True)
class Fleet:
    """Where the work runs, and where its record is kept: the options of the same names."""

    jobs: int = 1
    scheduler: str | None = None
    resume: str | None = None

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise InputError(f"--jobs must be 1 or more, not {self.jobs}")

    @property
    def serial(self) -> bool:
        """Whether the work runs in this process."""
        return self.jobs == 1 and not self.scheduler


@dataclass(frozen=True)
class Job:
    """The work on one input.

    `call` must pickle, and hold absolute paths. It may run twice, so it replaces its `outputs`:
    they are checked beforehand. With `Fleet.resume` it must return a JSON value.
    """

    input: str
    call: Call
    outputs: tuple[Path, ...] = ()
    also_reads: tuple[Path, ...] = ()  # Beside the input, such as a file of true labels.
    settings: object = None  # Those that are this job's alone: see `run_jobs`.


@dataclass(frozen=True)
class Outcome:
    """A job's result, or else its error, which names the input."""

    input: str
    result: Any = None
    error: str = ""
    skipped: bool = False  # The result is that of an earlier run.


def run_jobs(
    jobs: Sequence[Job], fleet: Fleet, settings: object = None, overwrite: bool = False
) -> Iterator[Outcome]:
    """Give the outcome of each job, in their order.

    The `repr` of `settings` must hold all that the results depend on, but for the files read.
    """
    reads = [[*_files_or_path(job.input), *job.also_reads] for job in jobs]
    keys = [
        _digest(__version__, settings, job.settings, _states(paths))
        for job, paths in zip(jobs, reads)
    ]
    every_read = [path for paths in reads for path in paths]
    ready: dict[int, Outcome] = {}
    for number, job in enumerate(jobs):
        if outcome := _earlier(job, fleet, keys[number]) or _refusal(job, every_read, overwrite):
            ready[number] = outcome
    calls = {number: job.call for number, job in enumerate(jobs) if number not in ready}
    with closing(_answers(calls, fleet)) as answers:
        for wanted in range(len(jobs)):
            while wanted not in ready:
                number, (result, error) = next(answers)
                job = jobs[number]
                if not error:
                    _record(job, fleet, keys[number], result)
                elif Path(job.input).name not in error:
                    error = f"{job.input}: {error}"
                ready[number] = Outcome(job.input, result, error)
            yield ready.pop(wanted)


def _answers(calls: dict[int, Call], fleet: Fleet) -> Generator[tuple[int, Answer], None, None]:
    if fleet.scheduler:
        yield from on_dask(calls, fleet.scheduler)
    elif fleet.serial:
        yield from ((number, attempt(call)) for number, call in calls.items())
    else:
        yield from in_processes(calls, fleet.jobs)


def _files_or_path(path: str) -> list[Path]:
    try:
        return files_of(path)
    except InputError:  # The job itself will say why.
        return [Path(path)]


def _refusal(job: Job, inputs: list[Path], overwrite: bool) -> Outcome | None:
    try:
        for output in job.outputs:
            check_output(output, inputs, overwrite)
    except InputError as error:
        return Outcome(job.input, error=f"{job.input}: {error}")
    return None


def _record(job: Job, fleet: Fleet, key: str, result: Any) -> None:
    if fleet.resume:
        record = {"key": key, "outputs": _outputs_key(job), "result": result}
        with whole_file(_record_path(job, fleet.resume), overwrite=True) as temporary:
            temporary.write_text(json.dumps(record))


def _earlier(job: Job, fleet: Fleet, key: str) -> Outcome | None:
    """The earlier outcome, if input, settings and outputs are all as they were then."""
    if fleet.resume:
        with suppress(OSError, ValueError, KeyError, TypeError):  # No usable record: do it again.
            record = json.loads(_record_path(job, fleet.resume).read_text())
            if record["key"] == key and record["outputs"] == _outputs_key(job):
                return Outcome(job.input, record["result"], skipped=True)
    return None


def _record_path(job: Job, folder: str) -> Path:
    path = Path(os.path.abspath(job.input))
    return Path(folder) / f"{path.name[:50]}-{_digest(str(path), job.input)[:16]}.json"


def _outputs_key(job: Job) -> str:
    return _digest(
        [_states(sorted(each.iterdir()) if each.is_dir() else [each]) for each in job.outputs]
    )


def _states(paths: Iterable[Path]) -> list[object]:
    """Each file's size and times. ctime changes even when a tool restores mtime."""
    states: list[object] = []
    for path in paths:
        states.append(os.path.abspath(path))
        with suppress(OSError):
            status = path.stat()
            states.append((status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return states


def _digest(*values: object) -> str:
    return hashlib.sha256(ascii(values).encode()).hexdigest()
