"""All that `lin-dbscan segment` does with one input, here or on a worker."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from lin_dbscan_ros.offline.reading.frames import SourceOptions
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.replay import replay
from lin_dbscan_ros.offline.writing.clouds import CloudStyle
from lin_dbscan_ros.offline.writing.outputs import open_outputs
from lin_dbscan_ros.offline.writing.step import Step
from lin_dbscan_ros.offline.writing.text import Reasons, json_line, summary_line, summary_table
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.halves.world import WorldHalf

Progress = Callable[[Iterable[Any], int | None, str], Iterable[Any]]


@dataclass(frozen=True)
class Task:
    """One input, and what to make of it."""

    input: Path
    outputs: dict[str, Path]  # By the name of their option.
    options: SourceOptions
    params: Params
    params_file: Path
    json: bool
    overwrite: bool
    style: CloudStyle
    label: str = ""  # What to call the input, if it is one of several.


class Report(TypedDict):
    """How it went, as a JSON value."""

    lines: list[str]  # Those that were not printed as they came.
    warnings: list[str]
    notes: list[str]


def segment_input(
    task: Task, echo: Callable[[str], None] | None = None, progress: Progress | None = None
) -> Report:
    """Write the task's outputs. Its lines go to `echo`, or else into the report."""
    source = open_source(task.input, task.options)
    lines: list[str] = []
    echo = echo or lines.append
    frames, clusters, reasons, world = 0, 0, Reasons(), WorldHalf()
    is_table = source.count == 1 and not (task.json or task.label)
    if len(source.topics) > 1 and not task.params.tracking_frame and not task.params.sensors:
        source.note(
            f"{source.name}: set fixed_frame or target_frame, or the sensors share no objects"
        )
    with open_outputs(
        task.outputs, source, [task.params_file], task.overwrite, task.style
    ) as write:
        results: Iterable[Any] = replay(source, task.params, world)
        for frame, result in progress(results, source.count, source.name) if progress else results:
            step = Step(frame, result, world.merged(result) if frame.sensor else None)
            write(step)
            frames, clusters, news = frames + 1, clusters + len(result.clusters), reasons.add(step)
            if task.json:
                echo(json_line(step, task.label))
            elif not task.label:
                table = summary_table(step) if is_table else []
                echo("\n".join([summary_line(step), *news, *table]))
    if task.label and not task.json:
        echo(f"{task.label}: {frames:,} frames, {clusters / frames:.1f} clusters a frame")
    for total in [] if is_table else reasons.totals(frames):
        source.note(f"{task.label}: {total}" if task.label else total)
    return Report(lines=lines, warnings=source.warnings, notes=source.notes)
