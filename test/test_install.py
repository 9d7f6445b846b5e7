"""The package as pip installs it, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ["lin_dbscan_ros", "config", "launch", "resource"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_wheel_gives_a_working_command_with_its_presets(tmp_path):
    pytest.importorskip("setuptools", "70.1")
    pytest.importorskip("pip")
    source, prefix = tmp_path / "source", tmp_path / "prefix"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.py", "setup.cfg", "package.xml"):
        shutil.copy(ROOT / name, source)
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    offline = ["--no-index", "--no-deps", "--no-build-isolation"]
    run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
    (wheel,) = tmp_path.glob("*.whl")
    run(*pip, "install", *offline, "--ignore-installed", "--prefix", prefix, wheel)
    shutil.rmtree(source)

    (package,) = prefix.glob("**/site-packages/lin_dbscan_ros")
    away = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(package.parent)}}
    where = "from lin_dbscan_ros.share import config_folder; print(config_folder())"
    config = Path(run(sys.executable, "-c", where, **away).strip())
    assert config == prefix.resolve() / "share" / "lin_dbscan_ros" / "config"
    assert set(os.listdir(config)) == set(os.listdir(ROOT / "config"))

    np.save(tmp_path / "two.npy", np.float32([[0, 0, 1], [0, 0, 1.01], [0, 0, 2]]))
    words = ["segment", "two.npy", "--params", "paper", "--json"]
    frame = json.loads(run(prefix / "bin" / "lin-dbscan", *words, **away))
    assert [cluster["points"] for cluster in frame["clusters"]] == [2, 1]
