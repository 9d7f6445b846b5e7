"""The declaration of the topics."""

import subprocess
import sys
from pathlib import Path

from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.ros import topics


def test_every_output_that_is_built_is_declared_with_its_type():
    declared = {name: topic.type for name, topic in topics.OUTPUTS.items()}
    assert declared == {output.name: output.type for output in OUTPUTS}


def test_the_declaration_loads_neither_ros_nor_numba():
    code = "import sys, lin_dbscan_ros.ros.topics; print({'rclpy', 'numba'} & set(sys.modules))"
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True) == "set()\n"
