"""What every kind of bag file gives: its topics, and its messages still serialised."""

from collections.abc import Callable, Collection, Generator
from pathlib import Path
from typing import NamedTuple

MAX_RECORD_BYTES = 2**30  # Of one message or chunk, once unpacked.
CUT_SHORT = "it is cut short or was never closed (a power loss?), so frames may be lost"

Warn = Callable[[str], None]


class Topic(NamedTuple):
    """One stream of messages."""

    name: str
    type: str  # As ROS 2 spells it: sensor_msgs/msg/Image.
    encoding: str  # cdr or ros1, if we can read it.

    @classmethod
    def of(cls, name: str, type_name: str, encoding: str) -> "Topic":
        """Take a type in the spelling of either ROS."""
        if type_name.count("/") == 1:
            type_name = type_name.replace("/", "/msg/")
        return cls(name, type_name, encoding)


class Record(NamedTuple):
    """One message, and when it was recorded."""

    topic: Topic
    time_ns: int
    data: bytes | memoryview


Records = Generator[Record, None, None]


class Contents(NamedTuple):
    """What a look through one file found."""

    counts: dict[Topic, int]
    # Gives the records of some topics in order of time. It takes the path again, because a
    # compressed file is unpacked to a new place each time.
    read: Callable[[Path, Collection[Topic], Warn], Records]
