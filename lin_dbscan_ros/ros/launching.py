"""What the launch file's arguments mean. It imports no ROS, so it is tested without launch."""

import os
import posixpath
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params import Params, declaration_of, split_known
from lin_dbscan_ros.params.declaration import Value
from lin_dbscan_ros.params.files import (
    NODE_NAME,
    ROS_OWN,
    find_file,
    parse_override,
    read_file,
)
from lin_dbscan_ros.params.sensors import SensorTopics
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
    "fixed_frame": ("", "A TF frame that stands still, such as odom. Empty: as in params."),
    "output_frame": ("", "The TF frame of the outputs. Empty: as in params."),
    "namespace": ("", "The node's namespace."),
    "namespaced_tf": ("false", "Remap /tf and /tf_static into the namespace, as Nav2 does."),
    "autostart": ("", "False: wait for a lifecycle manager. Empty: as in params."),
    "use_sim_time": ("", "Follow /clock. Empty: as in params, or true if ros2 bag plays."),
    "respawn": ("false", "Start the node again a second after it dies."),
    "rviz": ("false", "Open RViz on the node's outputs."),
    "rviz_frame": (
        "",
        "RViz's fixed frame. Empty: target_frame, or else one that the outputs reach.",
    ),
    "bag": ("", "A bag, or any input of lin-dbscan play, to replay in a loop."),
}
FRAMES = ("target_frame", "fixed_frame", "output_frame")
OVERRIDES = ("gamma", "min_pts", "autostart", *FRAMES)
COMPRESSED = "/compressedDepth"
CAMERA_FRAME = "camera_link"  # The root of most drivers' own TF.
MCAP_MAGIC = b"\x89MCAP0\r\n"  # It starts a file, and ends a whole one.
MCAP_PROFILE_AT = 17  # After the magic, and the header record's opcode and length.


@dataclass(frozen=True)
class Plan:
    """What to start."""

    parameters: dict[str, Any]
    remappings: dict[str, str]
    respawn: bool
    rviz: list[str] | None  # Its arguments.
    rviz_prefix: list[str]  # The command that starts it, if its fixed frame is still to be found.
    player: list[str] | None  # Its whole command.
    second_player: list[str] | None  # To start if that one fails.
    warnings: list[str]


def plan(given: Mapping[str, str], namespace: str = "/") -> Plan:
    """Check the arguments before anything starts. `namespace` is the node's, in full."""
    if not find_spec("numba"):  # rosdep leaves it out on Ubuntu 24.04.
        raise InputError("numba is not installed: docs/install.md says how to add it")
    arguments = {name: given.get(name, default) for name, (default, _) in ARGUMENTS.items()}
    parameters, warnings = _read_parameters(arguments["params"] or "kinect", namespace)
    for name in filter(arguments.get, OVERRIDES):
        _, value = parse_override(f"{name}:={arguments[name]}")
        parameters[name] = declaration_of(name).check(value)
    remappings = remappings_for(*map(arguments.__getitem__, SensorTopics._fields))
    if _is_on("namespaced_tf", arguments):
        remappings |= {"/tf": "tf", "/tf_static": "tf_static"}
    player = second_player = None
    if arguments["bag"]:
        player, second_player = _players(arguments, parameters, namespace)
    if arguments["use_sim_time"]:
        parameters["use_sim_time"] = _is_on("use_sim_time", arguments)
    elif player and "--clock" in player:
        parameters["use_sim_time"] = True
    frame = next(filter(None, [arguments["rviz_frame"], *map(parameters.get, FRAMES)]), "")
    layout = ["-d", str(config_folder() / "lin_dbscan.rviz"), "-f", frame or CAMERA_FRAME]
    finder = [sys.executable, "-m", "lin_dbscan_ros.ros.tools.rviz_frame", namespace]
    return Plan(
        parameters,
        remappings,
        respawn=_is_on("respawn", arguments),
        rviz=layout if _is_on("rviz", arguments) else None,
        rviz_prefix=[] if frame else finder,
        player=player,
        second_player=second_player,
        warnings=warnings,
    )


def remappings_for(points: str, depth: str, camera_info: str) -> dict[str, str]:
    """The topic for each of the node's inputs that the user's three names set."""
    topics = {  # Not from ros.topics, which imports numba.
        "points": points,
        "depth/image" + COMPRESSED * depth.endswith(COMPRESSED): depth,
        "depth/camera_info": camera_info or (depth and info_beside(depth)),
    }
    return {name: topic for name, topic in topics.items() if topic}


def info_beside(image_topic: str) -> str:
    """Where image_transport puts an image's camera_info."""
    return posixpath.join(posixpath.dirname(image_topic.removesuffix(COMPRESSED)), "camera_info")


def _read_parameters(source: str, namespace: str) -> tuple[dict[str, Any], list[str]]:
    """Read here, because ROS ignores a `lin_dbscan:` section under a namespace."""
    path = find_file(source)
    try:
        given = read_file(path, posixpath.join(namespace, NODE_NAME))
        ours, warnings = split_known(given)
        checked = Params().updated(ours).values()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    ros_own = {name: value for name, value in given.items() if is_ros_own(name)}
    parameters = {name: ros_value(checked[name]) for name in ours}
    return ros_own | parameters, [f"{path}: {warning}" for warning in warnings]


def ros_value(value: Value) -> object:
    """A checked value as ROS takes it. It has no empty list."""
    return list(value or [""]) if isinstance(value, tuple) else value


def is_ros_own(name: str) -> bool:
    """Whether every ROS node has this parameter."""
    return name.partition(".")[0] in ROS_OWN


def _is_on(name: str, arguments: Mapping[str, str]) -> bool:
    word = arguments[name].lower()
    if word not in ("true", "1", "false", "0", ""):
        raise InputError(f"{name} must be true or false, not {arguments[name]!r}")
    return word in ("true", "1")


def _players(
    arguments: Mapping[str, str], parameters: Mapping[str, Any], namespace: str
) -> tuple[list[str], list[str] | None]:
    """`ros2 bag play` and then ours, or ours alone.

    Both loop: on its first start the node compiles for longer than a short bag lasts.
    """
    bag = Path(arguments["bag"]).expanduser().absolute()
    if not bag.exists():
        raise InputError(f"the bag {bag} does not exist")
    is_ros2_bag = bag.suffix in (".mcap", ".db3") or (bag / "metadata.yaml").is_file()
    is_bag = is_ros2_bag or bag.suffix == ".bag" or any(bag.glob("*.mcap"))
    ours = [sys.executable, "-m", "lin_dbscan_ros", "play", str(bag)]
    ours += _play_options(arguments, parameters, namespace, is_bag)
    mcaps = [bag] if bag.suffix == ".mcap" and bag.is_file() else bag.glob("*.mcap")
    if is_ros2_bag and find_spec("ros2bag") and all(map(_rosbag2_opens, mcaps)):
        return ["ros2", "bag", "play", str(bag), "--loop", "--clock"], ours
    return ours, None


def _play_options(
    arguments: Mapping[str, str], parameters: Mapping[str, Any], namespace: str, is_bag: bool
) -> list[str]:
    """Send the node what it listens for: each sensor's topic, or the launch arguments' one."""
    inputs = [
        (parameters.get(f"{name}.depth", ""), parameters.get(f"{name}.points") or f"{name}/points")
        for name in filter(None, parameters.get("sensors", ()))
    ] or [(arguments["depth"], arguments["points"])]
    topics = [posixpath.join(namespace, depth or points or "points") for depth, points in inputs]
    named = topics if is_bag and any(inputs[0]) else []
    options = [*(word for topic in named for word in ("--topic", topic)), "--loop"]
    if len(named) > 1:
        return options
    if depth := inputs[0][0]:
        form = "compressed" if depth.endswith(COMPRESSED) else "depth"
        return [*options, "--as", form, "--to", topics[0]]
    if scale := parameters.get("depth_scale"):  # The player turns any depth images into clouds.
        options += ["--depth-scale", str(scale)]
    return [*options, "--as", "cloud", "--to", topics[0]]


def _rosbag2_opens(mcap: Path) -> bool:
    """It needs a whole file of ROS 2's profile, and on Humble a plugin, which is an extra."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    has_plugin = any(Path(each, "share", "rosbag2_storage_mcap").is_dir() for each in prefixes)
    if os.environ.get("ROS_DISTRO") == "humble" and not has_plugin:
        return False
    try:
        with mcap.open("rb") as file:
            profile = file.read(MCAP_PROFILE_AT + 8)[MCAP_PROFILE_AT:]
            file.seek(-len(MCAP_MAGIC), os.SEEK_END)
            return profile == b"\x04\0\0\0ros2" and file.read() == MCAP_MAGIC
    except OSError:
        return False
