"""The options that `evaluate` and `tune` share: inputs that may be tables, and their truth."""

import re
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from lin_dbscan_ros.cli import options
from lin_dbscan_ros.cli.table_options import add_table_arguments, table_options
from lin_dbscan_ros.errors import InputError

if TYPE_CHECKING:
    from lin_dbscan_ros.offline.reading.frames import SourceOptions
    from lin_dbscan_ros.offline.reading.tables import TableOptions
    from lin_dbscan_ros.offline.scoring.evaluation.truth import TruthOptions
    from lin_dbscan_ros.params import Params

TABLE_PARAMS = ("gamma", "min_pts", "min_cluster_size")  # All that the plain algorithm has.


def add_scored_arguments(parser: ArgumentParser) -> None:
    """Add the inputs, and the options for their parameters, their truth and their reading."""
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help=f"{options.INPUT_HELP}; or a table of points"
    )
    options.add_params_arguments(parser)
    parser.set_defaults(params=None)
    for flag, name, value in (("--gamma", "gamma", "G"), ("--min-pts", "min_pts", "N")):
        parser.add_argument(
            flag,
            dest="overrides",
            action="append",
            type=f"{name}:={{}}".format,
            metavar=value,
            help=f"short for -p {name}:={value}",
        )
    add = parser.add_argument_group("true labels").add_argument
    add(
        "--truth",
        metavar="FILE|FOLDER",
        help="label files, in place of the label field: an .npz as from segment --labels, or "
        "one .npy, .png, .label or .txt for each frame; {name} stands for the input's name",
    )
    add(
        "--first-object",
        type=int,
        metavar="LABEL",
        help="lower labels are background (default: 1, or 20 for labels laid out as mOSD's)",
    )
    add(
        "--floor-labels",
        metavar="LABEL,...",
        help="the labels of the floor, for floor_recall (default: none, or mOSD's table)",
    )
    add(
        "--min-object-points",
        type=int,
        metavar="N",
        help="smaller objects and clusters do not count (default: 200, or 1 in a table)",
    )
    options.add_input_arguments(parser)
    add_table_arguments(parser, truth=True)


def are_tables(args: Namespace) -> bool:
    """Whether the inputs are tables. An .npy is one if its columns are chosen."""
    from lin_dbscan_ros.offline.reading.tables import SUFFIXES

    if "" in (*args.inputs, args.truth):
        raise InputError("a path is empty: is a shell variable not set?")
    suffixes = (*SUFFIXES, ".npy") if args.columns or args.truth_column else SUFFIXES
    kinds = {each.lower().endswith(suffixes) and not Path(each).is_dir() for each in args.inputs}
    if len(kinds) > 1:
        raise InputError("give either tables or frames, not both: their parameters differ")
    return kinds.pop()


def reading_options(args: Namespace) -> "SourceOptions | TableOptions":
    """How to read the inputs."""
    return table_options(args) if are_tables(args) else options.source_options(args)


def params_source(args: Namespace) -> str:
    """--params. Without it, tables get `paper` and frames `kinect`."""
    if args.params is None:
        return "paper" if are_tables(args) else "kinect"
    return str(args.params)


def scored_params(args: Namespace) -> "Params":
    """The parameters asked for."""
    return options.load_params(Namespace(**vars(args) | {"params": params_source(args)}))


def overridden(args: Namespace) -> set[str]:
    """The names of the parameters that the command line sets."""
    return {text.partition(":=")[0].strip() for text in args.overrides}


def truth_options(args: Namespace, source: str, base: Path) -> "TruthOptions":
    """The truth of the input `source`, with paths from `base`."""
    from lin_dbscan_ros.offline.scoring.evaluation.truth import TruthOptions
    from lin_dbscan_ros.offline.writing.outputs import output_path

    if args.min_object_points is not None and args.min_object_points < 1:
        raise InputError(f"--min-object-points must be 1 or more, not {args.min_object_points}")
    if args.first_object is not None and abs(args.first_object) > 2**32:
        raise InputError(f"--first-object must be a 32-bit label, not {args.first_object}")
    path = base / output_path(args.truth, source) if args.truth else None
    is_shared = path and len(args.inputs) > 1 and path == base / args.truth
    if path and is_shared and not path.is_dir():
        raise InputError(
            f"--truth needs a path for each input, as in truth/{{name}}{path.suffix}. "
            "To read files as one recording, give their folder"
        )
    return TruthOptions(path, args.first_object, args.min_object_points, floor_labels(args))


def floor_labels(args: Namespace) -> tuple[int, ...] | None:
    """--floor-labels."""
    if args.floor_labels is None:
        return None
    words = args.floor_labels.replace(",", " ").split()
    if not words or not all(re.fullmatch("-?[0-9]{1,10}", word) for word in words):
        raise InputError(
            f"--floor-labels needs whole numbers, as in 40,44, not {args.floor_labels!r:.60}"
        )
    return tuple(map(int, words))


def reads(args: Namespace) -> list[Path]:
    """The files that are read, which no output may replace."""
    from lin_dbscan_ros.offline.reading.sources import files_of
    from lin_dbscan_ros.params.files import find_file

    paths = [find_file(params_source(args))]
    for each in args.inputs:
        paths += [Path(each), *truth_options(args, each, Path()).files()]
        with suppress(InputError):  # A table, or a fault that its reading will report.
            paths += files_of(each)
    return paths
