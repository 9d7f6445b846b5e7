"""`lin-dbscan doctor`: check the install, the camera and Nav2, and say what to change."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.ros.session import check_topic, interrupt_on_signals, plain_node
from lin_dbscan_ros.ros.tools import checks
from lin_dbscan_ros.ros.tools.checks import Check


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `doctor`."""
    add = parser.add_argument
    add("--topic", metavar="T", help="the cloud or depth topic to hear (default: the only one)")
    add("--seconds", type=float, default=3.0, metavar="S", help="how long to listen (default: 3)")


def run(args: Namespace) -> int:
    """Print each check and its cure. The exit code is 1 if any found an error."""
    if not 0 < args.seconds <= 3600:
        raise InputError(f"--seconds must be above 0 and up to 3600, not {args.seconds:g}")
    interrupt_on_signals()
    if errors := _show("Install", checks.check_install()):
        print("\nThe other checks need a working install.")
    else:
        topic = None if args.topic is None else check_topic(args.topic)
        errors += _show("Kernels", checks.check_cache())
        errors += _show("Middleware", checks.check_middleware())
        errors += _show("Shared memory", checks.check_shared_memory())
        errors += _show_running(topic, args.seconds)
    return int(errors > 0)


def _show_running(topic: str | None, seconds: float) -> int:
    from lin_dbscan_ros.ros.tools.listening import check_camera
    from lin_dbscan_ros.ros.tools.nav2 import check_nav2

    try:
        with plain_node(f"lin_dbscan_doctor_{os.getpid()}") as node:
            errors = _show("Camera", check_camera(node, topic, seconds))
            return errors + _show("Nav2", check_nav2(node))
    except InputError as error:
        return _show("ROS", [Check("error", str(error))])


def _show(title: str, found: Iterable[Check]) -> int:
    """Print the checks as they are made, and count the errors."""
    print(title, flush=True)
    errors = 0
    for verdict, text, cure in found:
        print(f"  {verdict:8} {text}" + (f"\n{'->':>10} {cure}" if cure else ""), flush=True)
        errors += verdict == "error"
    return errors
