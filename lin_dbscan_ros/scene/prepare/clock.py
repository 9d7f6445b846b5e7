"""Time: between frames, and within the stages of one."""

import time

FRAME_SECONDS = 1 / 30  # Between frames whose stamps do not tell.
REWIND_NS = 500_000_000  # A shorter step back is a late frame, not a bag that starts again.


def jumped_back(earlier_ns: int | None, later_ns: int | None) -> bool:
    """Whether time has started again between two stamps, so that all memory must be dropped."""
    return earlier_ns is not None and later_ns is not None and later_ns < earlier_ns - REWIND_NS


class Stopwatch:
    """Times the stages of one frame."""

    def __init__(self, seconds: dict[str, float]) -> None:
        self.seconds = seconds  # By stage. It adds to those that are there.
        self._last = time.perf_counter()

    def lap(self, stage: str) -> None:
        """Note that `stage` has just ended."""
        start, self._last = self._last, time.perf_counter()
        self.seconds[stage] = self._last - start
