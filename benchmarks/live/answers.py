"""Send a node a frame, and wait for an answer on each of some topics."""

import time
from collections.abc import Callable, Iterable

from benchmarks.live.bench import Bench
from lin_dbscan_ros.ros.session import spin
from lin_dbscan_ros.ros.topics import OUTPUTS


class Answers:
    """Subscribes to outputs, named as "scan", or as "front/scan" for one of several sensors."""

    def __init__(self, node: Bench, names: Iterable[str]) -> None:
        from lin_dbscan_ros.ros.endpoints import subscribe

        self._node, self._names, self._unheard = node, set(names), set[str]()
        for name in self._names:
            topic = OUTPUTS[name.rpartition("/")[2]]._replace(name=f"lin_dbscan/{name}")
            subscribe(node.node, topic, lambda _, name=name: self._unheard.discard(name), raw=True)

    def connect(self, send: Callable[[], None]) -> None:
        """Call `send` again and again, until the node answers."""
        while not self._come(send, 0.5):
            if not self._node.running():
                raise RuntimeError("the node did not answer")

    def ask(self, send: Callable[[], None]) -> None:
        """Call `send` once. It must be answered."""
        if not self._come(send, 10.0):
            raise RuntimeError(f"a frame got no answer on {', '.join(self._unheard)}")

    def _come(self, send: Callable[[], None], seconds: float) -> bool:
        self._unheard, end = set(self._names), time.monotonic() + seconds
        send()
        while self._unheard and time.monotonic() < end:
            spin(self._node.node, 0.05)
        return not self._unheard
