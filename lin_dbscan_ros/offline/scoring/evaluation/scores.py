"""The name and meaning of every score, and the gates on them that fail a CI job."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import NamedTuple

from lin_dbscan_ros.errors import InputError


class Score(NamedTuple):
    """What a score means, and whether `tune` can maximise it."""

    meaning: str
    maximised: bool = True


WITH_TRUTH = {
    "object_f1": Score("harmonic mean of object precision and recall"),
    "object_precision": Score("share of found objects that match a true one"),
    "object_recall": Score("share of true objects that are matched"),
    "over_segmentation": Score("share of true objects that are split", False),
    "under_segmentation": Score("share of true objects that are joined to something else", False),
    "missed": Score("share of true objects that are mostly in no cluster", False),
    "floor_recall": Score("share of the true floor's points that are taken for ground", False),
    "obstacles_lost": Score("share of true obstacles' points that are taken for ground", False),
    "id_switches": Score("times that a true object got another id", False),
    "precision": Score("of the pairs of points in one cluster, the share in one class"),
    "recall": Score("of the pairs of points in one class, the share in one cluster"),
    "f": Score("harmonic mean of pair precision and recall"),
    "rand": Score("Rand index"),
    "jaccard": Score("Jaccard index"),
    "fm": Score("Fowlkes-Mallows index"),
    "nmi": Score("normalised mutual information"),
    "ari": Score("adjusted Rand index"),
}
WITHOUT_TRUTH = {
    "doubted_share": Score("share of frames that a robot must not steer by", False),
    "unsure_share": Score("share of frames in which the ground was unsure", False),
    "clusters": Score("clusters per frame", False),
    "noise_share": Score("share of points in no cluster, after crop and ground", False),
    "id_stability": Score("share of clusters that keep their id from frame to frame", False),
    "latency_ms": Score("median time for a frame", False),
    "latency_p99_ms": Score("99th percentile of that time", False),
}
COMPARED = {"changed_share": Score("share of readings that the two runs label differently", False)}
SCORES = WITH_TRUTH | WITHOUT_TRUTH | COMPARED


def checked_name(word: str) -> str:
    """A score's name, however it was capitalised. A misspelt one gets the nearest real one."""
    name = word.strip().lower().replace("-", "_").replace(" ", "_")
    if name in SCORES:
        return name
    related = [known for known in SCORES if name in known.split("_")]
    nearest = (related or get_close_matches(name, SCORES, 1, 0.0))[0]
    raise InputError(f"there is no score {word!r:.40}: did you mean {nearest!r}?")


def shown(name: str, value: float) -> str:
    """A score as text. One that has no value is a dash."""
    if math.isnan(value):
        return "-"
    if name == "id_switches":
        return f"{value:.0f}"
    return f"{value:.1f}" if is_amount(name) else f"{value:.4f}"


def is_amount(name: str) -> bool:
    """Whether a score is a count or a time. All others are at most 1."""
    return name in ("clusters", "id_switches") or name.endswith("_ms")


@dataclass(frozen=True)
class Gate:
    """The score `name` must not be `side` the `limit`."""

    name: str
    side: str  # "under" or "over".
    limit: float

    @classmethod
    def parse(cls, side: str, text: str) -> "Gate":
        """Read the NAME=VALUE of --fail-under or --fail-over."""
        word, _, number = text.replace(":=", "=").partition("=")
        try:
            limit = float(number)
        except ValueError:
            limit = math.nan
        if not math.isfinite(limit):
            raise InputError(
                f"--fail-{side} needs NAME=VALUE, such as object_f1=0.9, not {text!r:.60}"
            )
        name = checked_name(word)
        if limit > 1 and not is_amount(name):
            raise InputError(f"--fail-{side} {text}: {name} is at most 1, and no percentage")
        return cls(name, side, limit)

    def holds(self, scores: Mapping[str, float]) -> bool:
        """Whether the scores pass. A score with no value passes no gate."""
        value = scores.get(self.name, math.nan)
        return value >= self.limit if self.side == "under" else value <= self.limit

    def verdict(self, scores: Mapping[str, float]) -> str:
        """The outcome in words."""
        value = scores.get(self.name, math.nan)
        if math.isnan(value):
            hint = ": it needs --floor-labels" if self.name == "floor_recall" else ""
            return f"gate failed: {self.name} has no value here{hint}"
        outcome, relation = ("passed", "not ") if self.holds(scores) else ("failed", "")
        return f"gate {outcome}: {self.name} is {value:.6g}, {relation}{self.side} {self.limit:g}"
