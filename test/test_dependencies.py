"""A library that is missing or broken gives one line."""

from importlib import import_module

import pytest

from lin_dbscan_ros import InputError
from lin_dbscan_ros.dependencies import broken_library
from lin_dbscan_ros.offline.optional import require


@pytest.fixture(autouse=True)
def shaky(tmp_path, monkeypatch):
    (tmp_path / "shaky.py").write_text("raise AttributeError('coverage.types has no Tracer')")
    monkeypatch.syspath_prepend(tmp_path)


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("shaky", "shaky is installed but does not load (coverage.types has no Tracer): pip inst"),
        ("absent", "absent is not installed: pip install absent"),
    ],
)
def test_the_library_the_cause_and_the_cure_are_named(module, line):
    with pytest.raises((AttributeError, ImportError)) as error:
        import_module(module)
    assert broken_library(error.value).startswith(line)


def test_our_own_faults_are_not_blamed_on_a_library():
    with pytest.raises(ImportError) as error:
        import_module("lin_dbscan_ros.absent")
    assert not broken_library(error.value) and not broken_library(KeyError("a"))


def test_a_broken_extra_names_the_feature():
    with pytest.raises(InputError, match="Plots needs shaky, which is installed but does not"):
        require("shaky", "Plots")
