"""Start RViz in a fixed frame that the node's outputs reach. Launch puts this before its command.

Its arguments are the node's namespace, and RViz's command, whose `-f` is the frame to fall back on.
"""

import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rclpy.node import Node

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params.files import NODE_NAME
from lin_dbscan_ros.ros.endpoints import subscribe
from lin_dbscan_ros.ros.launching import CAMERA_FRAME
from lin_dbscan_ros.ros.session import interrupt_on_signals, plain_node, spin
from lin_dbscan_ros.ros.tf import Transforms
from lin_dbscan_ros.ros.topics import OUTPUTS

UPRIGHT_FRAMES = ("base_footprint", "base_link", CAMERA_FRAME)  # An optical frame lies on its side.
START_SECONDS = 300.0  # For the node, which compiles on its first start.
CAMERA_SECONDS = 10.0  # For a first frame after that.
TF_SECONDS = 2.0  # For TF, which may be discovered after the node.


def find_frame(node: Node) -> str:
    """An upright frame that TF joins to the outputs', or else their own. Empty if none comes."""
    heard: list[Any] = []
    transforms = Transforms(node)
    transforms.open()
    subscribe(node, OUTPUTS["markers"]._replace(name=f"{NODE_NAME}/markers"), heard.append)
    started = node.resolve_service_name(f"{NODE_NAME}/get_parameters")
    end = time.monotonic() + START_SECONDS
    while not heard and time.monotonic() < end:
        spin(node, 0.2)
        if started in dict(node.get_service_names_and_types()):
            end = min(end, time.monotonic() + CAMERA_SECONDS)
    if not heard:
        return ""
    own = str(heard[0].markers[0].header.frame_id)
    end = time.monotonic() + TF_SECONDS
    while time.monotonic() < end:
        time.sleep(0.2)
        transforms.take_waiting()
        for frame in UPRIGHT_FRAMES:
            with suppress(InputError):
                transforms.tree.lookup(frame, own, 0)
                return frame
    return own


def main(args: Sequence[str]) -> None:
    """Wait for an output, and become RViz."""
    namespace, *command = args
    interrupt_on_signals()
    print("RViz opens with the first output. Give rviz_frame:= to open it at once", flush=True)
    try:
        with plain_node(f"lin_dbscan_rviz_frame_{os.getpid()}", namespace) as node:
            frame = find_frame(node)
    except KeyboardInterrupt:
        return
    if frame:
        command[command.index("-f") + 1] = frame
    os.execvp(command[0], command)


if __name__ == "__main__":
    main(sys.argv[1:])
