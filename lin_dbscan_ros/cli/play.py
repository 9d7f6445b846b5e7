"""`lin-dbscan play`: publish files or a bag as a camera would."""

import os
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, cycle, repeat
from typing import TYPE_CHECKING

from lin_dbscan_ros.cli.options import INPUT_HELP, add_input_arguments, source_options
from lin_dbscan_ros.cli.progress import finish, progress
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source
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
    add("--to", metavar="TOPIC", help="publish here (default: points, or depth/image)")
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
    source = open_source(args.inputs, source_options(args))
    frames = _checked_form(_looped(source) if args.loop else source, args.form)
    first = next(frames)
    form = args.form or ("cloud" if first.depth is None else "depth")
    require_ros()
    from lin_dbscan_ros.ros.tools.player import Player, wait_until

    topic = check_topic(args.to) if args.to else ""
    interrupt_on_signals()
    with plain_node(f"lin_dbscan_play_{os.getpid()}") as node, suppress(KeyboardInterrupt):
        player = Player(node, form, topic, reliable=not args.best_effort)
        frames = _with_transforms(chain([first], frames), node, source)
        frames = chain([next(frames)], frames)  # The first TF comes before the wait.
        print(f"playing {source.name} on {player.topic}", file=sys.stderr)
        if not wait_until(player.heard, args.wait):
            print(f"nobody subscribes to {player.topic} yet", file=sys.stderr)
        _play(progress(frames, None if args.loop else source.count, source.name), player, args)
    return finish(source)


def check_rate(rate: float | None) -> None:
    """Refuse a --rate that makes no sense."""
    if rate is not None and not 0.001 <= rate <= 100_000:
        raise InputError(f"--rate must be from 0.001 to 100000 frames a second, not {rate:g}")


def _play(frames: Iterable[InputFrame], player: "Player", args: Namespace) -> None:
    from lin_dbscan_ros.ros.tools.player import Pace

    pace, before, sent = Pace(), None, 0
    try:
        for frame in frames:
            pace.after(1 / args.rate if args.rate else _recorded_gap(before, frame.time_ns))
            before, cloud = frame.time_ns, frame.cloud
            stamp = time.time_ns() if cloud.stamp_ns is None else cloud.stamp_ns
            frame_id = args.frame_id or cloud.frame_id or FRAME_ID
            player.send(player.pack(replace(cloud, stamp_ns=stamp, frame_id=frame_id), frame.depth))
            sent += 1
        player.flush()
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
    """Refuse a cloud among images. With no `form`, the first frame says which is wanted."""
    for frame in frames:
        form = form or ("cloud" if frame.depth is None else "depth")
        if form != "cloud" and frame.depth is None:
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
