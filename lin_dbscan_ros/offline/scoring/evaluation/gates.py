"""Limits on scores, which fail a CI job."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.scoring.evaluation.names import checked_name, is_amount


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
            return f"gate failed: {self.name} has no value here"
        outcome, relation = ("passed", "not ") if self.holds(scores) else ("failed", "")
        return f"gate {outcome}: {self.name} is {value:.6g}, {relation}{self.side} {self.limit:g}"
