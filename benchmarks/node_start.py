"""How long the node takes from its start to its first answer."""

import tempfile
from collections.abc import Mapping, Sequence
from statistics import median

from benchmarks.harness import milliseconds, table, verdict
from benchmarks.live.bench import PERIOD, REPUBLISHER, bench
from benchmarks.live.frames import pack
from lin_dbscan_ros.offline.simulation import simulate
from lin_dbscan_ros.ros.tools.child import NODE

PAGE = "performance"
ORDER = 62
TARGET_SECONDS = 2.0


def run(quick: bool) -> str:
    """Start the node with an empty cache, and then with the one that this has filled."""
    frame, runs = pack(next(simulate()), "16-byte points"), 1 if quick else 5
    with tempfile.TemporaryDirectory() as folder:
        cache = {} if quick else {"NUMBA_CACHE_DIR": folder}
        cold = _start(NODE, cache, frame)
        starts = [(_start(NODE, cache, frame), _start(REPUBLISHER, {}, frame)) for _ in range(runs)]
    warm, bare = ([median(figure) for figure in zip(*each)] for each in zip(*starts))
    named = {"Warm cache": warm, "First start": cold, "Bare republisher": bare}
    rows = [[name, f"{each[0]:.2f}", *map(milliseconds, each[1:])] for name, each in named.items()]
    header = ["Start", "To the first answer (s)", "First frame (ms)", "Later frames (ms)"]
    return f"""## The node's start

From starting the process to receiving the first labelled cloud, with a 640×480 camera waiting. The
target of {TARGET_SECONDS:g} s with a warm cache is {verdict(warm[0] <= TARGET_SECONDS)}. The first
start compiles every kernel, and is run once; the others are medians of {runs}.

Starts fall in two groups. Most are answered in under 2 s. About a third are answered at one fixed
moment, near 3.8 s, however long the kernels took to load. That looks like a wait for Fast DDS's
next discovery announcement, which is not confirmed. So the median depends on which group prevails.

{table(header, rows)}
"""


def _start(
    command: Sequence[str], variables: Mapping[str, str], frame: list[bytes]
) -> tuple[float, float, float]:
    """Seconds to the first answer, that frame's latency, and the median of the next ones'."""
    with bench(command, variables) as node:
        trip = node.connect(frame)
        seconds = trip.first_answer - node.began
        for _ in range(10):
            trip.send(frame, PERIOD)
            trip.wait(10)
        return seconds, trip.first_latency, median(trip.latencies)
