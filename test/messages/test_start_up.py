"""Starts with a cache that lacks some kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lin_dbscan_ros.jit.cache import cache_report
from lin_dbscan_ros.messages.warm_up import warm_up

START = """
import psutil
from lin_dbscan_ros import InputError, Params
from lin_dbscan_ros.messages import start_up

# On a busy machine, a process of the lowest priority could outlast the test's time limit.
start_up.BACKGROUND = start_up.BACKGROUND.replace("os.nice(19)", "")
with start_up.Kernels() as kernels:
    kernels.load(Params(), print)
    children = psutil.Process().children()
    print("children:", len(children))
"""
CHANGE = """
    children[0].suspend()
    kernels.check(Params().updated({"gamma": 0.1}))
    try:
        kernels.check(Params.load("tabletop"))
    except InputError as error:
        print("refused:", error)
    children[0].resume()
    children[0].wait()
    kernels.check(Params.load("tabletop"))
"""


@pytest.fixture
def python_without(tmp_path):
    """Runs Python with a copy of the cache, less the kernels that match a pattern."""
    warm_up()
    folder = shutil.copytree(cache_report().folder, tmp_path / "lin_dbscan_ros")
    places = {"NUMBA_CACHE_DIR": tmp_path, "TMPDIR": tmp_path}
    environment = os.environ | {name: str(place) for name, place in places.items()}

    def run(pattern, *words):
        for file in folder.glob(f"{pattern}-*"):
            file.unlink()
        command, root = [sys.executable, *words], Path(__file__).parents[2]
        done = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    return run


def test_other_presets_are_compiled_in_the_background_and_refused_until_then(python_without):
    output = python_without("*.creases.parting.grow", "-c", START + CHANGE)
    assert "compiling kernel 1" not in output and "children: 1" in output
    assert "refused: the kernel scene.objects.creases.parting.grow is still" in output
    assert python_without("none", "-c", START) == "children: 0\n"


def test_the_background_process_ends_with_the_node(python_without):
    output = python_without("*.creases.*", "-c", START + "print('runs:', children[0].is_running())")
    assert "runs: False" in output


def test_the_command_compiles_what_is_missing_once(python_without):
    command = "-m", "lin_dbscan_ros", "compile"
    output = python_without("*.rvl.*", *command)
    assert "compiling kernel 1 after" in output and "messages.rvl" in output
    assert python_without("none", *command) == "all kernels are compiled already\n"
