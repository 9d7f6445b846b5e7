"""`lin-dbscan tune`: search for good parameters, and write them to a file."""

import json
from argparse import ArgumentParser, Namespace
from itertools import chain
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from lin_dbscan_ros.cli import score_options
from lin_dbscan_ros.cli.progress import finish, progress
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.frames import SourceOptions
from lin_dbscan_ros.offline.scoring.evaluation.scores import SCORES, checked_name
from lin_dbscan_ros.offline.writing.atomic import check_output, whole_file

if TYPE_CHECKING:
    from lin_dbscan_ros.offline.scoring.evaluation.truth import TruthOptions
    from lin_dbscan_ros.offline.scoring.tuning.choice import Choice
    from lin_dbscan_ros.offline.scoring.tuning.search import Sample
    from lin_dbscan_ros.params import Params

HEADER = "# Written by lin-dbscan tune.\n"
MAXIMISED = [name for name, score in SCORES.items() if score.maximised]


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    score_options.add_scored_arguments(parser)
    add = parser.add_argument_group(
        "search", "It starts from --params, and leaves alone what -p sets."
    ).add_argument
    add(
        "--score",
        metavar="NAME",
        help=f"what to maximise (default: object_f1, or f for tables): {', '.join(MAXIMISED)}",
    )
    add(
        "--vary",
        metavar="NAME,...",
        help="the parameters to search (default: gamma, min_pts and, for frames, min_cluster_size)",
    )
    add("--no-truth", action="store_true", help="ignore true labels, and look for a stable gamma")
    add("--max-frames", type=int, default=18, metavar="N", help="sample N frames (default: 18)")
    add = parser.add_argument_group("results").add_argument
    add("-o", "--output", default="tuned.yaml", metavar="OUT.yaml", help="default: tuned.yaml")
    add("--plot", metavar="OUT.png", help="the plot of why (default: a .png beside the output)")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--force", action="store_true", help="replace outputs that exist")


def run(args: Namespace) -> int:
    """Write the parameter file and the plot, and print what was chosen and why."""
    from lin_dbscan_ros.offline.drawing.plots import check_plot, save_plot
    from lin_dbscan_ros.offline.scoring.evaluation.report import with_nulls
    from lin_dbscan_ros.offline.scoring.tuning.choice import changes
    from lin_dbscan_ros.offline.scoring.tuning.resolution import limits
    from lin_dbscan_ros.params.files import format_file

    start = score_options.scored_params(args)
    name, varied = _score(args), _varied(args, start)
    if not args.output.lower().endswith((".yaml", ".yml")):
        raise InputError(f"--output needs a name that ends in .yaml, not {args.output!r}")
    plot = Path(args.plot or Path(args.output).with_suffix(".png"))
    reads = score_options.reads(args)
    check_output(args.output, reads, args.force)
    check_plot(plot, reads, args.force)
    samples, remarks = _samples(args, start)
    code = finish(remarks)
    choice = _choose(args, samples, start, name, varied)
    if not score_options.are_tables(args):
        choice = _checked(args, choice, start, name if samples[0].truth else None)
    before, after = start.values(), choice.params.values()
    changed = changes(start, choice.params)
    proposed = [f"{name}: {value:g} (was {before[name]:g})" for name, value in changed.items()]
    resolved = limits([each.points for each in samples], choice.params)
    lines = [*choice.lines, *(proposed or ["No better values were found."]), "", *resolved]
    with whole_file(args.output, reads, args.force) as temporary:
        remark = "".join(f"# {line}".strip() + "\n" for line in lines)
        temporary.write_text(HEADER + remark + format_file(after), "utf-8")
        save_plot(choice.plot(), plot, reads, args.force)
    if args.json:
        print(json.dumps(with_nulls(choice.facts | {"changed": changed, "params": after})))
    else:
        print("\n".join(lines))
    finish(SimpleNamespace(notes=[f"wrote {args.output} and {plot}"], warnings=[]))
    return code


def _score(args: Namespace) -> str:
    name = checked_name(args.score or ("f" if score_options.are_tables(args) else "object_f1"))
    if name not in MAXIMISED:
        raise InputError(f"{name} cannot be maximised: choose from {', '.join(MAXIMISED)}")
    return name


def _varied(args: Namespace, start: "Params") -> list[str]:
    from lin_dbscan_ros.offline.scoring.tuning.search import number_of

    tables = score_options.are_tables(args)
    usual = score_options.TABLE_PARAMS[: 2 if tables else 3]
    names = [name for name in usual if name not in score_options.overridden(args)]
    if args.vary:
        names = list(dict.fromkeys(args.vary.replace(",", " ").split()))
    if not names:
        raise InputError("nothing is left to search: name the parameters with --vary")
    for name in names:
        number_of(start, name)
        if tables and name not in score_options.TABLE_PARAMS:
            raise InputError(f"--vary {name} has no effect on a table")
    return names


def _truths(args: Namespace) -> list["TruthOptions | None"]:
    return [
        None if args.no_truth else score_options.truth_options(args, each, Path())
        for each in args.inputs
    ]


def _samples(args: Namespace, start: "Params") -> tuple[list["Sample"], SimpleNamespace]:
    """The samples, and the notes and warnings of their inputs."""
    from lin_dbscan_ros.offline.reading.sources import open_source
    from lin_dbscan_ros.offline.scoring.tuning.search import samples_of, spread, table_sample

    if args.max_frames < 1:
        raise InputError(f"--max-frames must be 1 or more, not {args.max_frames}")
    reading, remarks = score_options.reading_options(args), SimpleNamespace(notes=[], warnings=[])
    truths = _truths(args)
    if not isinstance(reading, SourceOptions):
        pairs = zip(map(Path, args.inputs), truths)
        tables = (table_sample(path, reading, truth, remarks.notes) for path, truth in pairs)
        return spread(tables, args.max_frames), remarks
    sources = [open_source(each, reading) for each in args.inputs]
    streams = (
        progress(samples_of(source, start, truth), source.count, source.name)
        for source, truth in zip(sources, truths)
    )
    samples = spread(chain.from_iterable(streams), args.max_frames)
    remarks.notes = list(dict.fromkeys(text for source in sources for text in source.notes))
    remarks.warnings = [text for source in sources for text in source.warnings]
    return samples, remarks


def _choose(
    args: Namespace, samples: list["Sample"], start: "Params", name: str, varied: list[str]
) -> "Choice":
    from lin_dbscan_ros.offline.scoring.tuning.choice import choose_by_plateau, choose_by_score

    try:
        if samples[0].truth:
            return choose_by_score(samples, start, name, varied, progress)
        if args.score or (args.vary and varied != ["gamma"]):
            raise InputError("--score and --vary need true labels, and it has none: give --truth")
        if "gamma" not in varied:
            raise InputError("with no true labels only gamma is searched, so leave it unset")
        return choose_by_plateau(samples, start, progress)
    except InputError as error:
        raise InputError(f"{args.inputs[0]}: {error}") from None


def _checked(args: Namespace, choice: "Choice", start: "Params", name: str | None) -> "Choice":
    from lin_dbscan_ros.offline.scoring.evaluation.inputs import Task
    from lin_dbscan_ros.offline.scoring.evaluation.truth import TruthOptions
    from lin_dbscan_ros.offline.scoring.tuning.choice import checked

    reading = score_options.reading_options(args)
    pairs = zip(map(Path, args.inputs), _truths(args))
    tasks = [Task(path, reading, truth or TruthOptions(), start) for path, truth in pairs]
    return checked(choice, tasks, name, progress)
