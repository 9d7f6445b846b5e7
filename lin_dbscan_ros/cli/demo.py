"""`lin-dbscan demo`: start the node, play it frames over DDS, and show what came back."""

import os
import posixpath
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec
from itertools import chain, count, groupby, islice
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

from lin_dbscan_ros.cli import options
from lin_dbscan_ros.cli.play import RATE, check_rate
from lin_dbscan_ros.cli.progress import finish
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.reading.frames import Source
from lin_dbscan_ros.offline.writing.atomic import check_output, whole_file
from lin_dbscan_ros.ros.session import interrupt_on_signals, plain_node, require_ros
from lin_dbscan_ros.ros.tools.child import NODE, child, free_domain, keep_to_localhost

if TYPE_CHECKING:
    from subprocess import Popen

    from lin_dbscan_ros.params import Params
    from lin_dbscan_ros.ros.tools.player import Node, RoundTrip
    from lin_dbscan_ros.scene.cloud import Cloud

PICTURE = "lin-dbscan-demo"
MAX_FRAMES = 300  # They are read beforehand, so that reading does not hold the camera up.
MAX_SCENES = 8  # In the picture.
START_SECONDS = 900  # A small ARM board compiles for minutes.
ANSWER_SECONDS = 20
MARKER_SECONDS = 1.0  # The markers of a frame follow its labelled points.
BASE = "base_footprint"
ROBOT_PARAMS = {
    "sensors": ["front", "rear", "lidar"],
    "lidar.preset": "lidar",
    "target_frame": BASE,
    "output_frame": BASE,
}


class Shot(NamedTuple):
    """A frame to send. A scene is a recording or a lone file, named for its first frame."""

    cloud: "Cloud"
    scene: str
    sensor: str = ""  # Its name among the node's `sensors`.


class Answer(NamedTuple):
    """The last messages that came back for a scene."""

    clouds: list[Any]  # Each sensor's labelled points.
    markers: list[Any]


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `demo`."""
    add = parser.add_argument
    add("inputs", nargs="*", metavar="INPUT", help=f"{options.INPUT_HELP} (default: a simulation)")
    add("--robot", action="store_true", help="simulate a robot with two cameras and a lidar")
    add("--frames", type=int, default=60, metavar="N", help="how many to send (default: 60)")
    add("--rate", type=float, default=RATE, metavar="HZ", help=f"default: {RATE:g}")
    add("--save", metavar="OUT.png", help=f"default: {PICTURE}.png, numbered if that exists")
    add("--force", action="store_true", help="replace the picture if it exists")
    options.add_params_arguments(parser)
    options.add_input_arguments(parser)


def run(args: Namespace) -> int:
    """Run the demo. The exit code is 1 if the node answered nothing."""
    from lin_dbscan_ros.offline.reading.sources import open_source

    check_rate(args.rate)
    if not 1 <= args.frames <= MAX_FRAMES:
        raise InputError(f"--frames must be from 1 to {MAX_FRAMES}, not {args.frames}")
    if args.robot and args.inputs:
        raise InputError("--robot is a simulation: give it no input")
    params = options.load_params(args)
    params = params.updated(ROBOT_PARAMS if args.robot else {})
    if params.sensors and not args.robot:
        raise InputError("the demo plays one sensor, or those of --robot: leave `sensors` unset")
    source = open_source(args.inputs, options.source_options(args)) if args.inputs else None
    picture, inputs = _picture_path(args), source.files if source else []
    check_output(picture, inputs, args.force)
    require("PIL", "The demo's picture")
    require_ros()
    interrupt_on_signals()
    keep_to_localhost()
    domain, namespace = free_domain(), f"/demo_{os.getpid()}"
    with _node(params, domain, namespace) as (process, log):
        shots = _recorded(source, args.frames) if source else _simulated(args)
        with plain_node("camera", namespace, domain) as camera:
            trips, answers = _play(camera, shots, args.rate, process)
        if not answers:
            print(f"lin-dbscan: the node did not answer:\n{log.read_text()}", file=sys.stderr)
            return 1
    late = [1e3 * seconds for trip in trips for seconds in trip.latencies]
    sent = sum(trip.sent for trip in trips)
    print(f"frames sent      {sent} at {args.rate:g} Hz, over DDS")
    print(f"frames returned  {len(late)}")
    for scene, answer in answers.items():
        print(f"clusters         {_count_clusters(answer)} in {scene}")
    print(f"latency          {median(late):.1f} ms median, {max(late):.1f} ms at worst")
    with whole_file(picture, inputs, args.force) as temporary:
        temporary.write_bytes(_picture(answers, args.robot))
    print(f"picture          {picture}")
    if len(late) < 0.9 * sent:
        print("the node skipped frames to stay current: try a lower --rate", file=sys.stderr)
    return finish(source) if source else 0


def _picture_path(args: Namespace) -> Path:
    if args.save and Path(args.save).suffix.lower() != ".png":
        raise InputError(f"{args.save}: the picture's name must end in .png")
    if args.save or args.force:
        return Path(args.save or f"{PICTURE}.png")
    names = chain([f"{PICTURE}.png"], (f"{PICTURE}-{number}.png" for number in count(2)))
    return Path(next(name for name in names if not os.path.lexists(name)))


def _simulated(args: Namespace) -> list[Shot]:
    from lin_dbscan_ros.offline.simulation import Robot, round_room, simulate

    if not args.robot:
        print("filming a room with the simulated Kinect", file=sys.stderr)
        return [Shot(frame.cloud, "the simulated room") for frame in simulate(frames=args.frames)]
    print("filming a room with two simulated cameras and a lidar", file=sys.stderr)
    rate = max(args.rate, 1.0)
    has_tf = find_spec("tf2_msgs") is not None
    if not has_tf:
        print(
            f"this ROS has no TF, so clouds are sent in {BASE}, which gives rougher objects",
            file=sys.stderr,
        )
    return [
        Shot(
            frame.cloud if has_tf else frame.cloud.in_frame(frame.pose, BASE),
            "the simulated robot's room",
            sensor,
        )
        for frames in Robot().film(round_room(0, args.frames / rate), args.frames, rate=rate)
        for sensor, frame in frames.items()
    ]


def _recorded(source: Source, frames: int) -> list[Shot]:
    """The first frames. If there are too few, each is held for a while, as by a still camera."""
    shots: list[Shot] = []
    for frame in islice(source, frames):
        scene = frame.name if frame.new_scene or not shots else shots[-1].scene
        shots.append(Shot(frame.cloud, scene))
    return [shots[index * len(shots) // frames] for index in range(frames)]


@contextmanager
def _node(params: "Params", domain: int, namespace: str) -> Iterator[tuple["Popen[bytes]", Path]]:
    from lin_dbscan_ros.params.files import format_file

    print("starting the node; the first time, it compiles its kernels", file=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="lin-dbscan-") as folder:
        file, log = Path(folder, "params.yaml"), Path(folder, "node.log")
        file.write_text(format_file(params.values()))
        command = [*NODE, "--ros-args", "--params-file", str(file), "-r", f"__ns:={namespace}"]
        with child(command, domain, log) as process:
            yield process, log


def _play(
    camera: "Node", shots: list[Shot], rate: float, process: "Popen[bytes]"
) -> tuple[list["RoundTrip"], dict[str, Answer]]:
    """Send the shots. Return each sensor's timings, and the answer to each of the first scenes."""
    from lin_dbscan_ros.ros.tools.player import (
        Broadcaster,
        LastMarkers,
        Player,
        RoundTrip,
        wait_until,
    )

    scenes = list(dict.fromkeys(shot.scene for shot in shots))
    firsts = {shot.sensor: shot for shot in reversed(shots)}
    players = {name: Player(camera, "cloud", posixpath.join(name, "points")) for name in firsts}
    trips = {name: RoundTrip(camera, player, name) for name, player in players.items()}
    markers, answers = LastMarkers(camera), dict[str, Answer]()
    if mounted := [s.cloud for s in firsts.values() if s.sensor and s.cloud.frame_id != BASE]:
        broadcaster = Broadcaster(camera)
        for cloud in mounted:
            broadcaster.mount(cloud, BASE)

    def pack(shot: Shot) -> list[bytes]:
        """Each scene comes as from a camera of its own, so that the node forgets the last floor."""
        frame_id = shot.cloud.frame_id if shot.sensor else f"camera_{scenes.index(shot.scene)}"
        return players[shot.sensor].pack(replace(shot.cloud, frame_id=frame_id))

    wait_until(
        lambda: players[shots[0].sensor].heard() or process.poll() is not None, START_SECONDS
    )
    end = time.monotonic() + ANSWER_SECONDS * len(trips)
    for name, trip in trips.items():
        if not trip.connect(
            pack(firsts[name]), lambda: process.poll() is None and time.monotonic() < end
        ):
            return [], {}
    for scene, run in groupby(shots, lambda shot: shot.scene):
        for shot in run:
            trips[shot.sensor].send(pack(shot), 1 / rate)
        # Without waiting, a busy node could skip a whole scene.
        clouds = {
            name: trip.last_answer for name, trip in trips.items() if trip.wait(ANSWER_SECONDS)
        }
        if clouds and len(answers) < MAX_SCENES:
            answers[scene] = Answer(
                list(clouds.values()), markers.of(clouds.values(), MARKER_SECONDS)
            )
    return list(trips.values()), answers


def _count_clusters(answer: Answer) -> int:
    from lin_dbscan_ros.offline.drawing.received import field_of

    return len(set(field_of(answer.clouds, "label").tolist()) - {0})


def _picture(answers: dict[str, Answer], is_robot: bool) -> bytes:
    """A PNG of each scene's points and boxes, one under another."""
    import numpy as np

    from lin_dbscan_ros.offline.drawing.pictures import png, render
    from lin_dbscan_ros.offline.drawing.received import sketch_of
    from lin_dbscan_ros.offline.simulation import Robot

    rows = []
    for scene, answer in answers.items():
        sketch = sketch_of(*answer)
        if is_robot:
            front, rear, lidar = (mount.pose for mount in Robot().sensors.values())
            sketch = replace(sketch, sensors=[lidar, front, rear])  # The first sets the heading.
        caption = f"{scene}: {_count_clusters(answer)} clusters, as the node published them"
        rows.append(render(sketch, caption=caption))
    return png(np.vstack(rows))
