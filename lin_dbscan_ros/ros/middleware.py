"""Set a process up to move large frames. Launch uses this too, so it imports no ROS."""

import ctypes
import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from lin_dbscan_ros.share import config_folder

# Fast DDS 2 (Humble, Jazzy) reads the first; Fast DDS 3 (from Kilted) reads the second.
PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
TRANSPORTS_VARIABLE = "FASTDDS_BUILTIN_TRANSPORTS"
LOCAL_PROFILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
CYCLONE_VARIABLE = "CYCLONEDDS_URI"
SHARED_MEMORY = Path("/dev/shm")
BYTES_PER_PROCESS = 72 * 2**20  # The profile's segment, with its bookkeeping and ports.


def profile_path() -> Path:
    """The Fast DDS profile that comes with the package."""
    return config_folder() / "fastdds.xml"


def cyclone_path() -> Path:
    """The Cyclone DDS settings that come with the package."""
    return config_folder() / "cyclonedds.xml"


def implementation(environ: Mapping[str, str] = os.environ) -> str:
    """The middleware that ROS will load."""
    return environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"


def profile_variables(environ: Mapping[str, str] = os.environ) -> tuple[str, ...]:
    """The profile variables that this ROS reads. Both, if ROS_DISTRO is not set."""
    if distribution := environ.get("ROS_DISTRO"):
        return (PROFILE_VARIABLES[distribution >= "kilted"],)
    return PROFILE_VARIABLES


def profile_assignment() -> str:
    """What to put in a driver's environment."""
    return f"{profile_variables()[0]}={profile_path()}"


def own_setting(environ: Mapping[str, str] = os.environ) -> str | None:
    """How Fast DDS has been configured already, if it has."""
    for name in (*PROFILE_VARIABLES, TRANSPORTS_VARIABLE):
        if environ.get(name):
            return f"{name}={environ[name]}"
    return next((os.path.abspath(name) for name in LOCAL_PROFILES if os.path.isfile(name)), None)


def free_shared_memory() -> int:
    """The bytes that this process could still take in /dev/shm."""
    return shutil.disk_usage(SHARED_MEMORY).free if os.access(SHARED_MEMORY, os.W_OK) else 0


def profile_environment(environ: Mapping[str, str] = os.environ) -> dict[str, str]:
    """The variables that apply our profile: none if the user has their own, or it cannot fit.

    Fast DDS fills its whole segment as it starts, and Docker's /dev/shm is smaller than that.
    """
    if "cyclonedds" in implementation(environ):
        return {} if environ.get(CYCLONE_VARIABLE) else {CYCLONE_VARIABLE: str(cyclone_path())}
    if own_setting(environ) or free_shared_memory() < BYTES_PER_PROCESS:
        return {}
    return dict.fromkeys(profile_variables(environ), str(profile_path()))


def prepare_process() -> None:
    """Apply the profile to this process, and keep freed frames for reuse. Call before ROS starts.

    By default glibc hands each large buffer back to the kernel, and the page faults of getting
    it again cost more than copying the frame.
    """
    os.environ.update(profile_environment())
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        trim_threshold, mmap_threshold, arena_max = -1, -3, -8  # From malloc.h.
        mallopt(arena_max, 1)  # The middleware's threads reuse the same memory.
        mallopt(mmap_threshold, 32 * 2**20)  # The most that glibc allows.
        mallopt(trim_threshold, 256 * 2**20)
