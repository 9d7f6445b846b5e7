"""Pick the subcommand, run it, and turn bad input into one line and exit code 2."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from lin_dbscan_ros import __version__
from lin_dbscan_ros.errors import InputError, broken_dependency

# Each has a module of its name here, with `add_arguments(parser)` and `run(args) -> int`.
COMMANDS = {
    "demo": "start the node, play it frames, and show what came back",
    "play": "publish files or a bag as a camera would",
    "segment": "find the objects in files or a bag, with no ROS",
    "cluster": "run plain Lin-DBSCAN on a table of points",
    "evaluate": "score the objects found, with or without true labels",
    "tune": "search for good parameters and write them to a file",
    "view": "look at the clusters in a window, or save a picture",
    "compile": "compile the kernels now, so that the node's first start is quick",
    "doctor": "check the install and the middleware, and say what to change",
}


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the arguments of `command` alone: the others are never imported."""
    parser = argparse.ArgumentParser(
        prog="lin-dbscan", description="Labelled objects from every frame of a depth camera."
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if name == command:
            module = import_module(f"{__package__}.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run `lin-dbscan` and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        args = build_parser(words[0] if words else None).parse_args(words)
        code = args.run(args)
        sys.stdout.flush()
        return int(code)
    except InputError as error:
        print(f"lin-dbscan: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # The reader left, as `| head` does.
        return 141
    except OSError as error:
        name = error.filename or "output"
        print(f"lin-dbscan: {name}: {error.strerror or error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("lin-dbscan: the input needs more memory than is free", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if not (line := broken_dependency(error)):
            raise
        print(f"lin-dbscan: {line}", file=sys.stderr)
        return 2
    finally:
        settle_output()


def settle_output() -> None:
    """Python flushes once more at exit, and complains if that fails: give it a sink instead."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
