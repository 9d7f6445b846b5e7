"""The node's latency over DDS, against a node that only passes the message on."""

import numpy as np

from benchmarks.harness import (
    KINECT_FRAMES,
    Timing,
    geometric_mean,
    milliseconds,
    read_pcd,
    table,
    times,
    verdict,
)
from benchmarks.live.bench import PERIOD, REPUBLISHER, bench
from benchmarks.live.frames import pack_points, tiles
from lin_dbscan_ros.offline.simulation import simulate

PAGE = "performance"
ORDER = 60
TARGET = 1.5
TURN = 10  # Frames, and one more before them that is not counted.


def run(quick: bool) -> str:
    """Time both nodes in turns, on each frame."""
    cases = {name: pack_points(read_pcd(file), name) for name, file in KINECT_FRAMES.items()}
    wide = next(simulate(resolution=(1280, 720))).cloud
    cases["five_people, 32-byte points"] = pack_points(
        read_pcd(KINECT_FRAMES["five_people"]), "coloured", 32
    )
    cases["1280×720, simulated"] = pack_points(np.stack([wide.x, wide.y, wide.z], -1), "wide")
    cases["300 clusters"] = pack_points(tiles(), "tiles")
    rounds, rows, ratios = 2 if quick else 10, [], {}
    with bench() as ours, bench(REPUBLISHER) as bare:
        trips = [each.connect(cases["five_people"]) for each in (ours, bare)]
        for name, frame in cases.items():
            seconds: list[list[float]] = [[], [], []]
            for _ in range(rounds):
                for trip, kept in zip(trips, seconds):
                    for _ in range(1 + TURN):
                        trip.send(frame, PERIOD)
                        if not trip.wait(10):
                            raise RuntimeError(f"a frame of {name} was not answered")
                    kept += trip.latencies[-TURN:]
                    ours.idle(PERIOD)
                seconds[2] += ours.markers[-TURN:]
            node, peer, markers = (Timing(tuple(each)) for each in seconds)
            ratios[name] = node.median / peer.median
            figures = (peer.median, node.median, node.p99, markers.median)
            rows.append([name, *map(milliseconds, figures), times(ratios[name])])
    ratio = geometric_mean(ratios[name] for name in KINECT_FRAMES)
    header = ["Frame", "Republisher", "Node", "Node, 99th percentile", "Markers", "Ratio"]
    return f"""## The node's latency

Over the four Kinect frames the node takes **{times(ratio)}** as long as a bare rclpy node that
republishes the same message (geometric mean; the target of {TARGET:g}× is
{verdict(ratio <= TARGET)}).

{table(header, rows)}

Medians in milliseconds, from the camera's `publish` until the subscriber has the labelled cloud, or
the markers. The preset is `kinect`, and points are 16 bytes unless stated. Each node has a process
of its own, with the same Fast DDS profile. They take turns, for {rounds * TURN} frames each at up
to 30 Hz.
"""
