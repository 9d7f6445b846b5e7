"""A library that does not load gives one line."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from lin_dbscan_ros.cli import cluster
from lin_dbscan_ros.cli.main import main

OLD_COVERAGE = "raise AttributeError(\"module 'coverage.types' has no attribute 'Tracer'\")"


@pytest.mark.parametrize(
    ("library", "source", "expected"),
    [
        ("numba", OLD_COVERAGE, "pip install 'coverage>="),
        ("numba", "raise ImportError('needs NumPy 1.21 or less\\nmore')", "NumPy 1.21 or less)"),
        ("numpy", "import absent_part", "numpy is installed but does not load"),
        ("sitecustomize", "import sys; sys.modules['numba'] = None", "numba is not installed"),
    ],
)
def test_a_broken_dependency_is_one_line(tmp_path, library, source, expected):
    (tmp_path / f"{library}.py").write_text(source)
    environment = os.environ | {"PYTHONPATH": f"{tmp_path}:{Path(__file__).parents[2]}"}
    command = [sys.executable, "-m", "lin_dbscan_ros", "cluster", "-", "--gamma", "1"]
    done = subprocess.run(command, input="1 2", env=environment, capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and expected in line


def test_a_fault_of_our_own_is_not_blamed_on_a_library(monkeypatch):
    monkeypatch.setattr(cluster, "run", lambda args: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        main(["cluster", "-"])
