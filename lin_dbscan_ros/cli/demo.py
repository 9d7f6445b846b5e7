"""`lin-dbscan demo`: start the node, play it frames over DDS, and show what came back."""

import os
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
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


class Shot(NamedTuple):
    """A frame to send. A scene is a recording or a lone file, named for its first frame."""

    cloud: "Cloud"
    scene: str


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `demo`."""
    add = parser.add_argument
    add("inputs", nargs="*", metavar="INPUT", help=f"{options.INPUT_HELP} (default: a simulation)")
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
    params = options.load_params(args)
    source = open_source(args.inputs, options.source_options(args)) if args.inputs else None
    picture, inputs = _picture_path(args), source.files if source else []
    check_output(picture, inputs, args.force)
    require("PIL", "The demo's picture")
    require_ros()
    interrupt_on_signals()
    keep_to_localhost()
    domain, namespace = free_domain(), f"/demo_{os.getpid()}"
    with _node(params, domain, namespace) as (process, log):
        shots = _recorded(source, args.frames) if source else _simulated(args.frames)
        with plain_node("camera", namespace, domain) as camera:
            trip, answers = _play(camera, shots, args.rate, process)
        if not answers:
            print(f"lin-dbscan: the node did not answer:\n{log.read_text()}", file=sys.stderr)
            return 1
    late = [1e3 * seconds for seconds in trip.latencies]
    print(f"frames sent      {trip.sent} at {args.rate:g} Hz, over DDS")
    print(f"frames returned  {len(late)}")
    for scene, answer in answers.items():
        print(f"clusters         {_count_clusters(answer)} in {scene}")
    print(f"latency          {median(late):.1f} ms median, {max(late):.1f} ms at worst")
    with whole_file(picture, inputs, args.force) as temporary:
        temporary.write_bytes(_picture(answers))
    print(f"picture          {picture}")
    if len(late) < 0.9 * trip.sent:
        print("the node skipped frames to stay current: try a lower --rate", file=sys.stderr)
    return finish(source) if source else 0


def _picture_path(args: Namespace) -> Path:
    if args.save and Path(args.save).suffix.lower() != ".png":
        raise InputError(f"{args.save}: the picture's name must end in .png")
    if args.save or args.force:
        return Path(args.save or f"{PICTURE}.png")
    names = chain([f"{PICTURE}.png"], (f"{PICTURE}-{number}.png" for number in count(2)))
    return Path(next(name for name in names if not os.path.lexists(name)))


def _simulated(frames: int) -> list[Shot]:
    from lin_dbscan_ros.offline.simulation import simulate

    print("filming a room with the simulated Kinect", file=sys.stderr)
    return [Shot(frame.cloud, "the simulated room") for frame in simulate(frames=frames)]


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
) -> tuple["RoundTrip", dict[str, Any]]:
    """Send the shots. Return the timings, and the last labelled cloud of each scene."""
    from lin_dbscan_ros.ros.tools.player import Player, RoundTrip, wait_until

    answers: dict[str, Any] = {}

    def keep(number: int, answer: Any) -> None:
        if shots[number].scene in answers or len(answers) < MAX_SCENES:
            answers[shots[number].scene] = answer

    player = Player(camera, "cloud")
    trip = RoundTrip(camera, player)
    scenes = list(dict.fromkeys(shot.scene for shot in shots))

    def pack(shot: Shot) -> list[bytes]:
        """Each scene comes as from a camera of its own, so that the node forgets the last floor."""
        return player.pack(replace(shot.cloud, frame_id=f"camera_{scenes.index(shot.scene)}"))

    wait_until(lambda: player.heard() or process.poll() is not None, START_SECONDS)
    end = time.monotonic() + ANSWER_SECONDS
    if trip.connect(pack(shots[0]), lambda: process.poll() is None and time.monotonic() < end):
        trip.on_answer = keep
        for _, scene in groupby(shots, lambda shot: shot.scene):
            for shot in scene:
                trip.send(pack(shot), 1 / rate)
            trip.wait(ANSWER_SECONDS)  # Or a busy node could skip a whole scene.
    return trip, answers


def _ids(answer: Any) -> Any:
    from lin_dbscan_ros.messages.points import read_field

    return read_field(answer, "label")


def _count_clusters(answer: Any) -> int:
    return len(set(_ids(answer).ravel().tolist()) - {0})


def _picture(answers: dict[str, Any]) -> bytes:
    """A PNG of each scene's labelled cloud, one under another."""
    import numpy as np

    from lin_dbscan_ros.messages.points import read_cloud
    from lin_dbscan_ros.offline.drawing.pictures import draw_points, png

    rows = []
    for scene, answer in answers.items():
        caption = f"{scene}: {_count_clusters(answer)} clusters, as received on ~/labelled_points"
        rows.append(draw_points(read_cloud(answer).xyz(), _ids(answer), caption=caption))
    return png(np.vstack(rows))
