"""Run the node, or another ROS program, as a child process on a domain of its own."""

import ctypes
import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from lin_dbscan_ros.errors import InputError

NODE = (sys.executable, "-m", "lin_dbscan_ros.ros.node")
DOMAINS = range(30, 102)  # Robots mostly use low ones, and higher ones meet Linux's own ports.
PR_SET_PDEATHSIG = 1


def keep_to_localhost() -> None:
    """Keep this process's ROS traffic, and its children's, on this machine."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":  # Later ones warn that this is deprecated.
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for variable in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(variable, None)


def free_domain() -> int:
    """A domain that no process on this machine has joined, going by its first discovery ports."""
    for domain in random.SystemRandom().sample(DOMAINS, len(DOMAINS)):
        if all(_is_free(7410 + 250 * domain + 2 * participant) for participant in range(4)):
            return domain
    raise InputError(f"every ROS domain from {DOMAINS[0]} to {DOMAINS[-1]} is in use")


@contextmanager
def child(
    command: Sequence[str], domain: int, log: Path, environment: Mapping[str, str] | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Run `command` with its output in `log`. It ends with the block, or if this process dies."""
    prctl = ctypes.CDLL(None).prctl
    with log.open("wb") as output:
        process = subprocess.Popen(
            command,
            env={**os.environ, "ROS_DOMAIN_ID": str(domain), **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C reaches this process alone, which then stops it.
            preexec_fn=lambda: prctl(PR_SET_PDEATHSIG, signal.SIGTERM),
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _is_free(port: int) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True
