"""Limit how often a sensor's frames are segmented."""

import math
import time
from collections.abc import Callable


class RateLimit:
    """Lets frames through at no more than a mean rate."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._last = -math.inf  # When the last frame that passed was due.

    def allows(self, rate: float) -> bool:
        """Whether to take a frame that has just come. A `rate` of 0 Hz is no limit."""
        now, period = self._clock(), 1 / rate if rate else 0.0
        if now < self._last + period:
            return False
        # Half a period of credit: jitter then costs no frame, and a pause earns no burst.
        self._last = max(self._last + period, now - period / 2)
        return True
