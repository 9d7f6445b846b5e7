"""Several sensors in one set of parameters."""

import pytest

from lin_dbscan_ros import InputError, Params
from lin_dbscan_ros.params import split_known
from lin_dbscan_ros.params.files import format_file

ROBOT = """
/**:
  ros__parameters:
    gamma: 0.04
    min_pts: 2
    front: {depth: /front/image, timeout: 0.5, crop: {max_range: 4}}
    lidar: {preset: lidar, min_cluster_size: 7}
    sensors: [front, lidar]
"""


@pytest.fixture
def robot(tmp_path):
    (tmp_path / "robot.yaml").write_text(ROBOT)
    return Params.load(tmp_path / "robot.yaml")


def test_a_sensor_has_the_shared_values_then_its_presets_then_its_own(robot):
    front, lidar = map(robot.of_sensor, robot.sensors)
    assert (front.gamma, front.timeout, front.crop.max_range) == (0.04, 0.5, 4.0)
    assert (lidar.min_pts, lidar.sensor.model, lidar.min_cluster_size) == (2, "lidar", 7)
    assert lidar.gamma == Params.load("lidar").gamma
    assert (robot.crop.max_range, lidar.timeout) == (20.0, 3.0)


def test_only_the_topics_that_were_set_are_given(robot):
    assert robot.topics_of("front") == ("", "/front/image", "")


def test_a_shared_change_reaches_the_sensors_that_have_no_value_of_their_own(robot):
    changed = robot.updated({"timeout": 9})
    assert [changed.of_sensor(name).timeout for name in changed.sensors] == [0.5, 9.0]


def test_a_written_file_reads_back_the_same_and_has_no_empty_list(tmp_path, robot):
    (tmp_path / "again.yaml").write_text(format_file(robot.values()))
    assert Params.load(tmp_path / "again.yaml") == robot
    assert "[]" not in format_file(Params().values())


@pytest.mark.parametrize("empty", [[], [""]])
def test_a_sensors_values_go_when_it_goes(robot, empty):
    assert robot.updated({"sensors": empty}) == Params().updated({"gamma": 0.04, "min_pts": 2})


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"sensors": "front"}, "sensors must be a list of names"),
        ({"sensors": ["a", "a"]}, "'a' is listed twice"),
        ({"sensors": ["front/left"]}, "'front/left' is no name"),
        ({"sensors": ["ground"], "ground.enabled": False}, "'ground' already names parameters"),
        ({"front.gamma": 0}, "front.gamma must be from"),
        ({"front.gama": 0.1}, "did you mean 'front.gamma'"),
        ({"rear.gamma": 0.1}, "is 'rear' in `sensors`"),
        ({"front.autostart": False}, "all sensors share 'autostart'"),
        ({"front.preset": "sonar"}, "sensor front: sonar is neither a file nor a preset"),
        ({"crop.min_range": 5}, r"sensor front: crop.min_range \(5\) must be below"),
        ({"front.target_frame": "base_link"}, "would track in different frames"),
    ],
)
def test_a_bad_value_is_refused_with_the_reason(robot, values, reason):
    with pytest.raises(InputError, match=reason):
        robot.updated(values)


def test_other_nodes_parameters_are_set_aside_with_a_warning():
    ours = {"sensors": ["front"], "front.gamma": 0.1}
    known, (warning,) = split_known({**ours, "use_sim_time": True, "alpha1": 0.2})
    assert known == ours
    assert "'alpha1'" in warning
