"""The node's processor time for each frame that a robot steers by, against the last release."""

import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from statistics import median
from typing import NamedTuple

import numpy as np

from benchmarks.harness import geometric_mean, milliseconds, table, times, verdict
from benchmarks.harness.data import ROOT
from benchmarks.harness.labelled import room_frames
from benchmarks.live.answers import Answers
from benchmarks.live.bench import PERIOD, Bench, bench
from benchmarks.live.frames import FRAME_ID, pack_depth
from benchmarks.live.release import RELEASE, released_node
from lin_dbscan_ros import Cloud, Segmenter
from lin_dbscan_ros.messages.depth import Intrinsics, depth_to_cloud
from lin_dbscan_ros.messages.tf_message import StampedLink, links_message
from lin_dbscan_ros.messages.warm_up import warm_up
from lin_dbscan_ros.offline.simulation import simulate
from lin_dbscan_ros.ros.tools.child import NODE
from lin_dbscan_ros.ros.topics import TF, TF_STATIC
from lin_dbscan_ros.scene.boxes.clusters import quaternions

PAGE = "performance"
ORDER = 59
TARGET = 0.4
RECORDINGS = ("urfall", "d435_low", "washington_table")
STILL_CAMERAS = ("urfall", "simulated")  # So the TF that is sent is true.
QUARTER = "urfall at 320×240"  # It shows how much of the work is for each pixel.
OUR_TOPICS = ("obstacles", "clearing", "scan", "tracks")
RELEASE_TOPICS = ("obstacles", "labelled_points")
WITH_TF = ("--ros-args", "-p", "target_frame:=base_footprint", "-p", "fixed_frame:=odom")
TURN, LEAD_IN = 30, 3  # Frames that are counted, and those before them that are not.
AT_ORIGIN = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


class Film(NamedTuple):
    """A camera's frames, forwards and then backwards, and where it is on the robot."""

    frames: list[list[bytes]]
    mounting: StampedLink

    @classmethod
    def of(cls, clouds: Sequence[Cloud], frame_id: str) -> "Film":
        """The mounting is taken from the floor in the first frame."""
        frames = [pack_depth(cloud, frame_id) for cloud in clouds]
        ground = Segmenter().segment(clouds[0]).ground
        right, ahead, up = ground.axes
        pose = (0.0, 0.0, ground.height, *quaternions(np.array([[ahead, -right, up]]))[0])
        return cls(frames + frames[-2:0:-1], StampedLink("base_footprint", frame_id, 0, pose))


class Robot:
    """A depth camera, perhaps odometry, and a subscriber to each of `topics`."""

    def __init__(self, node: Bench, topics: Sequence[str], with_tf: bool) -> None:
        from lin_dbscan_ros.ros.endpoints import advertise
        from lin_dbscan_ros.ros.tools.player import Player

        self._node, self._camera, self._sent = node, Player(node.node, "depth"), 0
        self._tf = [advertise(node.node, topic) for topic in (TF, TF_STATIC) if with_tf]
        self._answers = Answers(node, topics)

    def begin(self, film: Film) -> None:
        """Change to another film, and wait for the node to answer it."""
        self._film, self._sent = film, 0
        if self._tf:
            self._tf[1].publish(links_message([film.mounting]))
        self._answers.connect(self._send)

    def turn(self) -> float:
        """The seconds of processor time that the node takes for each of the next frames."""
        self._stream(LEAD_IN)
        before = self._node.cpu_seconds()
        self._stream(TURN)
        return (self._node.cpu_seconds() - before) / TURN

    def _stream(self, count: int) -> None:
        for _ in range(count):
            due, self._sent = time.monotonic() + PERIOD, self._sent + 1
            self._answers.ask(self._send)
            self._node.idle(due - time.monotonic())

    def _send(self) -> None:
        from lin_dbscan_ros.ros.tools.player import restamped

        frame, now = self._film.frames[self._sent % len(self._film.frames)], time.time_ns()
        if self._tf:
            odometry = StampedLink("odom", "base_footprint", now, AT_ORIGIN)
            self._tf[0].publish(links_message([odometry]))
        self._camera.send([restamped(message, now) for message in frame])


def run(quick: bool) -> str:
    """Both nodes take turns on each film."""
    rounds, seconds = 1 if quick else 4, {}
    clouds = {name: [frame.cloud for frame in room_frames(name)] for name in RECORDINGS}
    clouds[QUARTER] = [_every_second_pixel(cloud) for cloud in clouds["urfall"]]
    clouds["simulated"] = [frame.cloud for frame in simulate(frames=5 if quick else 30)]
    warm_up()  # Or a process of ours would compile in the background.
    with (
        released_node() as release,
        _robot(release, RELEASE_TOPICS) as old,
        _robot(NODE, OUR_TOPICS) as new,
        _robot((*NODE, *WITH_TF), OUR_TOPICS, with_tf=True) as placed,
    ):
        for number, (name, each) in enumerate(clouds.items()):
            film = Film.of(each, f"{FRAME_ID}_{number}")
            robots = [old, new, placed] if name in STILL_CAMERAS else [old, new]
            for robot in robots:
                robot.begin(film)
            turns = [[robot.turn() for robot in robots] for _ in range(rounds)]
            before, *now = map(median, zip(*turns))
            seconds |= {row: (before, own) for row, own in zip((name, f"{name}, with TF"), now)}
    rows = [
        [name, milliseconds(old), milliseconds(new), times(new / old)]
        for name, (old, new) in seconds.items()
    ]
    ratio = geometric_mean(seconds[name][1] / seconds[name][0] for name in RECORDINGS)
    return f"""## The node's processor time

On three real recordings, a frame takes **{times(ratio)}** the processor time that it took at
{RELEASE} (geometric mean; the target of {TARGET:g}× is {verdict(ratio <= TARGET)}).

{table(["Depth images, 640×480 unless stated", f"At {RELEASE}", "Now", "Ratio"], rows)}

Milliseconds a frame, of all the node's threads, the middleware's included. Each node sends what its
Nav2 example needs. That was `~/obstacles` and `~/labelled_points`. Now it is `~/obstacles` and
`~/clearing`, and here `~/scan` and `~/tracks` too. With TF, the node has its example's
`target_frame` and `fixed_frame`, and gets odometry with each frame. The release's example had
neither, so it is spared that work. The nodes take turns at up to 30 Hz: figures are medians of
{rounds} turns of {TURN} frames.
"""


def _every_second_pixel(cloud: Cloud) -> Cloud:
    assert cloud.lens
    return depth_to_cloud(cloud.z[::2, ::2], Intrinsics(*(each / 2 for each in cloud.lens)), 1.0)


@contextmanager
def _robot(command: Sequence[str], topics: Sequence[str], with_tf: bool = False) -> Iterator[Robot]:
    stand_ins = str(ROOT / "test" / "ros" / "stand_ins")  # ROS from wheels has no tf2_msgs.
    if not find_spec("tf2_msgs"):
        sys.path.append(stand_ins)
    path = [str(ROOT), os.environ.get("PYTHONPATH", ""), stand_ins * (stand_ins in sys.path)]
    variables = {"PYTHONPATH": os.pathsep.join(filter(None, path))}
    with bench(command, variables, markers=False) as node:
        yield Robot(node, topics, with_tf)
