"""Figures as Markdown."""

import math
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def milliseconds(seconds: float) -> str:
    """Format a duration: 0.00123 is "1.23", and NaN is a dash."""
    return _rounded(seconds * 1e3)


def times(ratio: float) -> str:
    """Format a ratio: 21.34 is "21.3×", and NaN is a dash."""
    return _rounded(ratio) + ("×" if math.isfinite(ratio) else "")


def verdict(met: bool) -> str:
    """Say whether a target was reached."""
    return "met" if met else "**missed**"


def geometric_mean(ratios: Iterable[float]) -> float:
    """Return NaN if any ratio is: a mean over fewer cases would be another figure."""
    logarithms = [math.log(ratio) for ratio in ratios]
    return math.exp(sum(logarithms) / len(logarithms))


def _rounded(value: float) -> str:
    if not math.isfinite(value):
        return "–"
    return f"{value:,.{0 if value >= 100 else 1 if value >= 10 else 2}f}"
