"""The fixed frame that RViz gets when launch is given none. `echo` stands in RViz's place."""

import ros.rig  # noqa: F401  isort: skip (It skips the module where there is no ROS.)

import sys

import pytest
from ros.frames import two_patches
from ros.links import link, static_tf

FINDER = sys.executable, "-m", "lin_dbscan_ros.ros.tools.rviz_frame", "/"


@pytest.mark.parametrize(("parent", "fixed"), [("camera_link", "camera_link"), ("mast", "lens")])
def test_it_is_an_upright_frame_that_tf_reaches_or_else_the_clouds_own(node, camera, parent, fixed):
    with static_tf(node.rig, link(parent, "lens")):
        finder = node.rig.run(*FINDER, "echo", "rviz2", "-f", "none", "--ros-args")

        def ended():
            camera.ask(two_patches(frame_id="lens"))
            return node.rig.within(0.2, lambda: finder.poll() is not None)

        node.rig.until(ended)
    assert finder.log().endswith(f"rviz2 -f {fixed} --ros-args\n")
