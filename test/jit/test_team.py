"""Several processes that compile for one."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
KERNELS = """
import os, pathlib
from lin_dbscan_ros.jit import kernel

@kernel
def first(value):
    return value + 1

@kernel
def second(value):
    return value + 2

def call_first():
    assert first(1) == 2

def call_second():
    assert second(1) == 3
    if os.getpid() != int(os.environ["LEADER"]):
        pathlib.Path("helped").touch()
"""
PROGRAM = """
import os, time, psutil, kernels
from lin_dbscan_ros.jit import team
os.environ["LEADER"] = str(os.getpid())
os.sched_getaffinity = lambda _: {{0, 1}}

def watch(name):
    print("compiled", name)
    while {wait} and not os.path.exists("helped"):
        time.sleep(0.05)

{change}
team.Team().compile([kernels.call_first, kernels.call_second], [], watch)
print("children", len(psutil.Process().children()))
"""


@pytest.fixture
def compile_both(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    places = {"NUMBA_CACHE_DIR": tmp_path / "cache", "TMPDIR": tmp_path, "PYTHONPATH": ROOT}
    environment = os.environ | {name: str(place) for name, place in places.items()}

    def run(wait=False, change=""):
        command = [sys.executable, "-c", PROGRAM.format(wait=wait, change=change)]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode().splitlines()

    return run


def test_a_second_process_passes_the_claimed_kernel_and_compiles_the_next(compile_both):
    assert compile_both(wait=True) == ["compiled first", "children 0"]
    assert compile_both(change="team.subprocess = None") == ["children 0"]


@pytest.mark.parametrize("program", ["/bin/false", "/no/such/python"])
def test_one_process_does_it_all_if_the_others_fail(compile_both, program):
    lines = compile_both(change=f"team.sys.executable = {program!r}")
    assert lines == ["compiled first", "compiled second", "children 0"]
