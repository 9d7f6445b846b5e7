"""Instructions a frame, counted by callgrind. Unlike a time, the count is the same on each run."""

import os
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import KINECT_FRAMES, UnavailableError, data_folder, read_pcd, table
from benchmarks.harness.data import ROOT, as_records

PAGE = "performance"
ORDER = 25
# callgrind follows the program only from its first mark on, and writes a count at each later one.
MARK = "getpgrp"
PROGRAM = f"""
import gc, os, pickle, subprocess, sys
from lin_dbscan_ros import Params, Segmenter, lin_dbscan

def prepare(name, points):
    if isinstance(name, float):
        return lambda: lin_dbscan(points[..., :3], name)
    segmenter = Segmenter(Params.load(name))
    return lambda: segmenter.segment(points[..., :3]).obstacle_points()

with open(sys.argv[1], "rb") as file:
    works = [prepare(*case) for case in pickle.load(file)]
for work in works * 3:
    work()
gc.freeze()
if sys.argv[2:]:
    subprocess.run(["callgrind_control", "--instr=on", str(os.getpid())], check=True)
    for work in works:
        os.{MARK}()
        work()
    os.{MARK}()
os._exit(0)
"""


def run(quick: bool) -> str:
    """Count one call on each frame, after three that are not counted."""
    if not shutil.which("valgrind"):
        raise UnavailableError("it needs valgrind")
    kinect = [read_pcd(file) for file in KINECT_FRAMES.values()][: 1 if quick else None]
    files = sorted((data_folder() / "labelled_lidar" / "kitti").glob("*.bin"))[: len(kinect)]
    scans = [np.fromfile(file, np.float32).reshape(-1, 4) for file in files]
    groups = {
        "`kinect` pipeline, Kinect frames": [("kinect", frame) for frame in kinect],
        "`lidar` pipeline, KITTI scans": [("lidar", scan) for scan in scans],
        "`lin_dbscan` at 0.02 m, Kinect frames": [(0.02, as_records(frame)) for frame in kinect],
        "`lin_dbscan` at 0.05 m, Kinect frames": [(0.05, as_records(frame)) for frame in kinect],
    }
    counts, rows = iter(count([case for cases in groups.values() for case in cases])), []
    for name, cases in groups.items():
        each = [next(counts) for _ in cases]
        points = sum(frame[..., 0].size for _, frame in cases)
        figures = (np.mean(each) / 1e6, min(each) / 1e6, max(each) / 1e6, sum(each) / points)
        rows.append([name, *(f"{figure:.1f}" for figure in figures)])
    return f"""## Instructions a frame

Counted by callgrind, with AVX2 at most. Python's and NumPy's instructions are included. A pipeline
goes from the raw array to `obstacle_points()`.

{table(["Work", "Mean (millions)", "Least", "Most", "For each point"], rows)}
"""


def count(cases: list[tuple[str | float, np.ndarray]]) -> list[int]:
    """The instructions of each case: a preset or a gamma, and a frame."""
    from llvmlite.binding import get_host_cpu_name

    from benchmarks.harness.vectors import HEADLINE, features

    # valgrind claims to be another processor, for which the kernels would be compiled anew.
    known = features(HEADLINE).replace("+gfni", "-gfni")  # It cannot run those instructions.
    processor = {"NUMBA_CPU_NAME": get_host_cpu_name(), "NUMBA_CPU_FEATURES": known}
    environment = {**os.environ, **processor, "PYTHONHASHSEED": "0"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cases").write_bytes(pickle.dumps(cases))
        program = [sys.executable, "-c", PROGRAM, f"{folder}/cases"]
        callgrind = ["valgrind", "--tool=callgrind", "--instr-atstart=no", "--smc-check=none"]
        callgrind += [f"--dump-before={MARK}", f"--callgrind-out-file={folder}/count"]
        for command in (program, [*callgrind, *program, "count"]):  # The first fills the cache.
            subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, check=True)
        texts = [Path(folder, f"count.{2 + at}").read_text() for at in range(len(cases))]
    return [int(re.findall(r"^totals: (\d+)", text, re.MULTILINE)[0]) for text in texts]
