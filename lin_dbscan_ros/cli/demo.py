"""`lin-dbscan demo`: start the node, play it frames over DDS, and show what came back."""

import os
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, count, islice
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

from lin_dbscan_ros.cli import options
from lin_dbscan_ros.cli.play import FRAME_ID, RATE, check_rate
from lin_dbscan_ros.cli.progress import finish
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.frames import Source
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.saving import check_output, whole_file
from lin_dbscan_ros.ros.child import NODE, child, free_domain, keep_to_localhost
from lin_dbscan_ros.ros.session import interrupt_on_signals, plain_node, require_ros

if TYPE_CHECKING:
    from subprocess import Popen

    from lin_dbscan_ros.ros.round_trip import RoundTrip
    from lin_dbscan_ros.scene.cloud import Cloud
    from lin_dbscan_ros.scene.params import Params

PICTURE = "lin-dbscan-demo"
MAX_FRAMES = 300  # They are read beforehand, so that reading does not hold the camera up.
START_SECONDS = 900  # A small ARM board compiles for minutes.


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
    from lin_dbscan_ros.offline.sources import open_source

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
        clouds = _recorded(source, args.frames) if source else _simulated(args.frames)
        answers = Answers()
        trip = _play(clouds, args.rate, answers, process, domain, namespace)
        if answers.last is None:
            print(f"lin-dbscan: the node did not answer:\n{log.read_text()}", file=sys.stderr)
            return 1
    late = [1e3 * seconds for seconds in trip.latencies]
    print(f"frames sent      {trip.sent} at {args.rate:g} Hz, over DDS")
    print(f"frames returned  {len(late)}")
    print(f"clusters         {answers.clusters[-1]} at the end, {max(answers.clusters)} at most")
    print(f"latency          {median(late):.1f} ms median, {max(late):.1f} ms at worst")
    with whole_file(picture, inputs, args.force) as temporary:
        temporary.write_bytes(answers.picture())
    print(f"picture          {picture}")
    return finish(source) if source else 0


class Answers:
    """What came back: each frame's count of clusters, and the last labelled cloud."""

    def __init__(self) -> None:
        self.clusters: list[int] = []
        self.last: Any = None

    def take(self, message: Any) -> None:
        """Note a labelled cloud."""
        self.last = message
        ids = self._ids()
        firsts = chain(ids[:1], ids[1:][ids[1:] != ids[:-1]].tolist())
        self.clusters.append(len(set(firsts) - {0}))

    def picture(self) -> bytes:
        """The last labelled cloud, as a PNG."""
        from lin_dbscan_ros.messages.points import read_cloud
        from lin_dbscan_ros.offline.pictures import draw_points, png

        caption = f"{self.clusters[-1]} clusters, as received on ~/labelled_points"
        return png(draw_points(read_cloud(self.last).xyz(), self._ids(), caption=caption))

    def _ids(self) -> Any:
        from lin_dbscan_ros.messages.points import read_field

        labels = read_field(self.last, "label")
        assert labels is not None
        return labels.ravel()


def _picture_path(args: Namespace) -> Path:
    if args.save and Path(args.save).suffix.lower() != ".png":
        raise InputError(f"{args.save}: the picture's name must end in .png")
    if args.save or args.force:
        return Path(args.save or f"{PICTURE}.png")
    names = chain([f"{PICTURE}.png"], (f"{PICTURE}-{number}.png" for number in count(2)))
    return Path(next(name for name in names if not os.path.lexists(name)))


def _simulated(frames: int) -> list["Cloud"]:
    from lin_dbscan_ros.offline.simulation import simulate

    print("filming a room with the simulated Kinect", file=sys.stderr)
    return [frame.cloud for frame in simulate(frames=frames)]


def _recorded(source: Source, frames: int) -> list["Cloud"]:
    """The first frames. If there are too few, each is held for a while, as by a still camera."""
    clouds = [frame.cloud for frame in islice(source, frames)]
    return [clouds[index * len(clouds) // frames] for index in range(frames)]


@contextmanager
def _node(params: "Params", domain: int, namespace: str) -> Iterator[tuple["Popen[bytes]", Path]]:
    from lin_dbscan_ros.scene.params.files import format_file

    print("starting the node; the first time, it compiles its kernels", file=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="lin-dbscan-") as folder:
        file, log = Path(folder, "params.yaml"), Path(folder, "node.log")
        file.write_text(format_file(params.values()))
        command = [*NODE, "--ros-args", "--params-file", str(file), "-r", f"__ns:={namespace}"]
        with child(command, domain, log) as process:
            yield process, log


def _play(
    clouds: Iterable["Cloud"],
    rate: float,
    answers: Answers,
    process: "Popen[bytes]",
    domain: int,
    namespace: str,
) -> "RoundTrip":
    from lin_dbscan_ros.ros.player import Player, wait_until
    from lin_dbscan_ros.ros.round_trip import RoundTrip

    with plain_node("camera", namespace, domain) as node:
        player = Player(node, "cloud")
        trip = RoundTrip(node, player, answers.take)
        wait_until(lambda: trip.connected() or process.poll() is not None, START_SECONDS)
        if trip.connected():
            for cloud in clouds:
                stamp = time.time_ns()
                framed = replace(cloud, stamp_ns=stamp, frame_id=cloud.frame_id or FRAME_ID)
                trip.send(player.pack(framed), stamp, 1 / rate)
            trip.wait_for(stamp, 10.0)
    return trip
