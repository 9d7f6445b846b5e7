"""Let a sensor do the heavy parts of a frame in a thread of its own.

All that sensors share stays on the node's thread, and so needs no lock.
"""

from collections.abc import Callable, Generator
from concurrent import futures
from typing import Any

from rclpy.node import Node

Job = futures.Future[Any]
Steps = Generator[Job, None, None]  # The work for a frame. It yields the jobs to wait for.


class Worker:
    """Takes one frame at a time through its steps. Call it from the node's thread alone."""

    def __init__(self, node: Node, on_idle: Callable[[], None]) -> None:
        """`on_idle` is called when a frame ends that had to wait."""
        self._on_idle = on_idle
        self._thread = futures.ThreadPoolExecutor(1)  # It starts with its first job.
        self._guard = node.create_guard_condition(self.resume)
        self._waiting: tuple[Steps, Job] | None = None

    @property
    def busy(self) -> bool:
        """Whether a frame has begun and not ended."""
        return self._waiting is not None

    def start(self, work: Callable[[], object], in_thread: bool) -> Job:
        """Do `work` at once, or hand it to the thread."""
        if in_thread:
            return self._thread.submit(work)
        job: Job = futures.Future()
        job.set_result(work())
        return job

    def run(self, steps: Steps) -> None:
        """Go through the `steps` until one must wait."""
        self._waiting = next(((steps, job) for job in steps if not job.done()), None)
        if self._waiting:
            self._waiting[1].add_done_callback(lambda _: self._guard.trigger())

    def resume(self) -> None:
        """Go on with the frame, if its job is done."""
        if self._waiting and self._waiting[1].done():
            self.run(self._waiting[0])
            if not self.busy:
                self._on_idle()

    def finish(self) -> None:
        """Wait until no frame is left."""
        while self._waiting:
            futures.wait([self._waiting[1]])
            self.resume()

    def close(self) -> None:
        """End the thread, which may be about to wake the node."""
        self._thread.shutdown()
