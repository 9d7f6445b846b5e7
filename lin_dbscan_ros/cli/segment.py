"""`lin-dbscan segment`: run the node's pipeline on files and bags."""

import atexit
import gc
import sys
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from lin_dbscan_ros.cli import options
from lin_dbscan_ros.cli.progress import echo, finish, progress
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.frames import SourceOptions

if TYPE_CHECKING:
    from lin_dbscan_ros.offline.fleet import Fleet
    from lin_dbscan_ros.offline.writing.segment_task import Task
    from lin_dbscan_ros.params import Params

OUTPUTS = {
    "labels": ("OUT.npz", 'the id of every point: one array for each frame, named "0", "1", ...'),
    "jsonl": ("OUT.jsonl", "the lines of --json"),
    "csv": ("OUT.csv", "a row for each cluster of each frame"),
    "pcd": ("OUT.pcd|FOLDER", "the labelled cloud, or a folder with one for each frame"),
    "ply": ("OUT.ply|FOLDER", "the same, as PLY"),
    "las": ("OUT.las|OUT.laz|FOLDER", "a LAS or LAZ input again, with each point's label and kind"),
    "bag": ("FOLDER|OUT.mcap", "a ROS 2 bag of the node's topics, with the input's TF"),
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help=f"{options.INPUT_HELP}; each is worked on apart"
    )
    options.add_params_arguments(parser)
    options.add_input_arguments(parser)
    add = parser.add_argument_group(
        "outputs", "In a path, {name} stands for the input's name, and {parent} for its folder's."
    ).add_argument
    add("--json", action="store_true", help="print one line of JSON for each frame")
    for name, (metavar, text) in OUTPUTS.items():
        add(f"--{name}", metavar=metavar, help=f"save {text}")
    add("--camera-colours", action="store_true", help="--pcd and --ply keep the input's colours")
    add("--per-object", action="store_true", help="--pcd and --ply save a file for each object")
    add("--force", action="store_true", help="replace outputs that exist")
    options.add_fleet_arguments(parser)


def run(args: Namespace) -> int:
    """Segment every input, and return the exit code."""
    from lin_dbscan_ros.offline.writing.segment_task import segment_input

    atexit.register(gc.freeze)  # Python's last sweep of numba's objects is a sixth of a short run.
    fleet = options.fleet_options(args)
    tasks = _tasks(args, absolute=bool(fleet.scheduler))
    if len(tasks) > 1 or fleet.scheduler or fleet.resume:
        return _run_fleet(args, tasks, fleet)
    report = segment_input(tasks[0], echo, progress)
    if fleet.jobs > 1:
        report["notes"].append("--jobs shares out inputs, and there is one: give FOLDER/* instead")
    return finish(SimpleNamespace(**report))


def _tasks(args: Namespace, absolute: bool) -> list["Task"]:
    from lin_dbscan_ros.offline.writing.clouds import CloudStyle
    from lin_dbscan_ros.offline.writing.outputs import check_apart, output_path
    from lin_dbscan_ros.offline.writing.segment_task import Task
    from lin_dbscan_ros.params.files import find_file

    reading = options.source_options(args, several_topics=True)
    style = CloudStyle(args.camera_colours, args.per_object)
    if any(style) and args.pcd is None and args.ply is None:
        raise InputError(
            "--camera-colours and --per-object are for saved clouds: add --pcd or --ply"
        )
    patterns = {name: getattr(args, name) for name in OUTPUTS if getattr(args, name) is not None}
    several = len(args.inputs) > 1
    for name, pattern in patterns.items():
        if several and "{name}" not in pattern and "{parent}" not in pattern:
            raise InputError(
                f"--{name} needs a path for each input, as in out/{{name}}{Path(pattern).suffix}. "
                "To read files as one recording, give their folder"
            )
    if "" in [*args.inputs, *patterns.values()]:
        raise InputError("a path is empty: is a shell variable not set?")
    base = Path.cwd() if absolute else Path()
    tasks = [
        Task(
            base / each,
            {name: base / output_path(pattern, each) for name, pattern in patterns.items()},
            *_settings(args, each, reading),
            base / find_file(args.params),
            args.json,
            args.force,
            style,
            label=each if several else "",
        )
        for each in args.inputs
    ]
    check_apart([path for task in tasks for path in task.outputs.values()])
    return tasks


def _settings(args: Namespace, path: str, reading: SourceOptions) -> tuple[SourceOptions, "Params"]:
    """With no --topic, parameters that list `sensors` choose the topics."""
    from lin_dbscan_ros.offline.sensors import sensor_of

    params, topics = options.robot_params(args, path)
    if reading.topics:
        return reading, params
    return replace(reading, topic=tuple(t for t in topics if sensor_of(t, params))), params


def _run_fleet(args: Namespace, tasks: list["Task"], fleet: "Fleet") -> int:
    from lin_dbscan_ros.offline.fleet import Job, run_jobs
    from lin_dbscan_ros.offline.writing.segment_task import segment_input

    work = partial(
        segment_input,
        echo=echo if fleet.serial and not fleet.resume else None,
        progress=progress if fleet.serial else None,
    )
    jobs = [
        Job(
            name,
            partial(work, replace(task, overwrite=True)),
            tuple(task.outputs.values()),
            settings=(task.options, task.params),
        )
        for name, task in zip(args.inputs, tasks)
    ]
    first = tasks[0]
    settings = first.style, first.json, bool(first.label), list(first.outputs)
    codes = {0}
    for outcome in progress(run_jobs(jobs, fleet, settings, args.force), len(jobs), "inputs"):
        if outcome.error:
            print(f"lin-dbscan: {outcome.error}", file=sys.stderr)
            codes.add(2)
            continue
        for line in outcome.result["lines"]:
            echo(line)
        if outcome.skipped:
            print(f"lin-dbscan: note: {outcome.input} was done before", file=sys.stderr)
        codes.add(finish(SimpleNamespace(**outcome.result)))
    return 2 if 2 in codes else max(codes)
