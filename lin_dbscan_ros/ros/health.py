"""Keep the figures of recent frames, and judge them."""

import time
from collections import deque
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.scene.segmentation import Segmentation

OK, WARN, ERROR = range(3)  # DiagnosticStatus's levels.
WINDOW_SECONDS = 3.0  # Rates and latencies are over this long. With no frame in it, it is silence.
DROPPED_SHARE = 0.1


class Finding(NamedTuple):
    """Something that the user should know."""

    level: int
    text: str


STARTING = Finding(WARN, "waiting for the first frame")


class Arrival(NamedTuple):
    """A frame that reached the node."""

    time: float
    dropped: int  # Frames lost just before it.
    seconds: dict[str, float]  # By stage. Empty if it was refused.
    problem: Finding | None


class Health:
    """What the node knows of its own state."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._began = clock()
        self._arrivals: deque[Arrival] = deque()
        self._totals = {"frames answered": 0, "frames dropped": 0, "frames refused": 0}
        self._scene: dict[str, str] = {}
        self._blind: Finding | None = None
        self._warnings: list[Finding] = []
        self._unreported: Finding | None = None

    def begin(self) -> None:
        """Count the time from now."""
        self._began = self._clock()

    def look_at(self, result: Segmentation) -> Finding | None:
        """Note what a frame showed. Return the error if the camera is blinded."""
        share = np.count_nonzero(result.valid) / max(len(result.cloud), 1)
        ground = result.ground
        self._scene = {
            "points": str(len(result.cloud)),
            "valid share": f"{share:.3f}",
            "clusters": str(len(result.clusters)),
            "floor": ground.state,
            "floor distance (m)": f"{ground.height:.3f}",
        }
        self._blind, self._warnings = None, []
        if result.doubt:
            self._blind = Finding(ERROR, result.doubt)
        elif ground.state == "unsure":
            self._warnings.append(Finding(WARN, f"the floor is not removed: {ground.reason}"))
        return self._blind

    def answered(self, seconds: dict[str, float], dropped: int) -> None:
        """Count the frame last looked at."""
        self._arrive("frames answered", Arrival(self._clock(), dropped, seconds, self._blind))

    def refused(self, reason: str, dropped: int) -> Finding:
        """Count a frame that got no answer."""
        problem = Finding(ERROR, reason)
        self._arrive("frames refused", Arrival(self._clock(), dropped, {}, problem))
        return problem

    def findings(self, explain_silence: Callable[[], str]) -> list[Finding]:
        """Every problem, worst first. A past error is reported once, then as a warning."""
        recent = self._recent()
        unreported, self._unreported = self._unreported, None
        if not recent:
            if self._clock() - self._began < WINDOW_SECONDS:
                return [STARTING]
            return [Finding(ERROR, explain_silence())]
        found = list(self._warnings)
        if problem := next((each.problem for each in reversed(recent) if each.problem), None):
            found.insert(
                0, problem if unreported or recent[-1].problem else problem._replace(level=WARN)
            )
        dropped = sum(each.dropped for each in recent)
        if (share := dropped / (dropped + len(recent))) > DROPPED_SHARE:
            found.append(
                Finding(WARN, f"{share:.0%} of the frames are dropped: {self._why_dropped()}")
            )
        return found

    def figures(self) -> dict[str, str]:
        """The values of the diagnostic status, by name."""
        recent = self._recent()
        answered = [each.seconds for each in recent if each.seconds]
        sent = [1 + each.dropped for each in recent]
        figures = {
            "input rate (Hz)": f"{self._rate(sent):.1f}",
            "output rate (Hz)": f"{self._rate([bool(each.seconds) for each in recent]):.1f}",
            **{name: str(count) for name, count in self._totals.items()},
        }
        if answered:
            totals = [sum(seconds.values()) for seconds in answered]
            figures["latency (ms)"] = f"{1e3 * median(totals):.2f}"
            figures["latency, worst (ms)"] = f"{1e3 * max(totals):.2f}"
            for stage in answered[-1]:
                typical = median(seconds[stage] for seconds in answered)
                figures[f"latency, {stage} (ms)"] = f"{1e3 * typical:.2f}"
            figures.update(self._scene)
        return figures

    def _arrive(self, outcome: str, arrival: Arrival) -> None:
        self._totals[outcome] += 1
        self._totals["frames dropped"] += arrival.dropped
        self._unreported = arrival.problem or self._unreported
        self._arrivals.append(arrival)

    def _recent(self) -> deque[Arrival]:
        oldest = self._clock() - WINDOW_SECONDS
        while self._arrivals and self._arrivals[0].time < oldest:
            self._arrivals.popleft()
        return self._arrivals

    def _rate(self, counts: list[int]) -> float:
        """Per second, from the first recent arrival to the last."""
        span = self._arrivals[-1].time - self._arrivals[0].time if counts else 0.0
        return sum(counts[1:]) / span if span else 0.0

    def _why_dropped(self) -> str:
        busy = sum(sum(each.seconds.values()) for each in self._arrivals)
        if busy > (self._arrivals[-1].time - self._arrivals[0].time) / 3:
            return "the node cannot keep up. Lower the camera's rate or resolution"
        return "they are lost on the way. Run `lin-dbscan doctor --topic` on the input"
