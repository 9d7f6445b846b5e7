"""Join a ROS domain and leave it cleanly. rclpy is imported only when needed."""

import os
import re
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.ros.middleware import prepare_process

if TYPE_CHECKING:
    from rclpy.executors import Executor
    from rclpy.node import Node

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
NO_LOG_FILE = ("--ros-args", "--disable-external-lib-logs", "--")


def require_ros() -> None:
    """Raise an `InputError` that says how to get ROS, unless it is there."""
    try:
        import rclpy.node  # noqa: F401
        import sensor_msgs.msg  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"this needs ROS 2 ({str(error).splitlines()[0]}): source your ROS install's "
            "setup.bash, or install this package's `ros` extra"
        ) from None


@contextmanager
def session(args: Sequence[str] = (), domain: int | None = None) -> Iterator["Executor"]:
    """An executor in a context of its own. Its nodes are destroyed at the end.

    A tool, which has no `args`, leaves no log file.
    """
    prepare_process()
    require_ros()
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    context = rclpy.Context()
    try:
        # rclpy's own handlers would shut the context down under a frame that is being published.
        rclpy.init(
            args=[*(() if args and _can_write_log() else NO_LOG_FILE), *args],
            context=context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {_one_line(error)}") from None
    executor = SingleThreadedExecutor(context=context)
    try:
        yield executor
    finally:
        for node in executor.get_nodes():
            node.destroy_node()
        executor.shutdown(timeout_sec=0)
        context.shutdown()


def interrupt_on_signals() -> None:
    """Let SIGTERM unwind a tool as Ctrl-C does, so that it leaves nothing in /dev/shm."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)


@contextmanager
def plain_node(name: str, namespace: str = "", domain: int | None = None) -> Iterator["Node"]:
    """A node with no services, for a tool."""
    with session(domain=domain) as executor:
        from rclpy.node import Node

        node = Node(
            name,
            context=executor.context,
            namespace=namespace,
            enable_rosout=False,
            start_parameter_services=False,
        )
        executor.add_node(node)
        yield node


def spin(node: "Node", seconds: float) -> None:
    """Run one callback of a `plain_node`, waiting no longer than `seconds` for it."""
    assert node.executor is not None
    node.executor.spin_once(timeout_sec=seconds)


def check_topic(name: str) -> str:
    """Return a topic's name as the user typed it, or say why ROS would refuse it."""
    from rclpy.exceptions import InvalidTopicNameException
    from rclpy.expand_topic_name import expand_topic_name
    from rclpy.validate_full_topic_name import validate_full_topic_name

    try:
        validate_full_topic_name(expand_topic_name(name, "any", "/"))
    except (ValueError, InvalidTopicNameException) as error:
        raise InputError(f"{name!r} is no topic name: {str(error).splitlines()[0]}") from None
    return name


def _can_write_log() -> bool:
    """ROS refuses to start if it cannot make its log file, as for a user with no home folder."""
    if not any(map(os.environ.get, ("ROS_LOG_DIR", "ROS_HOME", "HOME"))):
        return False
    home = os.environ.get("ROS_HOME") or "~/.ros"
    folder = os.path.expanduser(os.environ.get("ROS_LOG_DIR") or f"{home}/log")
    try:
        os.makedirs(folder, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def _one_line(error: Exception) -> str:
    """rcl's message, without the places in its own source."""
    return " ".join(re.sub(r",? at \S+:\d+", "", str(error)).split())
