"""Give a frame a usable time when its driver leaves the stamp at zero, or never advances it."""

from collections.abc import Callable
from dataclasses import replace

from lin_dbscan_ros.scene.cloud import Cloud


class StampRepair:
    """One for each sensor. Without it, speeds would be worked out for a guessed frame rate."""

    def __init__(self) -> None:
        self.fault = ""  # What was wrong with the last stamp: "zero", "stuck", or nothing.
        self._stamp_ns: int | None = None
        self._first_seen_ns = 0

    def place(self, cloud: Cloud, now_ns: int, place: Callable[[Cloud], Cloud]) -> Cloud:
        """`place(cloud)`, with a stamp that advances. `now_ns` is the node's clock, or a bag's.

        A bad stamp says nothing of when to look TF up, so such a frame takes the latest.
        """
        stamp = cloud.stamp_ns
        if stamp != self._stamp_ns:
            self._stamp_ns, self._first_seen_ns = stamp, now_ns
        repaired = stamp + now_ns - self._first_seen_ns if stamp else now_ns
        self.fault = "" if repaired == stamp else "stuck" if stamp else "zero"
        if not self.fault:
            return place(cloud)
        return replace(place(replace(cloud, stamp_ns=0)), stamp_ns=repaired)
