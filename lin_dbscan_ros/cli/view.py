"""`lin-dbscan view`: look at the clusters in a window, or save a picture of them."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from lin_dbscan_ros.cli import options
from lin_dbscan_ros.cli.progress import finish, progress
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.writing.atomic import whole_file, writing

if TYPE_CHECKING:
    import numpy as np

    from lin_dbscan_ros.offline.reading.frames import InputFrame, Source
    from lin_dbscan_ros.params import Params
    from lin_dbscan_ros.scene.segmentation import Segmentation

KEYS = (
    "Right, Left: next and previous frame. Space: play or pause. Home: first frame. "
    "Up, Down: gamma. B: boxes. R: the first viewpoint. Q: quit."
)
SIDES = range(64, 4097)  # Pixels.


def add_arguments(parser: ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    parser.epilog = f"Keys in the window. {KEYS}"
    parser.add_argument(
        "inputs", nargs="+", metavar="INPUT", help=f"{options.INPUT_HELP}; several play in turn"
    )
    options.add_params_arguments(parser)
    options.add_input_arguments(parser)
    add = parser.add_argument_group("saving, which needs no display and no Open3D").add_argument
    add(
        "--save",
        metavar="OUT.png|OUT.gif|OUT.rrd",
        help="save the first frame, a film of them all, or a recording for Rerun",
    )
    add(
        "--view",
        choices=("front", "top", "both"),
        default="both",
        help="as the sensor saw it, from above, or both side by side (the default)",
    )
    add(
        "--size",
        nargs=2,
        type=int,
        default=(640, 480),
        metavar=("WIDTH", "HEIGHT"),
        help="of each view, in pixels (default: 640 480)",
    )
    add("--force", action="store_true", help="replace the file if it exists")


def run(args: Namespace) -> int:
    """Show or save the input, and return the exit code."""
    from lin_dbscan_ros.offline.reading.sources import open_source

    if "" in (*args.inputs, args.save):
        raise InputError("a path is empty: is a shell variable not set?")
    params = options.load_params(args)
    source = open_source(args.inputs, options.source_options(args))
    (_show if args.save is None else _save)(args, source, params)
    return finish(source)


def _show(args: Namespace, source: "Source", params: "Params") -> None:
    from lin_dbscan_ros.offline.drawing.playback import Playback
    from lin_dbscan_ros.offline.drawing.window import Window

    playback = Playback(source, params)
    with Window(playback, source.name, lambda line: print(line, file=sys.stderr)) as window:
        print(KEYS, file=sys.stderr)
        window.run()
    if playback.params.gamma != params.gamma:
        print(f"-p gamma:={playback.params.gamma:g}")


def _save(args: Namespace, source: "Source", params: "Params") -> None:
    from lin_dbscan_ros.offline.drawing.gif import gif
    from lin_dbscan_ros.offline.drawing.pictures import png
    from lin_dbscan_ros.offline.drawing.rerun_file import save_recording
    from lin_dbscan_ros.offline.replay import replay
    from lin_dbscan_ros.params.files import find_file

    kind = Path(args.save).suffix.lower()
    if kind not in (".png", ".gif", ".rrd"):
        raise InputError(
            f"--save {args.save}: the name must end in .png or .gif, or in .rrd for Rerun"
        )
    if not all(side in SIDES for side in args.size):
        raise InputError(f"--size must be from {SIDES[0]} to {SIDES[-1]} pixels each way")
    results = progress(replay(source, params), source.count, source.name)
    pictures = _pictures(args, results)
    with whole_file(args.save, [*source.files, find_file(args.params)], args.force) as path:
        if kind == ".rrd":
            with writing(args.save):
                save_recording(results, source.name, path)
            return
        with path.open("wb") as file:
            for part in gif(pictures) if kind == ".gif" else [png(next(pictures)[0])]:
                with writing(args.save):
                    file.write(part)
    if kind == ".png" and source.count != 1:
        source.note("a PNG shows one frame: choose it with --start N, or save a GIF")


def _pictures(
    args: Namespace, results: Iterable[tuple["InputFrame", "Segmentation"]]
) -> Iterator[tuple["np.ndarray", int | None]]:
    """Each frame's picture and stamp. The viewpoint stays for as long as the scene does."""
    from lin_dbscan_ros.offline.drawing.pictures import draw
    from lin_dbscan_ros.offline.drawing.playback import caption

    views = ("front", "top") if args.view == "both" else (args.view,)
    first = None
    for frame, result in results:
        if frame.new_scene or first is None or not first.valid.any():
            first = result
        picture = draw(result, views, (args.size[0], args.size[1]), caption(frame, result), first)
        yield picture, frame.cloud.stamp_ns
