"""Choose a bag's cloud or depth topic, and the camera_info that goes with it."""

import posixpath
import shlex
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.depth import ENCODINGS
from lin_dbscan_ros.offline.reading.bags.decoding import (
    CAMERA_INFO,
    CLOUD,
    COMPRESSED_IMAGE,
    IMAGE,
    decode,
)
from lin_dbscan_ros.offline.reading.bags.recording import Recording
from lin_dbscan_ros.offline.reading.bags.storage import Topic
from lin_dbscan_ros.offline.reading.frames import SourceOptions

MAX_LISTED = 40


class Choice(NamedTuple):
    """Where the frames are."""

    topic: Topic
    info: Topic | None = None


def choose(name: str, bag: Recording, options: SourceOptions) -> Choice:
    """The topic that was asked for, or the only one that can be used."""
    topics = [topic for topic, count in bag.counts.items() if count]
    asked = [each for each in topics if each.name.strip("/") == (options.topic or "").strip("/")]
    if clouds := [topic for topic in asked if options.topic and topic.type == CLOUD]:
        return Choice(clouds[0])
    firsts = _first_messages(bag, topics)
    found = [
        Choice(topic, _info_for(topic, topics, firsts) if topic.type != CLOUD else None)
        for topic in topics
        if topic.type == CLOUD or _is_depth(topic, firsts.get(topic))
    ]
    usable = [each for each in found if each.topic.type == CLOUD or each.info or options.intrinsics]
    fitting = [each for each in found if each.topic in asked] if options.topic else usable or found
    if len(fitting) == 1 and fitting[0] in usable:
        return fitting[0]
    if len(fitting) == 1:
        raise InputError(
            f"{name} has no camera_info for {_shown(fitting[0].topic.name)}: give the camera's "
            "--intrinsics FX FY CX CY"
        )
    if options.topic:
        problem = f"{name} has no clouds or depth images on {_shown(options.topic)}"
    elif found:
        problem = f"{name} has {len(fitting)} point cloud or depth topics"
    else:
        problem = f"{name} has no point cloud or depth topic"
    if not found:
        raise InputError(f"{problem}. It holds {_holdings(bag)}")
    lines = [
        f"--topic {shlex.quote(_shown(each.topic.name))}   ({bag.counts[each.topic]} frames"
        f"{'' if each in usable else '; needs --intrinsics'})"
        for each in (found if options.topic else fitting)
    ]
    raise InputError("\n  ".join([f"{problem}. Choose one:", *_at_most(lines)]))


def _first_messages(bag: Recording, topics: list[Topic]) -> dict[Topic, Any]:
    """Only a message tells depth from colour, and which camera it belongs to."""
    wanted = {each: 3 for each in topics if each.type in (IMAGE, COMPRESSED_IMAGE, CAMERA_INFO)}
    firsts = {}
    for _, record in bag.records((), ahead=wanted):
        with suppress(InputError):
            firsts[record.topic] = decode(record)
    return firsts


def _is_depth(topic: Topic, message: Any) -> bool:
    if message is None:
        return False
    if topic.type == COMPRESSED_IMAGE:
        return "compressedDepth" in message.format or message.format.startswith("16UC1; png")
    return topic.type == IMAGE and message.encoding in ENCODINGS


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


def _holdings(bag: Recording) -> str:
    held = [
        f"{_shown(topic.name)} ({_shown(topic.type)}, {count} messages)"
        for topic, count in bag.counts.items()
    ]
    return ", ".join(_at_most(held)) or "nothing"


def _at_most(texts: Iterable[str]) -> list[str]:
    listed = sorted(texts)
    more = len(listed) - MAX_LISTED
    return listed if more <= 0 else [*listed[:MAX_LISTED], f"and {more} more"]


def _shown(name: str) -> str:
    """A name from a file, with nothing in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else "?" for letter in name[:256])
