"""The doctor's checks of the machine. No ROS is needed."""

import fcntl
import os
import sys

import pytest

from lin_dbscan_ros.ros import middleware
from lin_dbscan_ros.ros.tools import checks

PROFILE = middleware.PROFILE_VARIABLES[0]


@pytest.fixture(autouse=True)
def bare_shell(monkeypatch, tmp_path):
    for name in (*middleware.PROFILE_VARIABLES, middleware.TRANSPORTS_VARIABLE):
        monkeypatch.delenv(name, raising=False)
    for name in ("RMW_IMPLEMENTATION", "ROS_DISTRO"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(middleware, "SHARED_MEMORY", tmp_path)
    monkeypatch.chdir(tmp_path)


def on(word, found):
    (check,) = [each for each in found if word in each.text]
    return check


def test_with_no_profile_it_gives_the_line_for_the_driver():
    check = on("profile", checks.check_middleware())
    assert check.verdict == "warning"
    assert check.cure.endswith(f"export {PROFILE}={middleware.profile_path()}")


@pytest.mark.parametrize(
    ("text", "verdict"),
    [
        (middleware.profile_path().read_text(), "ok"),
        ("<profiles><segment_size>524288</segment_size></profiles>", "warning"),
        ("<profiles/>", "warning"),
        ("<profiles><segment_size>64MB</segment_size></profiles>", "error"),
        ("<profiles>", "error"),
        (None, "error"),
    ],
    ids=["ours", "small segment", "no segment", "no number", "not XML", "absent"],
)
def test_the_users_own_profile_is_read(monkeypatch, tmp_path, text, verdict):
    if text:
        (tmp_path / "mine.xml").write_text(text)
    monkeypatch.setenv(PROFILE, "mine.xml")
    assert on("mine.xml", checks.check_middleware()).verdict == verdict


def test_kilteds_variable_on_jazzy_is_an_error(monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    monkeypatch.setenv("FASTDDS_DEFAULT_PROFILES_FILE", str(middleware.profile_path()))
    assert PROFILE in on("does not read", checks.check_middleware()).cure


def test_large_data_mode_is_no_cure(monkeypatch):
    monkeypatch.setenv(middleware.TRANSPORTS_VARIABLE, "LARGE_DATA")
    assert on("LARGE_DATA", checks.check_middleware()).cure.startswith("unset")


def test_another_middleware_needs_no_profile_but_a_udp_buffer(monkeypatch, tmp_path):
    (tmp_path / "limit").write_text("212992\n")
    monkeypatch.setattr(checks, "UDP_BUFFER_LIMIT", tmp_path / "limit")
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    assert on("profile", checks.check_middleware()).verdict == "note"
    assert "net.core.rmem_max" in on("208 KiB", checks.check_middleware()).cure


@pytest.mark.parametrize(
    ("setting", "verdict"),
    [
        ("", "warning"),
        ("absent.xml", "warning"),
        (f"other.xml,file://{middleware.cyclone_path()}", "ok"),
        ('<Internal><SocketReceiveBufferSize min="8MB"/></Internal>', "ok"),
    ],
)
def test_cyclone_needs_a_receive_buffer(monkeypatch, setting, verdict):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_cyclonedds_cpp")
    monkeypatch.setenv("CYCLONEDDS_URI", setting)
    assert on("Cyclone", checks.check_middleware()).verdict == verdict


def test_dockers_small_shared_memory_is_an_error(monkeypatch):
    monkeypatch.setattr(middleware, "free_shared_memory", lambda: 64 * 2**20)
    (check,) = checks.check_shared_memory()
    assert check.verdict == "error"
    assert "--shm-size" in check.cure


def test_only_segments_whose_owner_is_gone_count_as_left_behind(tmp_path):
    for name, mebibytes in (("fastrtps_dead", 3), ("fastrtps_live", 5)):
        (tmp_path / name).write_bytes(bytes(mebibytes * 2**20))
        (tmp_path / f"{name}_el").touch()
        os.utime(tmp_path / f"{name}_el", (0, 0))
    with open(tmp_path / "fastrtps_live_el") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "left 3 MiB" in on("killed", checks.check_shared_memory()).text


@pytest.mark.parametrize(
    ("module", "word", "cure"),
    [("rclpy.node", "ROS 2", "`ros` extra"), ("numba", "numba", "NumPy")],
)
def test_a_missing_part_of_the_install_is_an_error(monkeypatch, module, word, cure):
    monkeypatch.setitem(sys.modules, module, None)
    check = on(word, checks.check_install())
    assert check.verdict == "error"
    assert cure in check.cure
