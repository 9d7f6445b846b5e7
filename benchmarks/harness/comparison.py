"""Our code at each width of vector, against peers that have targets."""

import math
from collections.abc import Mapping
from typing import Any

from benchmarks.harness.tables import geometric_mean, table, times, verdict
from benchmarks.harness.timing import Prepare, Timing, relay
from benchmarks.harness.vectors import HEADLINE, distinct_widths

Results = dict[str, dict[str, Timing]]
METHOD = """All have one thread and a process of their own. They take turns, each calling every
frame once, so no frame is still in the processor's nearer caches or its branch predictor. Times
are medians of CPU time in ms, with the 99th percentile in brackets."""


def compare(
    ours: Prepare, peers: Mapping[str, Prepare], cases: Mapping[str, tuple[Any, ...]], rounds: int
) -> Results:
    """Time ours under the name of each width, and the peers under theirs."""
    widths = {width: width for width in distinct_widths()}
    return relay({**dict.fromkeys(widths, ours), **peers}, cases, rounds, widths)


def summary(results: Results, targets: Mapping[str, float | None]) -> str:
    """How many times faster we are than each peer, as a geometric mean over the cases."""
    widths, rows = distinct_widths(), []
    for peer, least in targets.items():
        ratios = {
            width: geometric_mean(
                each[peer].median / each[width].median for each in results.values()
            )
            for width in widths
        }
        judged = f"≥ {least:g}×: {verdict(ratios[HEADLINE] >= least)}" if least else "–"
        ran = math.isfinite(ratios[HEADLINE])
        rows.append([peer, *map(times, ratios.values()), judged if ran else "not run"])
    return table(["Times faster than", *widths, f"Target, with {HEADLINE}"], rows)


def details(heading: str, results: Results) -> str:
    """Every time."""
    widths = distinct_widths()
    names = [f"Ours, {n}" if n in widths else n for n in next(iter(results.values()))]
    return table([heading, *names], ([case, *each.values()] for case, each in results.items()))
