"""The options that several subcommands share."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from lin_dbscan_ros.offline.reading.frames import SourceOptions

if TYPE_CHECKING:
    from lin_dbscan_ros.offline.fleet import Fleet
    from lin_dbscan_ros.params import Params

INPUT_HELP = "a bag, a PCD, PLY, KITTI .bin, .npy or depth image file, or a folder of such files"


def add_params_arguments(parser: ArgumentParser) -> None:
    """Add --params and -p."""
    group = parser.add_argument_group("parameters")
    group.add_argument(
        "--params",
        default="kinect",
        metavar="PRESET|FILE",
        help="kinect (the default), tabletop, legs, lidar, paper, or a ROS parameter file",
    )
    group.add_argument(
        "-p",
        dest="overrides",
        action="append",
        default=[],
        metavar="NAME:=VALUE",
        help="set one parameter, as in -p gamma:=0.03; may be repeated",
    )


def load_params(args: Namespace) -> "Params":
    """The parameters that --params and -p ask for."""
    from lin_dbscan_ros.params import Params
    from lin_dbscan_ros.params.files import parse_override

    return Params.load(args.params).updated(dict(map(parse_override, args.overrides)))


def add_input_arguments(parser: ArgumentParser) -> None:
    """Add the options that say how to read an input. The subcommand adds the input itself."""
    add = parser.add_argument_group("reading").add_argument
    add("--topic", metavar="T", help="the bag's cloud or depth topic, if it has several")
    add(
        "--intrinsics",
        nargs=4,
        type=float,
        metavar=("FX", "FY", "CX", "CY"),
        help="of depth images, in pixels; for a bag, in place of its camera_info",
    )
    add(
        "--depth-scale",
        type=float,
        metavar="UNITS_PER_METRE",
        help="of depth images (default: 1000 for integers, 1 for floats; TUM's sets: 5000)",
    )
    add("--fps", type=float, help="take files as one recording, at this many frames a second")
    add("--start", type=int, default=0, metavar="N", help="the first frame, counted from 0")
    add("--end", type=int, metavar="N", help="stop before this frame")
    add("--every", type=int, default=1, metavar="N", help="take one frame in N")


def source_options(args: Namespace) -> SourceOptions:
    """The options that `add_input_arguments` added, checked."""
    return SourceOptions(
        topic=args.topic,
        intrinsics=tuple(args.intrinsics) if args.intrinsics else None,
        depth_scale=args.depth_scale,
        fps=args.fps,
        start=args.start,
        end=args.end,
        every=args.every,
    )


def add_fleet_arguments(parser: ArgumentParser, resume: bool = True) -> None:
    """Add --jobs and --scheduler, and --resume for a subcommand whose results are JSON values."""
    group = parser.add_argument_group("many inputs")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, default=1, metavar="N", help="work on N inputs at once")
    where.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster")
    if resume:
        group.add_argument(
            "--resume",
            metavar="FOLDER",
            help="keep a record of finished inputs here, and skip those that have not changed",
        )


def fleet_options(args: Namespace) -> "Fleet":
    """The options that `add_fleet_arguments` added, checked."""
    from lin_dbscan_ros.offline.fleet import Fleet

    return Fleet(args.jobs, args.scheduler, getattr(args, "resume", None))
