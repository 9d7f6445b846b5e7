"""When the Fast DDS profile is applied."""

import pytest

from lin_dbscan_ros.ros import middleware
from lin_dbscan_ros.ros.middleware import PROFILE_VARIABLES, profile_environment


@pytest.fixture(autouse=True)
def roomy(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(middleware, "SHARED_MEMORY", tmp_path)


def test_the_profile_is_named_for_both_generations_of_fast_dds():
    assert profile_environment({}) == dict.fromkeys(
        ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"),
        str(middleware.profile_path()),
    )
    assert middleware.profile_path().is_file()


@pytest.mark.parametrize(
    ("distribution", "prefix"),
    [("humble", "FASTRTPS"), ("jazzy", "FASTRTPS"), ("kilted", "FASTDDS")],
)
def test_a_known_distribution_gets_only_the_variable_that_it_reads(distribution, prefix):
    variables = profile_environment({"ROS_DISTRO": distribution})
    assert list(variables) == [f"{prefix}_DEFAULT_PROFILES_FILE"]


@pytest.mark.parametrize("variable", [*PROFILE_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS"])
def test_a_users_own_setting_is_left_alone(variable):
    assert profile_environment({variable: "mine"}) == {}


def test_a_profile_in_the_working_folder_is_the_users_own(tmp_path):
    (tmp_path / "DEFAULT_FASTRTPS_PROFILES.xml").touch()
    assert profile_environment({}) == {}


def test_the_profile_is_not_applied_without_room_for_its_segment(monkeypatch, tmp_path):
    monkeypatch.setattr(middleware, "SHARED_MEMORY", tmp_path / "absent")
    assert profile_environment({}) == {}


def test_cyclone_gets_its_own_file_unless_the_user_has_one():
    cyclone = {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}
    assert profile_environment(cyclone) == {"CYCLONEDDS_URI": str(middleware.cyclone_path())}
    assert profile_environment({**cyclone, "CYCLONEDDS_URI": "mine.xml"}) == {}
