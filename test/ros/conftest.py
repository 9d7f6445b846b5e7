"""Fixtures that start ROS. They import the rig late, so that only its users skip without ROS."""

import sys

import pytest

# numba takes its lock to load a kernel too. It tells of a compilation only if the cache had none.
NODE_THAT_TELLS_OF_KERNELS = """
import sys
from numba.core import event
from lin_dbscan_ros.ros.node import main

class Teller(event.Listener):
    def on_start(self, started):
        print(f"[{started.kind}]")
    def on_end(self, _):
        pass

for kind in ("numba:compiler_lock", "numba:compile"):
    event.register(kind, Teller())
sys.exit(main())
"""


@pytest.fixture
def rig(tmp_path):
    """A domain for one test."""
    from ros.rig import open_rig

    with open_rig(tmp_path) as rig:
        yield rig


@pytest.fixture(scope="module")
def shared_node(tmp_path_factory):
    """One node for a module's tests. Its log tells of each kernel that it loads or compiles."""
    from ros.rig import open_rig

    with open_rig(tmp_path_factory.mktemp("ros")) as rig:
        node = rig.start(node=(sys.executable, "-c", NODE_THAT_TELLS_OF_KERNELS))
        yield node.ready("labelled_points", "markers", "obstacles", "label_image", "people")


@pytest.fixture
def node(shared_node):
    """The module's node, with the `paper` preset."""
    shared_node.use("paper")
    yield shared_node
    assert shared_node.process.poll() is None, shared_node.log()


@pytest.fixture
def camera(node):
    """A reliable camera on `points`."""
    from ros.rig import skip_seconds

    skip_seconds(3)  # Or another test's frame_id and this one's would seem to take turns.
    with node.camera() as camera:
        yield camera
