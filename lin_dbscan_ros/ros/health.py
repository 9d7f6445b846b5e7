"""Keep the figures of recent frames, and judge them."""

import time
from collections import deque
from collections.abc import Callable
from operator import itemgetter
from statistics import median
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.scene.ground import Ground
from lin_dbscan_ros.scene.segmentation import Segmentation

OK, WARN, ERROR = range(3)  # DiagnosticStatus's levels.
WINDOW_SECONDS = 3.0  # Rates and latencies are over this long.
DROPPED_SHARE = 0.1


class Finding(NamedTuple):
    """Something that the user should know."""

    level: int
    text: str


STARTING = Finding(WARN, "waiting for the first frame")
GUESSED = Finding(  # The log warns of it. The status stays OK, because the guess mostly works.
    OK,
    "the sensor's mounting is guessed, so a table or a stage could pass for the floor. Publish TF "
    "from base_footprint, or set ground.sensor_height",
)


class Arrival(NamedTuple):
    """A frame that reached the node."""

    time: float
    dropped: int  # Frames lost just before it.
    seconds: dict[str, float]  # By stage. Empty if it was refused or skipped.
    problem: Finding | None


class Scene(NamedTuple):
    """What the last frame showed."""

    valid: np.ndarray
    clusters: int
    ground: Ground

    def figures(self) -> dict[str, str]:
        """The values of the diagnostic status, by name."""
        valid, clusters, ground = self
        return {
            "points": str(len(valid)),
            "valid share": f"{np.count_nonzero(valid) / max(len(valid), 1):.3f}",
            "clusters": str(clusters),
            "floor": ground.state,
            "floor reason": ground.reason,
            "floor distance (m)": f"{ground.height:.3f}",
            "mounting": "guessed" if ground.guessed else "not guessed",
        }


class Health:
    """What the node knows of one sensor's state."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._began = clock()
        self._heard: float | None = None  # When the last frame came.
        self._arrivals: deque[Arrival] = deque()
        self._totals = {"frames answered": 0, "frames dropped": 0, "frames refused": 0}
        self._scene: Scene | None = None
        self._doubt: Finding | None = None
        self._warnings: list[Finding] = []
        self._problem: Finding | None = None  # Of the last frame that was not skipped.
        self._unreported: Finding | None = None

    def look_at(self, result: Segmentation, stamp_fault: str = "") -> None:
        """Note what a frame showed."""
        ground = result.ground
        self._scene = Scene(result.valid, len(result.clusters), ground)
        self._doubt = Finding(ERROR, result.doubt) if result.doubt else None
        self._warnings = []
        if stamp_fault:
            text = (
                f"the stamps are {stamp_fault}, so the node's clock times the frames. "
                "Have the driver set header.stamp: Nav2 takes these frames as stale"
            )
            self._warnings.append(Finding(WARN, text))
        if ground.state == "unsure" and not result.doubt:
            self._warnings.append(Finding(WARN, f"the floor is not removed: {ground.reason}"))
        if ground.guessed:
            self._warnings.append(GUESSED)

    def answered(self, seconds: dict[str, float], dropped: int) -> Finding | None:
        """Count the frame last looked at. Return the error if it was doubted."""
        return self._count("frames answered", Arrival(self._clock(), dropped, seconds, self._doubt))

    def refused(self, reason: str, dropped: int) -> Finding | None:
        """Count a frame that got no answer, and return the error."""
        arrival = Arrival(self._clock(), dropped, {}, Finding(ERROR, reason))
        return self._count("frames refused", arrival)

    def skipped(self, dropped: int) -> None:
        """Note a frame that was not wanted, because of `max_rate` or `on_demand`."""
        self._arrive(Arrival(self._clock(), dropped, {}, None))

    def is_silent(self, timeout: float) -> bool:
        """Whether no frame has come for `timeout`. The first one gets time for discovery too."""
        if self._heard is None:
            return self._clock() - self._began > max(timeout, WINDOW_SECONDS)
        return self._clock() - self._heard > timeout

    def findings(
        self, explain_silence: Callable[[], str], timeout: float = WINDOW_SECONDS
    ) -> list[Finding]:
        """Every problem, worst first. A past error is reported once, then as a warning."""
        recent = self._recent()
        unreported, self._unreported = self._unreported, None
        if self.is_silent(timeout):
            return [Finding(ERROR, explain_silence())]
        if self._heard is None:
            return [STARTING]
        found = list(self._warnings)
        past = next((each.problem for each in reversed(recent) if each.problem), None)
        if problem := self._problem or unreported or (past and past._replace(level=WARN)):
            found.insert(0, problem)
        dropped = sum(each.dropped for each in recent)
        if dropped and (share := dropped / (dropped + len(recent))) > DROPPED_SHARE:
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
                typical = median(map(itemgetter(stage), answered))
                figures[f"latency, {stage} (ms)"] = f"{1e3 * typical:.2f}"
            figures.update(self._scene.figures() if self._scene else {})
        return figures

    def _count(self, outcome: str, arrival: Arrival) -> Finding | None:
        self._totals[outcome] += 1
        self._problem, self._unreported = arrival.problem, arrival.problem or self._unreported
        self._arrive(arrival)
        return arrival.problem

    def _arrive(self, arrival: Arrival) -> None:
        self._heard = arrival.time
        self._totals["frames dropped"] += arrival.dropped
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
