"""Build and call our driver for PCL."""

import ctypes
import subprocess
import sys
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness.data import ROOT, UnavailableError, as_records
from benchmarks.harness.recipe import RANSAC_ROUNDS, REACH

SOURCE = Path(__file__).with_name("pcl_driver.cpp")
MODULES = ("common", "filters", "kdtree", "sample_consensus", "search", "segmentation")


def build_pcl() -> tuple[Path, str]:
    """Compile the driver into build/, once. Return the library, and PCL's version."""
    headers = sorted(Path("/usr/include").glob("pcl-*"))
    if not headers:
        raise UnavailableError("PCL is not installed: apt install libpcl-dev g++")
    library = ROOT / "build" / f"{headers[-1].name}-{zlib.crc32(SOURCE.read_bytes()):x}.so"
    if not library.exists():
        library.parent.mkdir(exist_ok=True)
        draft = library.with_suffix(".part")
        command = ["g++", "-std=c++17", "-O3", "-DNDEBUG", "-shared", "-fPIC", SOURCE, "-o", draft]
        command += ["-isystem", headers[-1], "-isystem", "/usr/include/eigen3"]
        subprocess.run([*command, *(f"-lpcl_{name}" for name in MODULES), "-llz4"], check=True)
        draft.replace(library)
    return library, headers[-1].name.removeprefix("pcl-")


def pcl_version() -> str:
    """Build the driver, or say why not: the other peers still run."""
    try:
        return build_pcl()[1]
    except UnavailableError as reason:
        print(reason, file=sys.stderr)
        return "(not installed)"


def pcl_clusters(xyz: np.ndarray, leaf: float, thickness: float = 0.0) -> Callable[[], int]:
    """Return the work of counting clusters, after removing a plane if it has a `thickness`."""
    driver, records = ctypes.CDLL(str(build_pcl()[0])), as_records(xyz)
    frame = driver.add_frame(ctypes.c_void_p(records.ctypes.data), len(records))
    lengths = [ctypes.c_float(each) for each in (leaf, REACH * leaf, thickness)]
    return lambda: driver.count_clusters(frame, *lengths, RANSAC_ROUNDS if thickness else 0)
