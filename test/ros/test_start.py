"""Starting in adverse conditions."""

from ros.rig import COMMAND, ROOT  # isort: skip (It skips the module where there is no ROS.)

import os
import shutil
import signal

from ros.frames import cloud, groups, patches, two_patches

from lin_dbscan_ros.jit.cache import cache_report
from lin_dbscan_ros.messages.warm_up import warm_up

SOME = "messages.outputs.labels.*"  # The first frame needs them, and they compile quickly.


def copy_cache(folder):
    """Fill `folder` with every kernel. Return the files of `SOME`."""
    warm_up()
    shutil.copytree(cache_report().folder, folder)
    folder.chmod(0o700)
    files = list(folder.glob(SOME))
    assert files
    return files


def assert_serves(node):
    with node.ready("labelled_points").camera() as camera:
        assert groups(camera.ask(two_patches())).max() == 2
    assert "Traceback" not in node.log()


def test_two_nodes_that_start_at_once_each_serve_their_own_namespace(rig):
    for file in copy_cache(
        rig.folder / "cache" / "lin_dbscan_ros"
    ):  # Both will compile and save these.
        file.unlink()
    cache = {"NUMBA_CACHE_DIR": str(rig.folder / "cache")}
    nodes = [rig.start(namespace=name, **cache) for name in ("/front", "/rear")]
    front, rear = (node.ready("labelled_points") for node in nodes)
    with front.camera() as ahead, rear.camera(probe=cloud(patches(3))) as behind:
        assert groups(ahead.ask(two_patches())).max() == 2
        assert groups(behind.ask(cloud(patches(3)))).max() == 3
    assert {each.width for each in front.heard["labelled_points"]} == {40}
    assert {each.width for each in rear.heard["labelled_points"]} == {60}
    assert front.status().name != rear.status().name


def test_a_damaged_numba_cache_is_compiled_afresh(rig):
    folder = rig.folder / "cache" / "lin_dbscan_ros"
    for file in copy_cache(folder):
        file.write_bytes(bytes(file.stat().st_size))  # As after a power loss.
    for file in folder.glob("messages.png.*"):
        file.write_bytes(file.read_bytes()[:1000])
    cache = {"NUMBA_CACHE_DIR": str(folder.parent)}
    doctor = rig.run(*COMMAND, "doctor", "--seconds", 0.01, **cache)
    assert rig.finish(doctor) == 0
    assert f"files of the numba cache in {folder} are damaged" in doctor.log()
    assert_serves(rig.start(**cache))
    assert any(any(file.read_bytes()) for file in folder.glob(SOME))


def test_a_read_only_install_with_no_home_folder_serves(rig):
    """Root may write anywhere, so a file stands wherever a cache folder would go."""
    install, temporary = rig.folder / "install", rig.folder / "tmp"
    for name in ("lin_dbscan_ros", "config"):
        shutil.copytree(ROOT / name, install / name, ignore=shutil.ignore_patterns("__pycache__"))
    for package in list(install.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    for file in copy_cache(temporary / f"lin_dbscan_ros-{os.getuid()}"):
        file.unlink()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), os.devnull)
    unset = dict.fromkeys(("ROS_HOME", "ROS_LOG_DIR", "NUMBA_CACHE_DIR"), "")
    assert_serves(rig.start(root=install, TMPDIR=str(temporary), **nowhere, **unset))
    assert list(temporary.rglob(SOME))


def test_a_signal_while_it_compiles_ends_the_node_cleanly(rig):
    node = rig.start(NUMBA_CACHE_DIR=str(rig.folder / "empty"))
    rig.until(lambda: "loading the kernels" in node.log())
    assert node.stop(signal.SIGTERM) == 0
    assert "ready" not in node.log()
