"""Listen to a camera as the node would, and judge what comes."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from rclpy.node import Node

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.depth import read_depth, read_depth_values
from lin_dbscan_ros.messages.points import read_cloud
from lin_dbscan_ros.messages.serialised import read_message
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.ros.endpoints import is_latched, is_reliable, subscribe
from lin_dbscan_ros.ros.feed import Feed, cure_for_lost_frames, explain_no_frames, frame_topics
from lin_dbscan_ros.ros.health import DROPPED_SHARE
from lin_dbscan_ros.ros.launching import info_beside
from lin_dbscan_ros.ros.session import spin
from lin_dbscan_ros.ros.tools.checks import Check
from lin_dbscan_ros.ros.tools.player import wait_until
from lin_dbscan_ros.ros.topics import CAMERA_INFO, FRAME_INPUTS, POINTS, Topic
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.prepare.doubt import Trust


def check_camera(node: Node, name: str | None, seconds: float) -> Iterator[Check]:
    """Listen to the topic `name` for `seconds`, or to the only camera topic that there is."""
    wait_until(lambda: node.count_publishers(name) if name else frame_topics(node), seconds)
    found = frame_topics(node)
    options = ", ".join(f"--topic {each}" for each in found)
    start = "start the camera's driver, with the same ROS_DOMAIN_ID"
    if name is None and len(found) != 1:
        text = f"{len(found) or 'no'} cloud or depth topics are published"
        yield Check("note", text, f"choose one: {options}" if found else start)
        return
    name = node.resolve_topic_name(name or next(iter(found)))
    kinds = {each.topic_type for each in node.get_publishers_info_by_topic(name)}
    if not kinds:
        yield Check("error", f"no publisher on {name}", f"try {options}" if found else start)
    elif topic := next((each for each in FRAME_INPUTS if each.type in kinds), None):
        yield from _listen(node, topic, name, seconds)
    else:
        text = f"{name} has the wrong type: {min(kinds)}"
        yield Check("error", text, f"try {options}" if found else "name a cloud or a depth image")


class Heard:
    """The frames of one topic: when they came, how many were lost, and the last."""

    def __init__(self) -> None:
        self.times: list[float] = []
        self.dropped = 0
        self.frame = b""
        self.info: Any = None

    def take_frame(self, frame: bytes, dropped: int) -> None:
        """Note a cloud or an image."""
        self.times.append(time.monotonic())
        self.frame, self.dropped = frame, self.dropped + dropped

    def take_info(self, info: Any) -> None:
        """Note a camera_info."""
        self.info = info


def _listen(node: Node, topic: Topic, name: str, seconds: float) -> Iterator[Check]:
    heard, info = Heard(), CAMERA_INFO._replace(name=info_beside(name))
    feed = Feed(node, topic._replace(name=name), heard.take_frame)
    remaps = f"-r {topic.name}:={name}"
    if topic is not POINTS:
        latched = any(map(is_latched, node.get_publishers_info_by_topic(info.name)))
        subscribe(node, info.with_qos(reliable=latched, latched=latched), heard.take_info)
        remaps += f" -r {CAMERA_INFO.name}:={info.name}"
    reliability = "reliable" if all(map(is_reliable, feed.publishers())) else "best effort"
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        spin(node, left)
    if not heard.times:
        yield Check("error", *explain_no_frames(node, [feed]).split(": ", 1))
        return
    yield _check_rate(f"{name} ({reliability})", heard)
    try:
        frame = read_message(heard.frame, topic.type)
        if topic is not POINTS and heard.info is None:
            read_depth_values(frame)  # Report a colour image first.
            cure = f"have the driver publish it, or remap {CAMERA_INFO.name} to where it does"
            yield Check("error", f"no camera_info on {info.name}", cure)
            return
        cloud = read_cloud(frame) if topic is POINTS else read_depth(frame, heard.info)
    except InputError as error:
        yield Check("error", str(error))
        return
    yield _check_content(cloud)
    command = f"ros2 run lin_dbscan_ros lin_dbscan_node --ros-args {remaps}"
    yield Check("note", "to run the node on this camera", command)


def _check_rate(title: str, heard: Heard) -> Check:
    count, span = len(heard.times), heard.times[-1] - heard.times[0]
    rate = f" at {(count - 1) / span:.1f} Hz" if span else ""
    text = f"{title}: {count} frames of {len(heard.frame) / 1e6:.2f} MB{rate}"
    if (share := heard.dropped / (heard.dropped + count)) > DROPPED_SHARE:
        return Check("warning", f"{text}, and {share:.0%} are lost", cure_for_lost_frames())
    return Check("ok", text)


def _check_content(cloud: Cloud) -> Check:
    frame = Frame.of(cloud, Params())
    ranges = np.linalg.norm(frame.xyz[:, frame.valid].astype(float), axis=0)
    share, (height, width) = len(ranges) / max(len(cloud), 1), cloud.shape
    text = f"{width}×{height} points in the frame {cloud.frame_id!r}, {share:.0%} valid"
    if doubt := Trust().judge(frame):
        return Check("error", f"{doubt.reason} ({text})")
    text += f", at a median range of {np.median(ranges):,.2f} m"
    if not cloud.frame_id:
        return Check("warning", text, "have the driver set a frame_id: RViz and TF need one")
    return Check("ok", text)
