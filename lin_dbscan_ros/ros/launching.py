"""What the launch file's arguments mean. It imports no ROS, so it is tested without launch."""

import posixpath
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params import Params, declaration_of
from lin_dbscan_ros.params.files import (
    NODE_NAME,
    find_file,
    parse_override,
    read_file,
    without_ros_own,
)
from lin_dbscan_ros.share import config_folder

# Each argument's default and description.
ARGUMENTS = {
    "points": ("", "The PointCloud2 topic. Empty: points."),
    "depth": ("", "A depth image topic, or its /compressedDepth, instead. Empty: depth/image."),
    "camera_info": ("", "The depth image's CameraInfo topic. Empty: the one beside it."),
    "params": ("kinect", "A preset (kinect, tabletop, legs, lidar, paper) or a parameter file."),
    "gamma": ("", "The side of a cell, in metres. Empty: as in params."),
    "min_pts": ("", "The points that make a cell dense. Empty: as in params."),
    "target_frame": ("", "A TF frame whose z is up, such as base_link. Empty: as in params."),
    "namespace": ("", "The node's namespace."),
    "use_sim_time": ("", "Follow /clock. Empty: as in params, or true if ros2 bag plays."),
    "respawn": ("false", "Start the node again a second after it dies."),
    "rviz": ("false", "Open RViz on the node's outputs."),
    "rviz_frame": ("", "RViz's fixed frame. Empty: target_frame, or else camera_link."),
    "bag": ("", "A bag, or any input of lin-dbscan play, to replay in a loop."),
}
OVERRIDES = ("gamma", "min_pts", "target_frame")
COMPRESSED = "/compressedDepth"


@dataclass(frozen=True)
class Plan:
    """What to start."""

    parameters: dict[str, Any]
    remappings: dict[str, str]
    respawn: bool
    rviz: list[str] | None  # Its arguments.
    player: list[str] | None  # Its whole command.
    warnings: list[str]


def plan(given: Mapping[str, str], namespace: str = "/") -> Plan:
    """Check the arguments before anything starts. `namespace` is the node's, in full."""
    if not find_spec("numba"):  # rosdep leaves it out on Ubuntu 24.04.
        raise InputError("numba is not installed: docs/install.md says how to add it")
    arguments = {name: given.get(name, default) for name, (default, _) in ARGUMENTS.items()}
    parameters, warnings = _read_parameters(arguments["params"] or "kinect", namespace)
    for name in filter(arguments.get, OVERRIDES):
        parameters[name] = _checked(*parse_override(f"{name}:={arguments[name]}"))
    remappings = _remappings(arguments)
    player = _player(arguments, namespace) if arguments["bag"] else None
    if arguments["use_sim_time"]:
        parameters["use_sim_time"] = _is_on("use_sim_time", arguments)
    elif player and "--clock" in player:
        parameters["use_sim_time"] = True
    frame = arguments["rviz_frame"] or parameters.get("target_frame") or "camera_link"
    layout = ["-d", str(config_folder() / "lin_dbscan.rviz"), "-f", frame]
    rviz = layout if _is_on("rviz", arguments) else None
    return Plan(parameters, remappings, _is_on("respawn", arguments), rviz, player, warnings)


def info_beside(image_topic: str) -> str:
    """Where image_transport puts an image's camera_info."""
    return posixpath.join(posixpath.dirname(image_topic.removesuffix(COMPRESSED)), "camera_info")


def _read_parameters(source: str, namespace: str) -> tuple[dict[str, Any], list[str]]:
    """Read here, because ROS ignores a `lin_dbscan:` section under a namespace."""
    path = find_file(source)
    warnings = []
    try:
        parameters = read_file(path, posixpath.join(namespace, NODE_NAME))
        for name in without_ros_own(parameters):
            value = parameters.pop(name)
            try:
                declaration_of(name)
            except InputError as error:  # As in the node: a /** section may serve other nodes too.
                warnings.append(f"{path}: {error} It is ignored.")
            else:
                parameters[name] = _checked(name, value)
        Params().updated(without_ros_own(parameters))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return parameters, warnings


def _checked(name: str, value: object) -> Any:
    checked = declaration_of(name).check(value)
    return list(checked) if isinstance(checked, tuple) else checked


def _is_on(name: str, arguments: Mapping[str, str]) -> bool:
    word = arguments[name].lower()
    if word not in ("true", "1", "false", "0", ""):
        raise InputError(f"{name} must be true or false, not {arguments[name]!r}")
    return word in ("true", "1")


def _remappings(arguments: Mapping[str, str]) -> dict[str, str]:
    depth = arguments["depth"]
    topics = {  # Not from ros.topics, which imports numba.
        "points": arguments["points"],
        "depth/image" + COMPRESSED * depth.endswith(COMPRESSED): depth,
        "depth/camera_info": arguments["camera_info"] or (depth and info_beside(depth)),
    }
    return {name: topic for name, topic in topics.items() if topic}


def _player(arguments: Mapping[str, str], namespace: str) -> list[str]:
    """Both loop: on its first start the node compiles for longer than a short bag lasts."""
    bag = Path(arguments["bag"]).expanduser().absolute()
    if not bag.exists():
        raise InputError(f"the bag {bag} does not exist")
    is_ros2_bag = bag.suffix in (".mcap", ".db3") or (bag / "metadata.yaml").is_file()
    if is_ros2_bag and find_spec("ros2bag"):
        return ["ros2", "bag", "play", str(bag), "--loop", "--clock"]
    depth = arguments["depth"]
    form = "compressed" if depth.endswith(COMPRESSED) else "depth" if depth else "cloud"
    named = depth or arguments["points"]
    topic = posixpath.join(namespace, named or "points")
    choice = ["--topic", topic] if named and (is_ros2_bag or bag.suffix == ".bag") else []
    play = [sys.executable, "-m", "lin_dbscan_ros", "play", str(bag), *choice]
    return [*play, "--loop", "--as", form, "--to", topic]
