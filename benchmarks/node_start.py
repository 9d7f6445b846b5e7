"""How long the node takes from its start to its first answer."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from statistics import median

from benchmarks.harness import UnavailableError, milliseconds, table, times, verdict
from benchmarks.live.bench import PERIOD, REPUBLISHER, bench
from benchmarks.live.frames import pack
from benchmarks.live.release import RELEASE, released_node
from lin_dbscan_ros.messages.warm_up import warm_up
from lin_dbscan_ros.offline.simulation import simulate
from lin_dbscan_ros.ros.tools.child import NODE

PAGE = "performance"
ORDER = 62
TARGET_SECONDS, TARGET_SHARE = 2.0, 0.95
TARGET_FIRST = 0.5  # Of the release's first start.


def run(quick: bool) -> str:
    """Start the node with an empty cache, and then with a full one."""
    frame, runs = pack(next(simulate()), "16-byte points"), 1 if quick else 20
    with tempfile.TemporaryDirectory() as folder:
        cold = _start(NODE, {} if quick else {"NUMBA_CACHE_DIR": folder}, frame)
    first, compared = {"First start": [cold]}, ""
    if not quick:
        with suppress(UnavailableError), released_node() as release:
            first[f"First start at {RELEASE}"] = [before := _start(release, {}, frame)]
            ratio = cold[0] / before[0]
            compared = f"""
It takes {times(ratio)} as long as at {RELEASE}, which had fewer stages: the target of
{TARGET_FIRST:g}× is {verdict(ratio <= TARGET_FIRST)}."""
    warm_up()
    warm = [_start(NODE, {}, frame) for _ in range(runs)]
    bare = [_start(REPUBLISHER, {}, frame) for _ in range(min(runs, 5))]
    rows = []
    for name, starts in {"Warm cache": warm, **first, "Bare republisher": bare}.items():
        seconds, *latencies = map(median, zip(*starts))
        slowest = f"{max(starts)[0]:.2f}"
        rows.append([name, len(starts), f"{seconds:.2f}", slowest, *map(milliseconds, latencies)])
    in_time = sum(start[0] <= TARGET_SECONDS for start in warm)
    header = ["Start", "Runs", "To the first answer (s)", "Slowest (s)"]
    header += ["First frame (ms)", "Later frames (ms)"]
    return f"""## The node's start

From starting the process to receiving the first labelled cloud, with a 640×480 camera waiting.
{in_time} of {runs} warm starts answered within {TARGET_SECONDS:g} s: the target of
{TARGET_SHARE:.0%} is {verdict(in_time >= TARGET_SHARE * runs)}. The first start compiles what the
default preset needs, on up to four cores. `lin-dbscan compile` spares it that.{compared}

The camera here has our Fast DDS profile. A process that starts can miss the reply of one that is
running, and then waits for that one's next announcement. The profile shortens that wait from 3 s to
0.5 s, but only if the driver has it too.

{table(header, rows)}

Figures are medians.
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
