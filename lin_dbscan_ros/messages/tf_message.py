"""Read and write a serialised TFMessage, in a fraction of the time of rclpy's message objects."""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

from lin_dbscan_ros.messages import cdr
from lin_dbscan_ros.messages.fields import SECOND, read_stamp


class StampedLink(NamedTuple):
    """One transform of the message."""

    parent: str
    child: str
    stamp_ns: int
    pose: tuple[float, ...]  # x, y, z, and a quaternion's x, y, z, w.


def read_links(message: bytes) -> list[StampedLink]:
    """The transforms of a message. A damaged message has none."""
    body, links = message[len(cdr.PREAMBLE) :], []
    order = ">" if message[1:2] == b"\0" else "<"
    count, header, pose = f"{order}I", f"{order}iII", f"{order}7d"
    try:
        at = 4
        for _ in range(*struct.unpack_from(count, body)):
            seconds, nanoseconds, size = struct.unpack_from(header, body, at)
            parent = body[at + 12 : at + 11 + size].decode()  # Less the NUL that ends it.
            at = (at + 12 + size + 3) & ~3
            (size,) = struct.unpack_from(count, body, at)
            child = body[at + 4 : at + 3 + size].decode()
            at = (at + 4 + size + 7) & ~7
            stamp_ns = seconds * SECOND + nanoseconds
            links.append(StampedLink(parent, child, stamp_ns, struct.unpack_from(pose, body, at)))
            at += 56
    except (struct.error, UnicodeDecodeError):
        return []
    return links


def tf_message(recorded: Any) -> bytes:
    """Serialise a bag reader's TFMessage, which may be ROS 1's."""
    links = []
    for each in recorded.transforms:
        move, turn = each.transform.translation, each.transform.rotation
        pose = move.x, move.y, move.z, turn.x, turn.y, turn.z, turn.w
        links.append(
            StampedLink(each.header.frame_id, each.child_frame_id, read_stamp(each.header), pose)
        )
    return links_message(links)


def links_message(links: Sequence[StampedLink]) -> bytes:
    """Serialise transforms as a TFMessage."""
    message = cdr.Writer(struct.pack("<I", len(links)))
    for link in links:
        message.put_block(cdr.header(link.stamp_ns, link.parent))
        message.put_block(cdr.string(link.child))
        message.put("d", *link.pose)
    return bytes(message)
