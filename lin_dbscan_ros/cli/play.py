"""`lin-dbscan play`: publish files or a bag as a camera would."""

import os
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, cycle, islice, repeat
from typing import TYPE_CHECKING

from lin_dbscan_ros.cli.options import INPUT_HELP, add_input_arguments, source_options
from lin_dbscan_ros.cli.progress import finish, progress
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source
from lin_dbscan_ros.ros.launching import COMPRESSED
from lin_dbscan_ros.ros.session import check_topic, interrupt_on_signals, plain_node, require_ros

if TYPE_CHECKING:
    from lin_dbscan_ros.ros.tools.player import Node, Player

RATE = 30.0
FRAME_ID = "camera_depth_optical_frame"
KEPT_FRAMES = 64  # A loop of no more than this is read once.
LONGEST_GAP = 5.0  # Seconds. A longer one in a recording is a break, or a clock that jumped.


def add_arguments(parser: ArgumentParser) -> None:
    """Add the arguments of `play`."""
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help=INPUT_HELP)
    add("--rate", type=float, metavar="HZ", help=f"default: as recorded, or {RATE:g}")
    add("--loop", action="store_true", help="start again at the end, until Ctrl-C")
    add(
        "--as",
        dest="form",
        choices=("cloud", "depth", "compressed"),
        help="send clouds, depth images or compressedDepth (default: what the input holds)",
    )
    add(
        "--to",
        metavar="TOPIC",
        help="publish here (default: points, or depth/image; several keep their own)",
    )
    add("--frame-id", metavar="NAME", help=f"default: as recorded, or {FRAME_ID}")
    add("--best-effort", action="store_true", help="publish best effort, not reliably")
    add(
        "--wait",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="wait this long for a subscriber before starting (default: 10)",
    )
    add_input_arguments(parser)


def run(args: Namespace) -> int:
    """Play the input. A frame keeps its recorded stamp, or gets the present time."""
    from lin_dbscan_ros.offline.reading.sources import open_source

    check_rate(args.rate)
    if not args.wait >= 0:
        raise InputError(f"--wait must be 0 or more, not {args.wait:g}")
    source = open_source(args.inputs, source_options(args, several_topics=True))
    several = len(source.topics) > 1
    if several and (args.to or args.frame_id):
        raise InputError("--to and --frame-id name one sensor: give them with one --topic")
    frames = _checked_form(_looped(source) if args.loop else source, args.form)
    ahead = _first_of_each(frames, len(source.topics))
    require_ros()
    from lin_dbscan_ros.ros.tools.player import Player, wait_until

    topic = check_topic(args.to) if args.to else ""
    interrupt_on_signals()
    with plain_node(f"lin_dbscan_play_{os.getpid()}") as node, suppress(KeyboardInterrupt):
        players: dict[str, Player] = {}

        def player_of(frame: InputFrame) -> Player:
            if frame.topic not in players:
                to = frame.topic if several else topic
                form = args.form or _form_of(frame, to if several else "")
                players[frame.topic] = Player(node, form, to, reliable=not args.best_effort)
            return players[frame.topic]

        names = " and ".join(dict.fromkeys(player_of(frame).topic for frame in ahead))
        frames = _with_transforms(chain(ahead, frames), node, source)
        frames = chain([next(frames)], frames)  # The first TF comes before the wait.
        print(f"playing {source.name} on {names}", file=sys.stderr)
        if not wait_until(lambda: all(each.heard() for each in players.values()), args.wait):
            unheard = " or ".join(each.topic for each in players.values() if not each.heard())
            print(f"nobody subscribes to {unheard} yet", file=sys.stderr)
        _play(progress(frames, None if args.loop else source.count, source.name), player_of, args)
        for player in players.values():
            player.flush()
    return finish(source)


def check_rate(rate: float | None) -> None:
    """Refuse a --rate that makes no sense."""
    if rate is not None and not 0.001 <= rate <= 100_000:
        raise InputError(f"--rate must be from 0.001 to 100000 frames a second, not {rate:g}")


def _first_of_each(frames: Iterator[InputFrame], topics: int) -> list[InputFrame]:
    """Read until each topic has had a frame, so that all can be advertised before the start."""
    ahead = []
    for frame in islice(frames, KEPT_FRAMES):
        ahead.append(frame)
        if len({each.topic for each in ahead}) >= topics:
            break
    return ahead


def _form_of(frame: InputFrame, topic: str = "") -> str:
    if frame.depth is None:
        return "cloud"
    return "compressed" if topic.endswith(COMPRESSED) else "depth"


def _play(
    frames: Iterable[InputFrame], player_of: Callable[[InputFrame], "Player"], args: Namespace
) -> None:
    from lin_dbscan_ros.ros.tools.player import Pace

    pace, before, topic, sent = Pace(), None, "", 0
    try:
        for frame in frames:
            together = frame.topic != topic and frame.time_ns == before  # Synchronised sensors.
            gap = 0.0 if together else _recorded_gap(before, frame.time_ns)
            pace.after(1 / args.rate if args.rate else gap)
            before, topic = frame.time_ns, frame.topic
            cloud, player = frame.cloud, player_of(frame)
            stamp = time.time_ns() if cloud.stamp_ns is None else cloud.stamp_ns
            frame_id = args.frame_id or cloud.frame_id or FRAME_ID
            player.send(player.pack(replace(cloud, stamp_ns=stamp, frame_id=frame_id), frame.depth))
            sent += 1
    finally:
        print(f"frames sent: {sent}", file=sys.stderr)


def _recorded_gap(before_ns: int | None, now_ns: int | None) -> float:
    gap = 0.0 if before_ns is None or now_ns is None else (now_ns - before_ns) / 1e9
    return min(gap, LONGEST_GAP) if gap > 0 else 1 / RATE


def _looped(source: Source) -> Iterator[InputFrame]:
    if source.count is not None and source.count <= KEPT_FRAMES:
        return cycle(source)
    return chain.from_iterable(repeat(source))


def _checked_form(frames: Iterable[InputFrame], form: str | None) -> Iterator[InputFrame]:
    """Refuse a cloud among images. With no `form`, a topic's first frame says which is wanted."""
    forms: dict[str, str] = {}
    for frame in frames:
        if (
            forms.setdefault(frame.topic, form or _form_of(frame)) != "cloud"
            and frame.depth is None
        ):
            raise InputError(f"{frame.name} is a cloud, not a depth image: play it --as cloud")
        yield frame


def _with_transforms(
    frames: Iterable[InputFrame], node: "Node", source: Source
) -> Iterator[InputFrame]:
    """Pass the frames on, each after publishing the TF that was recorded before it."""
    from lin_dbscan_ros.ros.tools.player import Broadcaster

    broadcaster = None
    for frame in frames:
        try:
            for recorded in frame.transforms:
                broadcaster = broadcaster or Broadcaster(node)
                broadcaster.send(recorded.decode(), recorded.static)
        except ImportError:
            source.note("the bag's TF was not played: tf2_msgs is not installed")
        yield frame
