"""Choose a bag's cloud or depth topics, and the camera_info, unit and TF that go with each."""

import posixpath
import re
import shlex
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.depth import ENCODINGS, read_depth_values
from lin_dbscan_ros.offline.reading.bags.decoding import (
    CAMERA_INFO,
    COMPRESSED_IMAGE,
    IMAGE,
    OLD_TRANSFORMS,
    TRANSFORMS,
    decode,
    is_cloud,
)
from lin_dbscan_ros.offline.reading.bags.recording import Recording
from lin_dbscan_ros.offline.reading.bags.records import Topic
from lin_dbscan_ros.offline.reading.frames import SourceOptions, lies_in

MAX_LISTED = 40
UNIT_TOPIC = "option/Depth Units/value"  # Beside the streams of a RealSense SDK recording.
# What to do with a type that holds points in a form which only its own package can read.
CURES = {
    "Packet|VelodyneScan|PandarScan": "holds raw packets: play it through the lidar's driver",
    "CompressedPointCloud2": "is compressed: republish it with point_cloud_transport",
}


class Choice(NamedTuple):
    """Where one sensor's frames are."""

    topic: Topic
    info: Topic | None = None
    unit: Topic | None = None


def choose(name: str, bag: Recording, options: SourceOptions) -> list[Choice]:
    """The topics that were asked for, or the only one that can be used."""
    return [
        _choose_one(name, bag, asked, bool(options.intrinsics)) for asked in options.topics or [""]
    ]


def candidates(bag: Recording) -> list[Choice]:
    """Every cloud and depth topic."""
    return _candidates(bag, _first_messages(bag))


def tf_topics(
    name: str, bag: Recording, choices: list[Choice], namespace: str | None
) -> list[Topic]:
    """The TF of the robot that the topics belong to. Robots in one bag may share frame names."""
    robots = {
        frozenset(_own_tf(bag, choice.topic.name if namespace is None else f"{namespace}/tf"))
        for choice in choices
    }
    if len(robots) > 1:
        raise InputError(
            f"{name}: these topics have TF in different namespaces, as several robots do: "
            "give one robot's topics at a time, or its --namespace"
        )
    return sorted(robots.pop())


def is_static(topic: Topic) -> bool:
    """Whether a TF topic is a /tf_static."""
    return topic.name.endswith("tf_static")


def _own_tf(bag: Recording, topic: str) -> list[Topic]:
    """Of /tf and of /tf_static, the one in the nearest namespace above `topic`."""
    recorded = [each for each in _topics(bag) if each.type in (TRANSFORMS, OLD_TRANSFORMS)]
    spaces = {each: posixpath.dirname(each.name).strip("/") for each in recorded}
    own = []
    for static in (False, True):
        above = [e for e in recorded if is_static(e) == static and lies_in(topic, spaces[e])]
        nearest = max((spaces[each] for each in above), key=len, default="")
        own += [each for each in above if spaces[each] == nearest]
    # A sole other namespace, with no sensor in it, is no other robot.
    others = set(spaces.values()) - {""}
    sensors = [e.name for e in _topics(bag) if is_cloud(e) or e.type in (IMAGE, COMPRESSED_IMAGE)]
    if len(others) == 1 and not any(lies_in(sensor, *others) for sensor in sensors):
        return recorded
    return own


def _choose_one(name: str, bag: Recording, asked: str, has_lens: bool) -> Choice:
    named = [each for each in _topics(bag) if asked and each.name.strip("/") == asked.strip("/")]
    if clouds := list(filter(is_cloud, named)):
        return Choice(clouds[0])
    firsts = _first_messages(bag)
    found = _candidates(bag, firsts)
    usable = [each for each in found if is_cloud(each.topic) or each.info or has_lens]
    fitting = [each for each in found if each.topic in named] if asked else usable or found
    if len(fitting) == 1 and fitting[0] in usable:
        return fitting[0]
    if len(fitting) == 1:
        raise InputError(
            f"{name} has no camera_info for {_printable(fitting[0].topic.name)}: give the camera's "
            "--intrinsics FX FY CX CY"
        )
    if asked:
        problem = f"{name} has no clouds or depth images on {_printable(asked)}"
    elif found:
        problem = f"{name} has {len(fitting)} point cloud or depth topics"
    else:
        problem = f"{name} has no point cloud or depth topic"
    suspects = named or ([] if found else _topics(bag))
    causes = (_why_unusable(each, firsts.get(each), bool(named)) for each in suspects)
    if cause := next(filter(None, causes), ""):
        problem += f". {cause}"
    if not found:
        raise InputError(f"{problem}. It holds {_describe_topics(bag)}")
    lines = [
        f"--topic {shlex.quote(_printable(each.topic.name))}   ({bag.counts[each.topic]} frames"
        f"{'' if each in usable else '; needs --intrinsics'})"
        for each in (found if asked else fitting)
    ]
    raise InputError("\n  ".join([f"{problem}. Choose one:", *_at_most(lines)]))


def _topics(bag: Recording) -> list[Topic]:
    return [topic for topic, count in bag.counts.items() if count]


def _candidates(bag: Recording, firsts: dict[Topic, Any]) -> list[Choice]:
    topics = _topics(bag)
    return [
        Choice(topic)
        if is_cloud(topic)
        else Choice(topic, _info_for(topic, topics, firsts), _unit_for(topic, topics))
        for topic in topics
        if is_cloud(topic) or _is_depth(topic, firsts.get(topic))
    ]


def _first_messages(bag: Recording) -> dict[Topic, Any]:
    """Only a message tells depth from colour, and which camera it belongs to."""
    wanted = {e: 3 for e in _topics(bag) if e.type in (IMAGE, COMPRESSED_IMAGE, CAMERA_INFO)}
    firsts = {}
    for _, record in bag.records((), ahead=wanted):
        with suppress(InputError):
            firsts[record.topic] = decode(record)
    return firsts


def _is_depth(topic: Topic, message: Any) -> bool:
    if message is None:
        return False
    if topic.type == COMPRESSED_IMAGE:
        lossless = message.format.startswith(("16UC1; png", "mono16; png"))
        return lossless or "compressedDepth" in message.format
    return topic.type == IMAGE and message.encoding in ENCODINGS


def _why_unusable(topic: Topic, message: Any, asked: bool) -> str:
    """Why a topic that looks like the sensor's cannot be read, and the cure. Else nothing."""
    name = _printable(topic.name)
    for types, cure in CURES.items():
        if re.search(types, topic.type):
            return f"{name} {cure}, and record the clouds"
    is_image = message is not None and topic.type in (IMAGE, COMPRESSED_IMAGE)
    says_depth = "depth" in name.lower() or getattr(message, "format", "").startswith(
        tuple(ENCODINGS)
    )
    if is_image and (asked or says_depth):
        try:
            read_depth_values(message)
        except InputError as error:
            return f"On {name}, {error}"
    return ""


def _unit_for(image: Topic, topics: list[Topic]) -> Topic | None:
    for topic in topics:
        sensor = topic.name.removesuffix(UNIT_TOPIC)
        if (
            topic.type == "std_msgs/msg/Float32"
            and sensor != topic.name
            and lies_in(image.name, sensor)
        ):
            return topic
    return None


def _info_for(image: Topic, topics: list[Topic], firsts: dict[Topic, Any]) -> Topic | None:
    """The camera_info beside the image, or else the only one in the image's own frame."""
    infos = [topic for topic in topics if topic.type == CAMERA_INFO]
    plain_name = image.name.removesuffix("/compressedDepth").removesuffix("/compressed")
    folder = posixpath.dirname(plain_name)
    beside = (
        posixpath.join(plain_name, "camera_info"),
        posixpath.join(folder, "camera_info"),
        posixpath.join(posixpath.dirname(folder), "info/camera_info"),  # RealSense's own recorder.
    )
    for name in beside:
        for info in infos:
            if info.name == name:
                return info
    frame = firsts[image].header.frame_id
    alike = [info for info in infos if info in firsts and firsts[info].header.frame_id == frame]
    return alike[0] if frame and len(alike) == 1 else None


def _describe_topics(bag: Recording) -> str:
    held = [
        f"{_printable(topic.name)} ({_printable(topic.type)}, {count} messages)"
        for topic, count in bag.counts.items()
    ]
    return ", ".join(_at_most(held)) or "nothing"


def _at_most(texts: Iterable[str]) -> list[str]:
    listed = sorted(texts)
    more = len(listed) - MAX_LISTED
    return listed if more <= 0 else [*listed[:MAX_LISTED], f"and {more} more"]


def _printable(name: str) -> str:
    """A name from a file, with nothing in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else "?" for letter in name[:256])
