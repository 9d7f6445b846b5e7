"""Three cameras in one node: on one thread, and each on its own."""

import time
from contextlib import ExitStack
from statistics import median

from benchmarks.harness import milliseconds, table, times
from benchmarks.harness.labelled import room_frames
from benchmarks.live.answers import Answers
from benchmarks.live.bench import Bench, bench
from benchmarks.live.frames import pack_depth
from benchmarks.node_cpu import RECORDINGS
from lin_dbscan_ros.messages.warm_up import warm_up
from lin_dbscan_ros.ros.tools.child import NODE

PAGE = "performance"
ORDER = 66
TOPICS = ("obstacles", "clearing", "scan")
TURN = 30  # Frames from each camera.


class Cameras:
    """One for each recording. They all send at once, and again as soon as all are answered."""

    def __init__(self, node: Bench, films: dict[str, list[list[bytes]]]) -> None:
        from lin_dbscan_ros.ros.tools.player import Player

        self._node, self._sent = node, 0
        self._films = {Player(node.node, "depth", f"{n}/depth/image"): f for n, f in films.items()}
        self._answers = Answers(node, (f"{name}/{topic}" for name in films for topic in TOPICS))
        self._answers.connect(self._send)

    def turn(self) -> tuple[float, float]:
        """The seconds that a frame from each camera takes: on the clock, and of the processor."""
        began, used = time.perf_counter(), self._node.cpu_seconds()
        for _ in range(TURN):
            self._answers.ask(self._send)
        return (time.perf_counter() - began) / TURN, (self._node.cpu_seconds() - used) / TURN

    def _send(self) -> None:
        from lin_dbscan_ros.ros.tools.player import restamped

        now, self._sent = time.time_ns(), self._sent + 1
        for player, film in self._films.items():
            player.send([restamped(message, now) for message in film[self._sent % len(film)]])


def run(quick: bool) -> str:
    """The two nodes take turns."""
    films = {name: [pack_depth(f.cloud, name) for f in room_frames(name)] for name in RECORDINGS}
    films = {name: film + film[-2:0:-1] for name, film in films.items()}
    command = *NODE, "--ros-args", "-p", f"sensors:=[{', '.join(films)}]", "-p"
    rounds = 1 if quick else 10
    warm_up()
    with ExitStack() as stack:
        robots = [
            Cameras(stack.enter_context(bench((*command, setting), markers=False)), films)
            for setting in ("own_thread:=false", "own_thread:=true")
        ]
        turns = [[robot.turn() for robot in robots] for _ in range(rounds)]
    shared, own = ([*map(median, zip(*each))] for each in zip(*turns))
    rows = [
        [name, milliseconds(before), milliseconds(after), times(after / before)]
        for name, before, after in zip(("Until all are answered", "Processor time"), shared, own)
    ]
    return f"""## A thread for each sensor

{table(["Three 640×480 depth images at once (ms)", "One thread", "`own_thread`", "Ratio"], rows)}

The three real recordings above go to one node, which sends `~/obstacles`, `~/clearing` and `~/scan`
for each. The cameras and the subscriber share the machine's cores with it. Figures are medians of
{rounds} turns of {TURN} frames.
"""
