"""The kernels' cache, seen from fresh processes."""

import os
import subprocess
import sys
from collections import namedtuple
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

from lin_dbscan_ros.jit import cache, kernel
from lin_dbscan_ros.jit.fingerprint import fingerprint

ROOT = Path(__file__).resolve().parents[2]
CALLEE = """
from lin_dbscan_ros.jit import kernel
STEP = 1
@kernel
def step(value):
    return value + STEP
"""
CALLER = """
from callee import kernel, step
@kernel
def twice(value):
    return step(step(value))
"""
PROGRAM = "from caller import twice; print(twice({}), len(twice.stats.cache_hits))"


@pytest.fixture
def start(tmp_path):
    """Starts a process that prints a kernel's result, and 1 if the kernel came from the cache."""
    (tmp_path / "callee.py").write_text(CALLEE)
    (tmp_path / "caller.py").write_text(CALLER)
    places = {"NUMBA_CACHE_DIR": tmp_path / "cache", "TMPDIR": tmp_path, "PYTHONPATH": ROOT}
    environment = os.environ | {name: str(place) for name, place in places.items()}

    def start(value="0", stderr=None):
        command = [sys.executable, "-B", "-c", PROGRAM.format(value)]
        return subprocess.Popen(
            command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE, stderr=stderr
        )

    return start


def answer(process):
    output = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return output.decode().strip()


def test_a_change_to_a_constant_of_a_callee_in_another_file_is_noticed(start, tmp_path):
    assert [answer(start()), answer(start())] == ["2 0", "2 1"]
    (tmp_path / "callee.py").write_text(CALLEE.replace("STEP = 1", "STEP = 5"))
    assert answer(start()) == "10 0"


def test_two_processes_that_start_at_once_keep_their_signatures_apart(start):
    assert list(map(answer, [start("0"), start("0.5")])) == ["2 0", "2.5 0"]
    assert list(map(answer, [start("0"), start("0.5")])) == ["2 1", "2.5 1"]


def add_one(value):
    return value + 1


def is_cached():
    fresh = kernel(add_one)
    assert fresh(1) == 2
    return bool(fresh.stats.cache_hits)


@pytest.fixture
def places(tmp_path, monkeypatch):
    """The package, home and temporary folders, all new. A file in the way stops even root."""
    for name in ("package", "home", "temp"):
        (tmp_path / name).mkdir()
    monkeypatch.setattr(cache, "PACKAGE", tmp_path / "package")
    monkeypatch.setattr(cache.tempfile, "tempdir", str(tmp_path / "temp"))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    return tmp_path


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:2000] + bytes(200) + content[2200:],
        lambda content: np.random.default_rng(0).bytes(len(content)),
    ],
    ids=["empty", "cut short", "zeros inside", "noise"],
)
def test_a_damaged_file_is_reported_and_then_replaced(places, damage):
    assert not is_cached()
    (path,) = places.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert cache.cache_report() == cache.CacheReport(path.parent, False, kernels=0, damaged=1)
    assert [is_cached(), is_cached()] == [False, True]
    assert cache.cache_report() == cache.CacheReport(path.parent, False, kernels=1, damaged=0)


def test_a_cache_is_complete_until_a_kernel_is_lost_or_the_package_changes(places):
    is_cached()
    assert not cache.is_complete()
    for change in (next(places.rglob("*.nbc")).unlink, (places / "package" / "new.py").touch):
        cache.mark_complete()
        assert cache.is_complete()
        change()
        assert not cache.is_complete()


def test_a_read_only_install_caches_in_the_home_folder(places):
    (places / "package" / "__pycache__").touch()
    assert [is_cached(), is_cached()] == [False, True]
    assert cache.cache_report().folder == places / "home" / ".cache" / "lin_dbscan_ros"


def test_a_read_only_install_with_no_home_caches_in_the_temporary_folder(places):
    (places / "package" / "__pycache__").touch()
    (places / "home").rmdir()
    assert [is_cached(), is_cached()] == [False, True]
    assert cache.cache_report().temporary
    assert not (places / "home").exists()


def test_a_temporary_folder_that_others_can_write_to_is_not_trusted(places):
    (places / "package" / "__pycache__").touch()
    (places / "home").rmdir()
    is_cached()
    cache.cache_report().folder.chmod(0o777)
    assert not is_cached()


def test_kernels_work_with_nowhere_to_write(places):
    (places / "package" / "__pycache__").touch()
    (places / "home").rmdir()
    (places / "temp").rmdir()
    assert [is_cached(), is_cached()] == [False, False]
    assert cache.cache_report() == cache.CacheReport(None, False, kernels=0, damaged=0)


def test_kernels_without_bounds_checks_are_not_served_when_checks_are_asked_for(
    places, monkeypatch
):
    is_cached()
    monkeypatch.setattr(cache.numba.config, "BOUNDSCHECK", not cache.numba.config.BOUNDSCHECK)
    assert not is_cached()


def test_a_full_disk_is_logged_once_and_the_kernel_still_runs(places, monkeypatch, caplog):
    monkeypatch.setattr(cache, "failures", {})
    monkeypatch.setattr(Path, "write_bytes", Mock(side_effect=OSError(28, "No space left")))
    assert [is_cached(), is_cached()] == [False, False]
    (message,) = caplog.messages
    assert "cannot be saved" in message and "No space left" in message


@pytest.mark.parametrize(
    "change",
    [
        "cache._rebuild = None",
        "cache.numba = SimpleNamespace(config=numba.config, __version__='9')",  # No way to save.
        "cache.fingerprint = None",
    ],
)
def test_numbas_public_cache_takes_over_where_a_private_part_has_changed(start, tmp_path, change):
    imports = (
        "import numba; from types import SimpleNamespace; from lin_dbscan_ros.jit import cache"
    )
    (tmp_path / "callee.py").write_text(f"{imports}\n{change}\n{CALLEE}")
    assert [answer(start())[0] for _ in range(2)] == ["2", "2"]
    process = start(stderr=subprocess.STDOUT)
    warning, last = answer(process).splitlines()
    assert last == "2 1" and "numba's own is used" in warning


def test_the_fingerprint_notices_a_new_order_of_an_arguments_fields():
    pairs = [namedtuple("Pair", fields)(1, 2.0) for fields in ("low high", "high low")]
    one, other = (fingerprint(kernel(add_one), [cache.numba.typeof(pair)]) for pair in pairs)
    assert one != other


def test_the_fingerprint_reaches_constants_behind_inlined_helpers(monkeypatch):
    from lin_dbscan_ros.clustering import fill, table

    before = fingerprint(fill.fill)
    monkeypatch.setattr(table, "FINAL_MULTIPLIER", np.uint64(3))
    assert fingerprint(fill.fill) != before
