"""Several sensors in one set of parameters: `sensors: [front, rear]`, and `front.gamma: 0.03`."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params.declaration import Declaration
from lin_dbscan_ros.params.files import find_file, read_file, without_ros_own

NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")  # It becomes a part of topic names.
MAX_SENSORS = 32
SHARED = ("sensors", "autostart", "on_demand")  # No sensor has its own value of these.


class SensorTopics(NamedTuple):
    """The input topics that were set for a sensor. Empty: the default, under the sensor's name."""

    points: str = ""
    depth: str = ""
    camera_info: str = ""


# The parameters that exist only under a sensor's name.
SENSOR_ONLY = {
    name: Declaration(name, "", description)
    for name, description in {
        "preset": "A preset or a parameter file. What it sets replaces the shared values.",
        "points": "The PointCloud2 topic. Empty: NAME/points.",
        "depth": "A depth image topic, or its /compressedDepth. Empty: NAME/depth/image.",
        "camera_info": "The depth image's CameraInfo topic. Empty: the one beside it.",
    }.items()
}


def check_names(sensors: Sequence[str], parameters: Collection[str]) -> None:
    """Refuse a name that could not stand before a parameter's name, or in a topic's."""
    if len(sensors) > MAX_SENSORS:
        raise InputError(f"sensors has {len(sensors)} names; the limit is {MAX_SENSORS}")
    taken = {name.partition(".")[0] for name in parameters}
    for name in sensors:
        if not NAME.fullmatch(name):
            raise InputError(
                f"sensors: {name!r:.60} is no name. Start with a letter, and go on with letters, "
                "digits and single underscores"
            )
        if name in taken:
            raise InputError(f"sensors: {name!r} already names parameters. Choose another name")
        if sensors.count(name) > 1:
            raise InputError(f"sensors: {name!r} is listed twice")


def own_values(sensor: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """What a sensor sets apart from the shared values: its preset's, and then its own."""
    own = {
        name.removeprefix(f"{sensor}."): value
        for name, value in overrides.items()
        if name.startswith(f"{sensor}.")
    }
    preset = without_ros_own(read_file(find_file(own["preset"]))) if own.get("preset") else {}
    return {
        **{name: value for name, value in preset.items() if name not in SHARED},
        **{name: value for name, value in own.items() if name not in SENSOR_ONLY},
    }
