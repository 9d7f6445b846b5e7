"""The options that several subcommands share."""

import posixpath
from argparse import ArgumentParser, Namespace
from functools import cache
from typing import TYPE_CHECKING

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.frames import SourceOptions

if TYPE_CHECKING:
    from lin_dbscan_ros.offline.fleet import Fleet
    from lin_dbscan_ros.params import Params

INPUT_HELP = "a bag; a PCD, PLY, LAS, text, .bin, .npy or depth image file; or a folder of those"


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
    """The parameters that --params and -p ask for, for the one sensor that the inputs hold."""
    from lin_dbscan_ros.offline.sensors import name_sensors

    first = next(iter(getattr(args, "inputs", None) or ()), "")
    params, topics = robot_params(args, first)
    if len(topics) != 1 or not params.sensors:
        return params
    return params.of_sensor(name_sensors(topics, params)[topics[0]])


def robot_params(args: Namespace, path: str) -> tuple["Params", list[str]]:
    """The parameters of the robot that recorded an input; and its topics, if they bear on that."""
    from lin_dbscan_ros.offline.reading.sources import topics_of
    from lin_dbscan_ros.offline.sensors import choose_namespace
    from lin_dbscan_ros.params import Params, files

    file, namespace = files.find_file(args.params), getattr(args, "namespace", None)
    overrides = dict(map(files.parse_override, args.overrides))
    asked = list(filter(None, getattr(args, "topic", None) or ()))
    recorded = cache(lambda: topics_of(path) if path else [])
    try:
        if namespace is None and files.namespaces_in(file):
            namespace = choose_namespace(file, asked or recorded(), recorded())
        node = posixpath.join("/", namespace.strip("/"), files.NODE_NAME) if namespace else ""
        values = files.without_ros_own(files.read_file(file, node))
        if not values and node and (warning := files.mismatch(file, node)):
            raise InputError(warning.removeprefix(f"{file} "))
        params = Params().updated(values)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    params = params.updated(overrides)
    return params, asked or (recorded() if params.sensors else [])


def add_input_arguments(parser: ArgumentParser) -> None:
    """Add the options that say how to read an input. The subcommand adds the input itself."""
    add = parser.add_argument_group("reading").add_argument
    add(
        "--topic",
        action="append",
        metavar="T",
        help="the bag's cloud or depth topic, if it has several; `segment` takes one a sensor",
    )
    add(
        "--namespace",
        metavar="NAME",
        help="the robot whose TF and parameters are used (default: the one above the topic)",
    )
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
        help="of depth images (default: as recorded, else 1000, or 1 for floats; TUM: 5000)",
    )
    add(
        "--bin-columns",
        type=int,
        metavar="N",
        help="the float32 in each point of a .bin file (default: what its numbers show)",
    )
    add("--fps", type=float, help="take files as one recording, at this many frames a second")
    add("--start", type=int, default=0, metavar="N", help="the first frame, counted from 0")
    add("--end", type=int, metavar="N", help="stop before this frame")
    add("--every", type=int, default=1, metavar="N", help="take one frame in N")


def source_options(args: Namespace, several_topics: bool = False) -> SourceOptions:
    """The options that `add_input_arguments` added, checked."""
    topics = tuple(filter(None, args.topic or ()))
    if len(topics) > 1 and not several_topics:
        raise InputError(
            f"--topic is given {len(topics)} times, and this command reads one sensor: "
            "give one at a time. `lin-dbscan segment` takes several"
        )
    return SourceOptions(
        topic=topics,
        intrinsics=tuple(args.intrinsics) if args.intrinsics else None,
        depth_scale=args.depth_scale,
        fps=args.fps,
        start=args.start,
        end=args.end,
        every=args.every,
        bin_columns=args.bin_columns,
        namespace=args.namespace,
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
