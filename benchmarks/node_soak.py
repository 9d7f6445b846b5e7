"""100,000 frames of every size and content through one node."""

from statistics import median
from typing import Any

import numpy as np

from benchmarks.harness import milliseconds, table, verdict
from benchmarks.live.bench import bench
from benchmarks.live.frames import pack_points
from lin_dbscan_ros.messages.points import read_field
from lin_dbscan_ros.offline.simulation import simulate
from lin_dbscan_ros.ros.topics import OUTPUTS

PAGE = "performance"
ORDER = 63
PARTS = 10
CYCLE = 1000  # Frames. Each part holds the same ones, so that their latencies compare.
LARGEST_ID = 2**31 - 1  # A marker's id is an int32.


def run(quick: bool) -> str:
    """Send each frame as soon as the last is answered. The first part is the warm-up."""
    from lin_dbscan_ros.ros.endpoints import subscribe

    frames, parts, cycles = _frames(), 3 if quick else PARTS, 1 if quick else 10
    rows, memory, latency, highest = [], [], [], [0]

    def note_ids(number: int, answer: object) -> None:
        highest[0] = max(highest[0], int(read_field(answer, "label").max(initial=0)))

    with bench() as node:
        for name in ("obstacles", "label_image"):
            topic = OUTPUTS[name]._replace(name=f"lin_dbscan/{name}")
            subscribe(node.node, topic, lambda _: None, raw=True)
        trip = node.connect(frames[0])
        _fill_queues(trip, max(frames, key=lambda frame: len(frame[0])))
        trip.on_answer = note_ids
        for _ in range(parts):
            before = len(trip.latencies)
            for frame in frames * cycles:
                trip.send(frame)
                trip.wait(5)
            memory.append(node.megabytes()[0])
            latency.append(median(trip.latencies[before:]))
            rows.append(
                [
                    f"{trip.sent:,}",
                    f"{memory[-1]:.1f}",
                    milliseconds(latency[-1]),
                    f"{highest[0]:,}",
                ]
            )
    growth, half = max(memory) / memory[0] - 1, parts // 2
    drift = median(latency[half:]) / median(latency[:half]) - 1
    return f"""## Soak

{len(trip.latencies):,} of {trip.sent:,} frames were answered. After the first {CYCLE * cycles:,},
the node's own memory grew by at most {growth:.1%} (under 5%: {verdict(growth < 0.05)}). Latency in
the second half was {drift:+.0%} on that in the first, and in the last tenth
{latency[-1] / latency[0] - 1:+.0%} on the first. The highest id was {highest[0]:,}; ids start
again from 1 before they pass a marker's limit of {LARGEST_ID:,}.

{table(["Frames", "Memory (MB)", "Median latency (ms)", "Highest id"], rows[::3])}

The frames are simulated rooms of 32×24 to 640×480 points, most of them small, organised and not,
with 16 and 32 bytes a point, among empty, blinded and random clouds. Four outputs are subscribed.
A burst of the largest frame comes before them, to fill the middleware's queues.
"""


def _fill_queues(trip: Any, largest: list[bytes]) -> None:
    """The middleware keeps each buffer at the largest size it has had, so that is warm-up too."""
    for _ in range(30):
        trip.send(largest)
    trip.wait(10)
    trip.sent, trip.latencies = 0, []


def _frames() -> list[list[bytes]]:
    rng = np.random.default_rng(0)
    frames = []
    sizes = [(640, 5), (320, 15), (160, 80), *((width, 100) for width in range(32, 96, 8))]
    for seed, (width, count) in enumerate(sizes):
        for filmed in simulate(seed, count, resolution=(width, width * 3 // 4), rate=10):
            xyz = filmed.cloud.xyz().reshape(*filmed.cloud.shape, 3)
            if seed % 3 == 2:  # As a RealSense sends it.
                xyz = xyz[np.isfinite(xyz[..., 2])]
            frames.append(pack_points(xyz, point_step=16 * (1 + seed % 2)))
    while len(frames) < CYCLE:
        xyz = rng.normal(0, 0.5, (rng.integers(3000), 3)) + rng.uniform(-6, 6, 3)
        odd = (xyz, xyz, xyz[:0], xyz * np.nan)[rng.integers(4)]
        frames.insert(rng.integers(1, len(frames)), pack_points(odd))
    return frames
