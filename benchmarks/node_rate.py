"""A minute of a camera at 30 Hz: what is answered, and what that costs."""

import time
from statistics import median

from benchmarks.harness import milliseconds, table, verdict
from benchmarks.live.bench import PERIOD, bench
from benchmarks.live.frames import KINDS, pack
from lin_dbscan_ros.offline.simulation import simulate

PAGE = "performance"
ORDER = 61
TARGET = 0.995


def run(quick: bool) -> str:
    """Stream a simulated room, forwards and backwards, in each form."""
    seconds, rest = (3, 2) if quick else (60, 5)
    filmed, rows, shares = list(simulate(frames=10 if quick else 30)), [], []
    for kind in ("16-byte points", "32-byte points", "depth images"):
        frames = [pack(frame, kind) for frame in filmed]
        frames += frames[-2:0:-1]
        with bench() as node:
            trip = node.connect(frames[0], KINDS[kind])
            began, used = time.perf_counter(), node.cpu_seconds()
            for number in range(30 * seconds):
                trip.send(frames[number % len(frames)], PERIOD)
            elapsed, busy = time.perf_counter() - began, node.cpu_seconds() - used
            trip.wait(5)
            node.idle(0.2)
            used = node.cpu_seconds()
            node.idle(rest)
            idle = (node.cpu_seconds() - used) / rest
            shares.append(len(trip.latencies) / trip.sent)
            rows.append(
                [
                    kind,
                    f"{trip.sent} at {(trip.sent - 1) / elapsed:.1f} Hz",
                    f"{shares[-1]:.2%}",
                    milliseconds(median(trip.latencies)),
                    f"{busy / elapsed:.0%}",
                    f"{idle:.1%}",
                    "{:.0f} ({:.0f})".format(*node.megabytes()),
                ]
            )
    header = ["Input", "Sent", "Answered", "Latency (ms)", "CPU", "CPU, idle", "Memory (MB)"]
    return f"""## The node at 30 Hz

{seconds} s of a simulated 640×480 camera, with the labelled cloud and the markers subscribed. The
target of {TARGET:.1%} answered is {verdict(min(shares) >= TARGET)}.

{table(header, rows)}

CPU is the time of all the node's threads, the middleware's included, as a share of one core. It is
idle once the camera has stopped. Memory is the node's own, and in brackets all that is resident,
with libraries and with its own and the camera's shared segments.
"""
