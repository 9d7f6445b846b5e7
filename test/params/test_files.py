"""Which sections of a parameter file are for which node."""

import pytest

from lin_dbscan_ros.params.files import mismatch, read_file


def file_of(folder, sections):
    lines = [f"{key}: {{ros__parameters: {{gamma: {gamma}}}}}" for key, gamma in sections.items()]
    (folder / "a.yaml").write_text("\n".join(lines))
    return folder / "a.yaml"


@pytest.mark.parametrize(
    ("node", "gamma"), [("/a/lin_dbscan", 2), ("/b/lin_dbscan", 3), ("/c/lin_dbscan", 1)]
)
def test_a_robot_gets_its_own_section_or_the_general_one(tmp_path, node, gamma):
    path = file_of(tmp_path, {"/**": 1, "/a/lin_dbscan": 2, "/b/**": 3})
    assert read_file(path, node) == {"gamma": gamma}


@pytest.mark.parametrize(
    ("key", "matches"),
    [("/**", True), ("/*/lin_dbscan", True), ("lin_dbscan", False), ("/b/**", False)],
)
def test_a_file_that_ros_would_ignore_gets_a_warning(tmp_path, key, matches):
    warning = mismatch(file_of(tmp_path, {key: 1}), "/a/lin_dbscan")
    assert warning == "" if matches else f"for /a/lin_dbscan: its sections are for {key}" in warning
