import math
import platform
import time
from functools import partial

import pytest

from benchmarks.harness import geometric_mean, milliseconds, pages, race, relay, table, times
from benchmarks.harness.vectors import features


def test_a_peer_that_passes_a_cap_or_raises_fails_that_case_alone():
    # Peers must be importable in a child, so `partial` itself prepares: partial(f, x) is the work.
    cases = {
        "greedy": (bytearray, 3 * 10**9),
        "broken": (int, "x"),
        "fine": (time.sleep, 0.01),
    }
    timings = race({"peer": partial}, cases, rounds=2, max_gigabytes=2)
    assert timings["greedy"]["peer"].failure == "over 2 GB"
    assert timings["broken"]["peer"].failure.startswith("ValueError")
    assert math.isnan(timings["broken"]["peer"].median)
    assert len(timings["fine"]["peer"].seconds) >= 2
    assert timings["fine"]["peer"].p99 >= timings["fine"]["peer"].median >= 0.01


def test_a_peer_that_hangs_is_stopped():
    timings = race({"peer": partial}, {"hangs": (time.sleep, 600)}, rounds=1, max_seconds=0.2)
    assert timings["hangs"]["peer"].failure == "over 0.2 s"


def test_a_relay_calls_each_case_once_a_round_and_keeps_their_times_apart():
    cases = {"short": (sum, range(10)), "long": (sum, range(2_000_000))}
    timings = relay({"peer": partial, "broken": int}, cases, rounds=3)
    short, long = (timings[case]["peer"].seconds for case in cases)
    assert len(short) == len(long) == 3 and max(short) < min(long)
    assert timings["long"]["broken"].failure.startswith("TypeError")


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86 has several widths")
def test_narrower_vectors_turn_off_only_the_wider_features():
    best, headline, narrow = (set(features(w).split(",")) for w in ("best", "AVX2", "128-bit"))
    assert "+avx512f" not in headline and ("+avx2" in headline) == ("+avx2" in best)
    assert {"-avx", "-avx2", "+sse4.2", "+popcnt"} <= narrow


def test_a_mean_over_a_failed_case_is_not_reported():
    assert geometric_mean([2, 8]) == pytest.approx(4)
    assert times(geometric_mean([2, math.nan])) == "–"


def test_figures_make_a_markdown_table():
    text = table(["a", "b"], [[milliseconds(0.001234), times(1234.4)]])
    assert text == "| a | b |\n| --- | --- |\n| 1.23 | 1,234× |"


def test_a_rerun_replaces_its_own_section_and_keeps_the_others_in_order(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "DOCS", tmp_path)
    pages.write_section("speed", "gone", 5, "## Gone", ["gone"])
    for name, order, text in [("a", 50, "## Old"), ("b", 10, "## First"), ("a", 50, "## New")]:
        pages.write_section("speed", name, order, text, ["a", "b"])
    lines = (tmp_path / "speed.md").read_text("utf-8").splitlines()
    assert [line for line in lines if line.startswith("#")] == ["# Speed", "## First", "## New"]


def test_a_section_from_another_machine_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "DOCS", tmp_path)
    for name, machine in [("a", "one"), ("b", "two")]:
        monkeypatch.setattr(pages, "describe_machine", partial(str, machine))
        pages.write_section("speed", name, 50, f"## {name}", ["a", "b"])
    lines = (tmp_path / "speed.md").read_text("utf-8").splitlines()
    marks = [line for line in lines if line.startswith(("##", "Measured"))]
    assert marks == ["Measured on: two", "## a", "Measured on: one", "## b"]
