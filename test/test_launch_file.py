"""Run launch_cases.py where ROS 2's launch_testing is installed."""

import subprocess
from pathlib import Path

import pytest


def test_the_launched_node_starts_answers_takes_a_new_gamma_and_exits_with_0(tmp_path):
    # Not `launch` itself: from the project's root, that is our own folder of that name.
    for module in ("launch.actions", "launch_ros", "launch_testing"):
        pytest.importorskip(module, reason=f"{module} comes only with a ROS 2 install")
    if not pytest.importorskip("ament_index_python").has_resource("packages", "lin_dbscan_ros"):
        pytest.skip("launch finds the node only in a colcon workspace that has been sourced")
    cases = Path(__file__).with_name("launch_cases.py")
    assert subprocess.run(["launch_test", cases], cwd=tmp_path, timeout=600).returncode == 0
