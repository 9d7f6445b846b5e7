"""`lin-dbscan evaluate`: score files, bags and tables, and gate a CI job on the scores."""

import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

from lin_dbscan_ros.cli import options, score_options
from lin_dbscan_ros.cli.progress import echo, finish, progress
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.scoring.evaluation.scores import (
    COMPARED,
    WITH_TRUTH,
    WITHOUT_TRUTH,
    Gate,
)
from lin_dbscan_ros.offline.writing.atomic import check_output, whole_file

if TYPE_CHECKING:
    from lin_dbscan_ros.offline.fleet import Fleet
    from lin_dbscan_ros.offline.scoring.evaluation.inputs import Task
    from lin_dbscan_ros.offline.scoring.evaluation.report import Summary

GATE_FAILED, BAD_INPUT = 1, 2


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    score_options.add_scored_arguments(parser)
    names = f"Scores: {', '.join(WITHOUT_TRUTH)}; with true labels, {', '.join(WITH_TRUTH)}."
    add = parser.add_argument_group("results", names).add_argument
    for side in ("under", "over"):
        add(
            f"--fail-{side}",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help=f"exit with 1 if that score of all frames is {side} VALUE; may be repeated",
        )
    add(
        "--compare",
        metavar="PRESET|FILE",
        help="score these parameters too, without -p, and report the frames that differ most",
    )
    add("--json", action="store_true", help="print the scores as one JSON object")
    add("--report", metavar="OUT.html", help="save one page with plots and the worst frames")
    add("--force", action="store_true", help="replace an existing report")
    options.add_fleet_arguments(parser)


def run(args: Namespace) -> int:
    """Print the scores, and return the exit code."""
    from lin_dbscan_ros.offline.scoring.evaluation.report import report_page

    gates = [Gate.parse("under", text) for text in args.fail_under]
    gates += [Gate.parse("over", text) for text in args.fail_over]
    if args.compare is None and any(gate.name in COMPARED for gate in gates):
        raise InputError("a gate on changed_share needs --compare")
    fleet = options.fleet_options(args)
    tasks = _tasks(args, Path.cwd() if fleet.scheduler else Path())
    reads = _check_report(args) if args.report is not None else []
    summary = _evaluate(args, tasks, fleet, gates)
    code = _print_remarks(summary)
    if not summary.inputs:
        return BAD_INPUT
    for line in [summary.as_json()] if args.json else summary.lines():
        echo(line)
    if args.report:
        with whole_file(args.report, reads, args.force) as temporary:
            temporary.write_bytes(report_page(summary))
    for gate in gates:
        if gate.name not in summary.scores:
            raise InputError(
                f"a gate on {gate.name} needs true labels, and {args.inputs[0]} has none: "
                "give --truth"
            )
        print(f"lin-dbscan: {gate.verdict(summary.scores)}", file=sys.stderr)
    if summary.errors:
        return BAD_INPUT
    return code if all(gate.holds(summary.scores) for gate in gates) else GATE_FAILED


def _tasks(args: Namespace, base: Path) -> dict[str, "Task"]:
    from lin_dbscan_ros.offline.scoring.evaluation.inputs import Task

    reading, params = score_options.reading_options(args), score_options.scored_params(args)
    has_gamma = args.params or "gamma" in score_options.overridden(args)
    choose_gamma = score_options.are_tables(args) and not has_gamma
    if args.compare is not None and score_options.are_tables(args):
        raise InputError("--compare is for frames: evaluate a table once for each gamma")
    second = Namespace(**vars(args) | {"params": args.compare, "overrides": []})
    compared = None if args.compare is None else options.load_params(second)
    return {
        each: Task(
            base / each,
            reading,
            score_options.truth_options(args, each, base),
            params,
            choose_gamma,
            pictures=bool(args.report),
            compared=compared,
        )
        for each in args.inputs
    }


def _check_report(args: Namespace) -> list[Path]:
    """Refuse now what would be refused after the work. Return the files that are read."""
    if not args.report.lower().endswith((".html", ".htm")):
        raise InputError(f"--report needs a name that ends in .html, not {args.report!r}")
    reads = score_options.reads(args)
    check_output(args.report, reads, args.force)
    require("matplotlib.figure", "--report")
    return reads


def _evaluate(
    args: Namespace, tasks: dict[str, "Task"], fleet: "Fleet", gates: list[Gate]
) -> "Summary":
    from lin_dbscan_ros.offline.fleet import Job, Outcome, run_jobs
    from lin_dbscan_ros.offline.scoring.evaluation.inputs import evaluate_input
    from lin_dbscan_ros.offline.scoring.evaluation.report import Summary

    first = next(iter(tasks.values()))
    work = partial(evaluate_input, progress=progress if fleet.serial else None)
    if len(tasks) == 1 and fleet.serial and not fleet.resume:
        outcomes = [Outcome(args.inputs[0], work(first))]
    else:
        jobs = [
            Job(name, partial(work, task), also_reads=tuple(task.truth.files()))
            for name, task in tasks.items()
        ]
        counting = args.first_object, args.min_object_points, first.truth.floor_labels
        settings = "evaluate", first.reading, first.params, first.choose_gamma, first.pictures
        finished = run_jobs(jobs, fleet, (*settings, *counting, first.compared))
        outcomes = list(progress(finished, len(jobs), "inputs"))
    if skipped := sum(each.skipped for each in outcomes):
        print(f"lin-dbscan: note: inputs that were scored before: {skipped:,}", file=sys.stderr)
    results = {each.input: each.result for each in outcomes if not each.error}
    params = first.params.values()
    if score_options.are_tables(args):
        gammas = {each["gamma"] for each in results.values()}
        params = {name: params[name] for name in score_options.TABLE_PARAMS if name != "gamma"}
        params = {"gamma": gammas.pop(), **params} if len(gammas) == 1 else params
    errors = [each.error for each in outcomes if each.error]
    if first.compared is None:
        return Summary(results, errors, gates, params)
    other = first.compared.values()
    differences = {
        name: other.get(name) for name in params | other if other.get(name) != params.get(name)
    }
    return Summary(results, errors, gates, params, differences)


def _print_remarks(summary: "Summary") -> int:
    """Print each note, warning and error once. Return the exit code that the warnings call for."""
    results = summary.inputs.values()
    notes = list(dict.fromkeys(text for each in results for text in each["notes"]))
    warnings = [text for each in results for text in each["warnings"]]
    code = finish(SimpleNamespace(notes=notes, warnings=warnings))
    for error in summary.errors:
        print(f"lin-dbscan: {error}", file=sys.stderr)
    return code
