"""Check how this machine is set up to run the node. ROS need not be installed."""

import fcntl
import os
import platform
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.ros import middleware
from lin_dbscan_ros.ros.session import require_ros
from lin_dbscan_ros.share import config_folder

MIB = 2**20
SMALLEST_SEGMENT = 20 * MIB  # Two coloured 640×480 clouds.
SMALLEST_UDP_BUFFER = 4 * MIB
PROCESSES = 3  # A driver, the node and one subscriber.
UDP_BUFFER_LIMIT = Path("/proc/sys/net/core/rmem_max")
OPTIONAL = {"tf2_msgs": "TF", "vision_msgs": "~/detections", "std_srvs": "~/trigger"}


class Check(NamedTuple):
    """One thing that was looked at."""

    verdict: str  # "ok", "note", "warning" or "error". Only an error stops the node working.
    text: str
    cure: str = ""


def check_install() -> Iterator[Check]:
    """The libraries, the presets and ROS."""
    yield Check("ok", f"Python {platform.python_version()} on {platform.machine()}")
    for name in ("numpy", "numba", "yaml"):
        try:
            yield Check("ok", f"{name} {import_module(name).__version__}")
        except Exception as error:  # A NumPy that numba does not suit fails in many ways.
            cure = "install it in a version that suits this NumPy, as docs/install.md shows"
            yield Check("error", f"{name} does not load: {str(error).splitlines()[0]}", cure)
    numpy_version = getattr(sys.modules.get("numpy"), "__version__", "")
    if os.environ.get("ROS_DISTRO") in ("humble", "jazzy") and numpy_version >= "2":
        cure = "pip uninstall numpy, to go back to the system's"
        yield Check("warning", "NumPy 2 breaks this ROS's compiled packages, like cv_bridge", cure)
    try:
        yield Check("ok", f"presets in {config_folder()}")
        require_ros()
    except InputError as error:
        yield Check("error", *str(error).rsplit(": ", 1))
        return
    yield Check("ok", f"ROS 2 {os.environ.get('ROS_DISTRO', 'from wheels')}")
    for name, feature in OPTIONAL.items():
        try:
            import_module(f"{name}.msg")
        except ImportError:
            cure = f"if you need that: sudo apt install ros-$ROS_DISTRO-{name.replace('_', '-')}"
            yield Check("note", f"{feature} cannot be used without {name}", cure)


def check_cache() -> Iterator[Check]:
    """Whether compiled kernels are kept from one start to the next."""
    from lin_dbscan_ros.jit.cache import cache_report

    cache = cache_report()
    cure = "set NUMBA_CACHE_DIR to a writable folder that lasts"
    if cache.folder is None:
        yield Check("warning", "no folder can hold the numba cache: every start compiles", cure)
        return
    if cache.temporary:
        yield Check("warning", f"the numba cache is in {cache.folder}, which a reboot clears", cure)
    compile_now = "run `lin-dbscan compile`, as the user that will run the node"
    if cache.damaged:
        text = f"{cache.damaged} files of the numba cache in {cache.folder} are damaged"
        yield Check("warning", text, f"they are compiled again when needed: {compile_now}")
    elif cache.kernels:
        yield Check("ok", f"{cache.kernels} compiled kernels in {cache.folder}")
    else:
        yield Check("note", f"no kernel is compiled yet in {cache.folder}", compile_now)


def check_middleware() -> Iterator[Check]:
    """Whether large frames can get through, with the settings of this shell."""
    implementation = middleware.implementation()
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    yield Check("ok", f"{implementation} on domain {domain}: the driver must be on the same")
    if "fastrtps" in implementation:
        yield _check_profile()
    elif "cyclonedds" in implementation:
        yield _check_cyclone()
    else:
        yield Check("note", "our profiles are for Fast DDS and Cyclone: see docs/network.md")
    limit = int(UDP_BUFFER_LIMIT.read_text()) if UDP_BUFFER_LIMIT.exists() else None
    if limit is not None and limit < SMALLEST_UDP_BUFFER:
        yield Check(
            "note" if "fastrtps" in implementation else "warning",
            f"a UDP socket can hold only {limit // 1024} KiB, less than one frame",
            f"if frames come by UDP: sudo sysctl -w net.core.rmem_max={SMALLEST_UDP_BUFFER}",
        )


def check_shared_memory() -> Iterator[Check]:
    """Whether Fast DDS's segments have room."""
    free, folder = middleware.free_shared_memory(), middleware.SHARED_MEMORY
    each = middleware.BYTES_PER_PROCESS
    text = f"{free // MIB:,} MiB are free in {folder}, and each process takes {each // MIB}"
    if free >= PROCESSES * each:
        yield Check("ok", text)
    else:
        cure = "make it larger and writable: in Docker, --ipc=host or --shm-size=512m"
        yield Check("error" if free < each else "warning", text, cure)
    if stale := sum(map(_stale_bytes, folder.glob("fast*_el"))) // MIB:
        text = f"processes that were killed have left {stale:,} MiB in {folder}"
        yield Check("warning", text, "fastdds shm clean")


def _check_profile() -> Check:
    ours = f"export {middleware.profile_assignment()}"
    setting = middleware.own_setting()
    if setting is None:
        text = "no Fast DDS profile is set. The node applies its own, but a driver does not"
        return Check("warning", text, f"before you start the camera's driver: {ours}")
    if setting.startswith(middleware.TRANSPORTS_VARIABLE):
        cure = f"unset {middleware.TRANSPORTS_VARIABLE}; {ours}"
        return Check("warning", f"{setting} takes the place of our profile", cure)
    old, new = middleware.PROFILE_VARIABLES
    if setting.startswith(f"{new}=") and middleware.profile_variables() == (old,):
        return Check("error", f"this ROS does not read {setting}", ours)
    path = setting if os.path.isabs(setting) else setting.partition("=")[2]
    try:
        sizes = [
            int(each.text or 0) for each in ElementTree.parse(path).iterfind(".//{*}segment_size")
        ]
    except (OSError, ElementTree.ParseError, ValueError, LookupError) as error:
        cause = getattr(error, "strerror", None) or error
        return Check("error", f"the Fast DDS profile {path} cannot be read: {cause}", ours)
    if max(sizes, default=0) < SMALLEST_SEGMENT:
        text = f"the Fast DDS profile {path} has no shared memory segment large enough for clouds"
        return Check("warning", text, f"copy the transport of {middleware.profile_path()} into it")
    return Check("ok", f"the Fast DDS profile {path} has a segment of {max(sizes) // MIB} MiB")


def _check_cyclone() -> Check:
    """The variable is a list, whose items are files or XML itself."""
    setting = os.environ.get(middleware.CYCLONE_VARIABLE, "")
    texts = [setting]
    for item in setting.split(","):
        with suppress(OSError):
            texts.append(Path(item.strip().removeprefix("file://")).read_text(errors="replace"))
    if any("socketreceivebuffersize" in text.lower() for text in texts):
        return Check("ok", "Cyclone's profile sets a receive buffer")
    value = ",".join(filter(None, [str(middleware.cyclone_path()), setting]))
    return Check(
        "warning",
        "Cyclone has no profile with a receive buffer, so most large clouds are lost",
        f"for the node, Nav2 and RViz: export {middleware.CYCLONE_VARIABLE}={shlex.quote(value)}",
    )


def _stale_bytes(lock: Path) -> int:
    """The size of a segment whose lock file nobody holds: its owner does while it lives."""
    try:
        if time.time() - lock.stat().st_mtime < 10:  # Its owner may be about to lock it.
            return 0
        with lock.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        return lock.with_name(lock.name.removesuffix("_el")).stat().st_size
    except OSError:
        return 0
