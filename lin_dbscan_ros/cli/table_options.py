"""The options that say how to read a table."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import TYPE_CHECKING

from lin_dbscan_ros.errors import InputError

if TYPE_CHECKING:
    from lin_dbscan_ros.offline.reading.tables import TableOptions

DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "} | {mark: mark for mark in ",;|\t "}


def add_table_arguments(parser: ArgumentParser, truth: bool = False) -> None:
    """Add the options that settle what a table leaves in doubt."""
    add = parser.add_argument_group("tables").add_argument
    add(
        "--columns", metavar="A,B,...", help="the coordinates, by name or number from 1: x,y or 2-4"
    )
    if truth:
        add("--truth-column", metavar="COLUMN", help="the true labels, by name or number")
    add("--delimiter", type=_delimiter, metavar="MARK", help="one of , ; | tab space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--skip-lines", type=int, metavar="N", help="the points start after N lines")
    add(
        "--precision",
        choices=("float32", "float64"),
        help="default: float32, as in the paper, unless that would lose a digit of the table",
    )


def table_options(args: Namespace) -> "TableOptions":
    """The options that `add_table_arguments` added, checked."""
    from lin_dbscan_ros.offline.reading.tables import TableOptions

    if (args.skip_lines or 0) < 0:
        raise InputError(f"--skip-lines must be 0 or more, not {args.skip_lines}")
    return TableOptions(
        columns=args.columns,
        truth_column=getattr(args, "truth_column", None),
        delimiter=args.delimiter,
        decimal=args.decimal,
        skip_lines=args.skip_lines,
        precision=args.precision,
    )


def _delimiter(word: str) -> str:
    if word not in DELIMITERS:
        raise ArgumentTypeError(f"choose one of , ; | tab space, not {word!r}")
    return DELIMITERS[word]
