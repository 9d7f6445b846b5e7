"""Watching the compiler."""

import time

import numba
import pytest

from lin_dbscan_ros.jit import inline, watch


@inline
def doubled(value):
    return 2 * value


def new_kernel():
    def add_doubled(value):
        return value + doubled(value)

    return numba.njit(add_doubled)


def test_a_kernel_is_announced_once_without_its_helpers():
    names, kernel = [], new_kernel()
    with watch.before_compiling(names.append):
        assert [kernel(1), kernel(2)] == [3, 6]
    assert [name.rpartition(".")[2] for name in names] == ["add_doubled"]


def test_a_refused_kernel_compiles_later():
    kernel = new_kernel()
    with watch.before_compiling(watch.refuse):
        for _ in range(2):
            with pytest.raises(watch.NotCompiledError, match="add_doubled"):
                kernel(1)
    assert kernel(1) == 3


def test_a_long_compilation_takes_turns_with_other_work(monkeypatch):
    monkeypatch.setattr(watch, "TURN_SECONDS", 0)
    monkeypatch.setattr(watch, "PAUSE_SECONDS", 0.5)
    first, second = new_kernel(), new_kernel()
    with watch.before_compiling(watch.Turns()):
        time.sleep(0.6)
        assert first(1) == 3
        with pytest.raises(watch.NotCompiledError):
            second(1)
        assert first(2) == 6
        time.sleep(0.6)
        assert second(1) == 3


def test_progress_comes_at_once_and_then_only_now_and_then():
    lines = []
    progress = watch.Progress(lines.append)
    for name in ("one", "two"):
        progress(name)
    assert (lines, progress.count) == (["compiling kernel 1 after 0 s: one"], 2)
