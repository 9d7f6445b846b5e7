"""The clusterer from one million points to ten million: time, memory, and a second thread."""

import ctypes
import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import race, table, times, verdict
from lin_dbscan_ros import lin_dbscan
from lin_dbscan_ros.clustering import cell_leaders

PAGE = "performance"
ORDER = 14
GAMMA = 0.05
WIDTH = 1000
MAX_GROWTH, MIN_SPEED_UP = 1.5, 1.5
BYTES_A_POINT, BYTES_A_CELL = 16, 64
SCANS = ("scan order", "shuffled")


def make(kind: str, count: int) -> np.ndarray:
    """A scan of hills with terraces, 10 m wide and as long as it takes; or scattered dust."""
    rng = np.random.default_rng(0)
    if kind == "dust":
        return rng.random((count, 3), np.float32) * np.float32(GAMMA * (1000 * count) ** (1 / 3))
    y, x = np.mgrid[: count // WIDTH, :WIDTH].reshape(2, -1).astype(np.float32) / 100
    hills = np.sin(x) * np.cos(y)
    z = (hills + np.floor(2 * hills)) / 4 + rng.normal(0, 0.003, count)
    points = np.column_stack([x, y, z]).astype(np.float32)
    return points.take(rng.permutation(count), axis=0) if kind == "shuffled" else points


def ours(count: int, threads: int, kind: str) -> Callable[[], object]:
    points = make(kind, count)
    return lambda: lin_dbscan(points, GAMMA, threads=threads)


def halves(count: int, kind: str) -> Callable[[], object]:
    """Two calls at once that share nothing: the most that the machine's second core can give."""
    parts, pool = np.array_split(make(kind, count), 2), ThreadPoolExecutor(2)
    return lambda: list(pool.map(partial(lin_dbscan, gamma=GAMMA), parts))


def resident(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def examine(kind: str, count: int) -> tuple[int, int, bool]:
    """In a new process: one call's peak of extra bytes, the cells, and whether threads agree."""
    points = make(kind, count)
    lin_dbscan(points[:10], GAMMA)
    ctypes.CDLL(None).malloc_trim(0)  # Or the call could reuse freed memory unseen.
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = resident("VmRSS")
    labels = lin_dbscan(points, GAMMA)
    extra = resident("VmHWM") - before
    same = np.array_equal(labels, lin_dbscan(points, GAMMA, threads=2))
    return extra, len(cell_leaders(points, GAMMA)), same


def run(quick: bool) -> str:
    small, large = (200_000, 2_000_000) if quick else (1_000_000, 10_000_000)
    peers = {
        "small": partial(ours, small, 1),
        "large": partial(ours, large, 1),
        "two threads": partial(ours, large, 2),
        "halves": partial(halves, large),
    }
    results = race(peers, {kind: (kind,) for kind in SCANS}, 2 if quick else 25)
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        facts = {
            (kind, count): pool.apply_async(examine, (kind, count)).get(300)
            for count in (small, large)
            for kind in (*SCANS, "dust")
        }

    speed, memory = [], []
    for kind, timings in results.items():
        few, many, shared, apart = (timing.median for timing in timings.values())
        growth, gain, same = (many / large) / (few / small), many / shared, facts[kind, large][2]
        judged = [
            f"{times(growth)}: {verdict(growth <= MAX_GROWTH)}",
            f"{times(gain)}, {'same' if same else 'OTHER'} labels: "
            + verdict(same and gain >= MIN_SPEED_UP),
        ]
        speed.append([kind, *[*timings.values()][:3], *judged, times(many / apart)])
    for (kind, count), (extra, cells, _) in facts.items():
        allowed = BYTES_A_POINT * count + BYTES_A_CELL * cells
        megabytes = [f"{size / 1e6:.0f}" for size in (extra, allowed)]
        memory.append([kind, f"{count:,}", f"{cells:,}", *megabytes, verdict(extra <= allowed)])
    header = ["", f"{small:,}", f"{large:,}", "With `threads=2`"]
    header += [f"Time a point grows (≤ {MAX_GROWTH}×)", f"Two threads gain (≥ {MIN_SPEED_UP}×)"]
    header += ["Two halves gain"]
    return f"""## Millions of points

A simulated survey of terraced hills with a point every centimetre, as float32 at gamma {GAMMA}. The
larger covers ten times the ground. Times are medians in ms, with the 99th percentile in brackets.
The last column is for two calls at once, each on half of the points, with nothing merged. It shows
what the second core is worth: on a virtual machine, it may be half of the first.

{table(header, speed)}

Extra memory is the rise of the peak resident size during one call, labels included. The target is
{BYTES_A_POINT} bytes a point plus {BYTES_A_CELL} a cell. Dust is the worst case: nearly every point
has a cell, and a brick, to itself.

{table(["", "Points", "Cells", "Extra MB", "Allowed MB", ""], memory)}"""
