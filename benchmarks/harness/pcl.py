"""Build and call our driver for PCL."""

import ctypes
import subprocess
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.harness.data import ROOT, UnavailableError

SOURCE = Path(__file__).with_name("pcl_driver.cpp")
MODULES = ("common", "filters", "kdtree", "search", "segmentation")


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


def pcl_clusters(records: np.ndarray, leaf: float, tolerance: float) -> Callable[[], int]:
    """Return the work of clustering (n, 4) float32 `records`. It gives the number of clusters."""
    driver = ctypes.CDLL(str(build_pcl()[0]))
    driver.set_frame(ctypes.c_void_p(records.ctypes.data), len(records))
    return lambda: driver.count_clusters(ctypes.c_float(leaf), ctypes.c_float(tolerance))
