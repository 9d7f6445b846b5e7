"""What arrives when frames cross UDP, as from a camera on another computer."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

from benchmarks.harness import milliseconds, table
from benchmarks.live.bench import PERIOD, Bench, bench
from benchmarks.live.frames import KINDS, pack
from lin_dbscan_ros.messages.warm_up import warm_up
from lin_dbscan_ros.offline.simulation import simulate
from lin_dbscan_ros.ros.middleware import PROFILE_VARIABLES, SHARED_MEMORY
from lin_dbscan_ros.ros.tools.checks import UDP_BUFFER_LIMIT
from lin_dbscan_ros.ros.tools.child import NODE
from lin_dbscan_ros.share import config_folder

PAGE = "performance"
ORDER = 64
PROFILES = ("fastdds.xml", "fastdds_network.xml")
# On localhost ROS adds shared memory to any profile. With no room for a segment, it is off.
WITHOUT_SHARED_MEMORY = ("prlimit", "--fsize=40000", *NODE)


def run(quick: bool) -> str:
    """Send each form at 30 Hz, best effort and reliably, to a node with each profile."""
    count, filmed, rows = 15 if quick else 60, next(simulate()), []
    warm_up()  # The node could not save its kernels.
    for kind, form in KINDS.items():
        frame = pack(filmed, kind)
        probe = pack(next(simulate(resolution=(32, 24))), kind)
        rows.append([kind, f"{len(frame[-1]) / 1e6:.2f}"])
        for profile in PROFILES:
            for reliable in (False, True):
                with _remote_node(profile) as node:
                    rows[-1].append(_stream(node, form, reliable, probe, frame, count))
    header = [f"`{name}`, {qos}" for name in PROFILES for qos in ("best effort", "reliable")]
    limit = int(UDP_BUFFER_LIMIT.read_text()) // 1024
    return f"""## Over UDP

The share of {count} simulated 640×480 frames at 30 Hz that the node answers when it has no shared
memory, so that they cross UDP on loopback, by the node's profile and the camera's QoS. In brackets
is the median latency to the markers, in milliseconds. `net.core.rmem_max` was {limit:,} KiB.
Loopback loses packets only to a full socket: no real link was tried. See [the network
page](network.md).

{table(["Input", "MB", *header], rows)}
"""


@contextmanager
def _remote_node(profile: str) -> Iterator[Bench]:
    before = set(SHARED_MEMORY.glob("fast*"))
    variables = dict.fromkeys(PROFILE_VARIABLES, str(config_folder() / profile))
    with bench(WITHOUT_SHARED_MEMORY, variables) as node:
        yield node
        if any(str(SHARED_MEMORY / "fast") in each.path for each in node.process.memory_maps()):
            raise RuntimeError("the node used shared memory")
    for file in set(SHARED_MEMORY.glob("fast*_" + "[0-9a-f]" * 16)) - before:
        if file.stat().st_size <= 1:  # A segment that it failed to make.
            file.unlink()


def _stream(
    node: Bench, form: str, reliable: bool, probe: list[bytes], frame: list[bytes], count: int
) -> str:
    """Only the markers are subscribed: the labelled cloud would cross UDP too."""
    from lin_dbscan_ros.ros.tools.player import Pace, Player, restamped

    player, pace = Player(node.node, form, reliable=reliable), Pace(node.idle)

    def send(messages: list[bytes]) -> None:
        pace.after(PERIOD)
        stamp = time.time_ns()
        player.send([restamped(message, stamp) for message in messages])

    while len(node.markers) < 3 and node.running():
        send(probe)
    node.idle(0.6)  # The node settles on one subscription.
    node.markers.clear()
    for _ in range(count):
        send(frame)
    node.idle(0.5)
    share = f"{len(node.markers) / count:.0%}"
    return f"{share} ({milliseconds(median(node.markers))})" if node.markers else share
