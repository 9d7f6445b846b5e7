"""The machine that the figures were measured on."""

import os
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

LIBRARIES = ("numpy", "numba", "open3d", "scikit-learn", "dbscan", "rclpy")


def describe_machine() -> str:
    """Return one sentence: the processor, the memory, and the versions of the libraries."""
    import llvmlite.binding as llvm

    cpu_info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpu_info.read_text() if cpu_info.exists() else "")
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    versions = [f"Python {platform.python_version()}"]
    for library in LIBRARIES:
        try:
            versions.append(f"{library} {version(library)}")
        except PackageNotFoundError:
            continue
    return (
        f"{model[1] if model else 'Processor'} ({platform.machine()}, {llvm.get_host_cpu_name()}), "
        f"{os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}; {', '.join(versions)}."
    )
