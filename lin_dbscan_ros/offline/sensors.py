"""Which robot, and which of its sensors, a recorded topic belongs to."""

import re
from collections.abc import Sequence
from pathlib import Path

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.frames import lies_in
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.params.files import namespaces_in


def choose_namespace(params_file: Path, topics: Sequence[str], recorded: Sequence[str]) -> str:
    """The namespace of the node that would hear `topics`, or "" if the file needs none.

    `recorded` are all the cloud and depth topics of the bag.
    """
    spaces = namespaces_in(params_file)
    if above := [each for each in spaces if topics and all(lies_in(t, each) for t in topics)]:
        return max(above, key=len)
    if len(spaces) > 1:
        choices = " or ".join(f"--namespace {each}" for each in sorted(spaces))
        raise InputError(f"it has sections for several robots: give {choices:.300}")
    if spaces and topics:  # The sole section applies, unless it is plainly another robot's.
        space, own = spaces.pop(), topics[0].strip("/").partition("/")[0]
        is_twin = re.sub(r"\d", "", own) == re.sub(r"\d", "", space.strip("/"))
        if is_twin or any(lies_in(topic, space) for topic in recorded):
            return f"/{own}"
    return ""


def sensor_of(topic: str, params: Params) -> str:
    """Which of `params.sensors` hears a topic, under whatever namespace; or ""."""
    path = "/" + topic.strip("/").removesuffix("/compressedDepth")
    for name in params.sensors:
        own = params.topics_of(name)
        for heard in filter(None, (own.points, own.depth)):
            wanted = "/" + heard.strip("/").removesuffix("/compressedDepth")
            if path == wanted or (path.endswith(wanted) and not heard.startswith("/")):
                return name
    unset = (name for name in params.sensors if not any(params.topics_of(name)[:2]))
    return next((name for name in unset if name in path.split("/")), "")


def name_sensors(topics: Sequence[str], params: Params) -> dict[str, str]:
    """Each topic's sensor: as `params.sensors` has it, or named by what tells the topics apart."""
    if not params.sensors:
        return dict(zip(topics, _names_from(topics))) if len(topics) > 1 else {}
    names = [sensor_of(topic, params) for topic in topics]
    if not any(names) and len(topics) == len(params.sensors):
        names = list(params.sensors)
    for topic, name in zip(topics, names):
        if not name or names.count(name) > 1:
            raise InputError(
                f"{topic} is not the one topic of any of the sensors {', '.join(params.sensors)}: "
                f"choose with --topic, or set -p {name or params.sensors[0]}.points:={topic}"
            )
    return dict(zip(topics, names))


def _names_from(topics: Sequence[str]) -> list[str]:
    """The first part in which the topics differ, as in /front/points and /rear/points."""
    parts = [re.sub(r"[^A-Za-z0-9/]+", "_", topic).strip("/").split("/") for topic in topics]
    for names in zip(*parts):
        if len(set(names)) == len(topics) and all(name[:1].isalpha() for name in names):
            return list(names)
    return [f"sensor{number}" for number in range(1, len(topics) + 1)]
