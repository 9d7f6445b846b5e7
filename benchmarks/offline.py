"""`lin-dbscan segment` on a real bag: its speed, and its memory at ten times the length."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path

from benchmarks.harness import UnavailableError, data_folder, race, table, times, verdict

PAGE = "performance"
ORDER = 80

ARCHIVE = "bags/rosbag2_2023_08_05-16_08_51.tar.xz"
COMMAND = ["-m", "lin_dbscan_ros"]
READ = """
import pathlib, sys
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
types = get_typestore(Stores.ROS2_HUMBLE)
with AnyReader([pathlib.Path(sys.argv[1])], default_typestore=types) as bag:
    clouds = [each for each in bag.connections if each.msgtype.endswith("/PointCloud2")]
    for connection, _, data in bag.messages(clouds):
        bag.deserialize(data, connection.msgtype)
"""
# The process reports its own peak: the one that wait4 gives includes its parent's.
PEAK = """
import re, sys
from lin_dbscan_ros.cli.main import main
assert main(sys.argv[1:]) == 0
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def run(quick: bool) -> str:
    """Return the section."""
    try:
        import rosbags  # noqa: F401
    except ImportError:
        raise UnavailableError("rosbags is not installed") from None
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["tar", "xf", data_folder() / ARCHIVE, "-C", folder], check=True)
        (bag,) = folder.iterdir()
        frames, recorded = _length(bag)
        # The first run compiles.
        _python(folder, *COMMAND, "segment", bag, "--end", "3", "--bag", folder / "warm")
        peers = {
            "segment": partial(_command, folder, *COMMAND, "segment", bag, "--json"),
            "start": partial(_command, folder, *COMMAND, "segment", bag, "--json", "--end", "1"),
            "read": partial(_command, folder, "-c", READ, bag),
            "help": partial(_command, folder, *COMMAND, "segment", "--help"),
        }
        rounds = 3 if quick else 9
        timings = race(peers, {"": ()}, rounds)[""]
        length = frames // 10 if quick else frames
        short, long = (_peak_megabytes(bag, length, repeats, folder) for repeats in (1, 10))
    segment, start, read, helping = (timings[name].median for name in peers)
    faster, slower, growth = recorded / segment, segment / read, long / short
    rows = [
        ["`segment --json`", f"{segment:.2f} s", "", "", ""],
        ["of which start-up and the first frame", f"{start:.2f} s", "", "", ""],
        ["The recording", f"{recorded:.1f} s", times(faster), "≥ 5×", verdict(faster >= 5)],
        [
            "Only reading, with rosbags",
            f"{read:.2f} s",
            times(slower),
            "≤ 3×",
            verdict(slower <= 3),
        ],
        [
            f"Peak memory, {length:,} and {10 * length:,} frames",
            f"{short:.0f} and {long:.0f} MB",
            times(growth),
            "flat (≤ 1.1×)",
            verdict(growth <= 1.1),
        ],
        ["`segment --help`", f"{helping:.2f} s", "", "", ""],
    ]
    return f"""## Replaying a bag

An MCAP bag of {frames} D435 clouds, with the default preset. Each time is that of a whole process,
from start to exit, with the file, the bytecode and the kernels cached: the median of
{rounds} turns. Reading is decoding every cloud and doing nothing with it. Memory is taken on copies
that hold the frames once and ten times, with JSON, CSV, labels and a bag written.

{table(["", "Measured", "Ratio", "Target", ""], rows)}"""


def _python(folder: Path, *words: object) -> str:
    # With bytecode kept in `folder`, as pip keeps it, whatever the caller's environment says.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "pyc")}
    command = [sys.executable, *map(str, words)]
    return subprocess.check_output(command, env=env, text=True, timeout=300)


def _command(folder: Path, *words: object) -> Callable[[], object]:
    return partial(_python, folder, *words)


def _length(bag: Path) -> tuple[int, float]:
    """How many clouds the bag has, and the seconds from the first to the last."""
    from lin_dbscan_ros.offline.reading.sources import open_source

    moments = [frame.time_ns or 0 for frame in open_source(bag)]
    return len(moments), (moments[-1] - moments[0]) / 1e9


def _peak_megabytes(bag: Path, frames: int, repeats: int, folder: Path) -> float:
    from mcap.reader import make_reader
    from mcap.writer import Writer

    copy, cloud = folder / "copy.mcap", "sensor_msgs/msg/PointCloud2"
    with next(bag.glob("*.mcap")).open("rb") as source, copy.open("wb") as file:
        writer = Writer(file)
        writer.start("ros2")
        channel = writer.register_channel("/points", "cdr", writer.register_schema(cloud, "", b""))
        for repeat in range(repeats):
            source.seek(0)
            entries = make_reader(source).iter_messages()
            clouds = (message for schema, _, message in entries if schema and schema.name == cloud)
            for message in islice(clouds, frames):
                time_ns = message.log_time + repeat * 60 * 10**9
                writer.add_message(channel, time_ns, message.data, time_ns)
        writer.finish()
    outputs = [f"--{kind}={folder}/{kind}" for kind in ("jsonl", "csv", "labels")]
    printed = _python(
        folder, "-c", PEAK, "segment", copy, *outputs, f"--bag={folder}/out.mcap", "--force"
    )
    return int(printed.split()[-1]) / 1024
