"""No later layout or encoding makes the node wait for the compiler."""

import pkgutil
import subprocess
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from messages.cameras import KINECT, camera_info, compressed, image, png, point_cloud, rvl
from numba.core.dispatcher import Dispatcher

from lin_dbscan_ros import Cloud, Params, Segmenter, messages, scene
from lin_dbscan_ros.jit import fingerprint
from lin_dbscan_ros.messages.depth import read_depth
from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.messages.points import read_cloud
from lin_dbscan_ros.messages.warm_up import warm_up, warm_up_for
from lin_dbscan_ros.offline.simulation import simulate
from lin_dbscan_ros.params.files import presets


def test_each_kernel_of_the_messages_has_one_signature_and_warm_up_compiles_it():
    warm_up()
    kernels = [
        member
        for name, module in list(sys.modules.items())
        if name.startswith("lin_dbscan_ros.messages.")
        for member in vars(module).values()
        if isinstance(member, Dispatcher)
    ]
    assert kernels and all(kernel.signatures for kernel in kernels)
    for shape in [(1, 1), (1, 5), (5, 1), (3, 4)]:
        depths, xyz = np.full(shape, 1000, np.uint16), np.ones((*shape, 3))
        images = [
            image(depths.astype(">f4"), "32FC1", row_padding=1),
            compressed(png(depths)),
            compressed(rvl(depths), "16UC1; compressedDepth rvl"),
        ]
        clouds = [read_depth(each, camera_info(width=0, height=0)) for each in images]
        for cloud in (*clouds, read_cloud(point_cloud(xyz, step=22, order=">"))):
            result = Segmenter(KINECT.updated({"min_cluster_size": 1})).segment(cloud)
            for output in OUTPUTS:
                output.build(result)
    assert [len(kernel.signatures) for kernel in kernels] == [1] * len(kernels)


def node_kernels():
    modules = [
        import_module(found.name)
        for package in (messages, scene)
        for found in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    ]
    return {k for each in modules for k in vars(each).values() if isinstance(k, Dispatcher)}


def in_new_process(call):
    """The names that a function of this file returns, where no other test has loaded a kernel."""
    program = f"import messages.test_warm_up as here; print(*here.{call})"
    command = [sys.executable, "-c", f"import sys; sys.path.append('test'); {program}"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def unreached_kernels():
    """Those that the warm-up neither calls, nor compiles into one that it calls."""
    warm_up()
    kernels, reached = node_kernels(), set()
    for kernel in kernels:
        if kernel.signatures:
            list(fingerprint._describe(kernel, (), reached))
    return sorted(
        f"{kernel.__module__}.{kernel.__name__}"
        for kernel in kernels
        if kernel.py_func not in reached and ".clustering." not in kernel.__module__
    )


def test_the_warm_up_reaches_every_kernel_of_the_scene_and_the_messages():
    assert in_new_process("unreached_kernels()") == []


def late_kernels(preset, target_frame=""):
    """Those that a room with a walker needs, after the warm-up for one preset."""
    params = Params.load(preset).updated({"target_frame": target_frame})
    warm_up_for(params)
    ready = {kernel: len(kernel.signatures) for kernel in node_kernels()}
    segmenter = Segmenter(params)
    for frame in simulate(frames=6):
        cloud = frame.cloud
        if target_frame:  # And with no holes, as a RealSense sends it.
            points = cloud.xyz()[np.isfinite(cloud.z.ravel())]
            cloud = replace(Cloud.from_xyz(points), to_target=frame.pose, to_fixed=frame.pose)
        result = segmenter.segment(cloud)
        for output in OUTPUTS:
            output.build(result)
    return [kernel.__name__ for kernel, count in ready.items() if len(kernel.signatures) > count]


@pytest.mark.parametrize("preset", presets())
def test_a_node_that_is_ready_has_every_kernel_of_its_preset(preset):
    assert in_new_process(f"late_kernels({preset!r})") == []


@pytest.mark.parametrize("target", ["odom", "base_link"])
def test_a_node_that_is_ready_has_the_kernels_for_tf_and_for_unorganised_clouds(target):
    assert in_new_process(f"late_kernels('kinect', {target!r})") == []
