"""The table of outputs."""

from dataclasses import replace

import numpy as np
from messages.outputs.scenes import brick_and_point

from lin_dbscan_ros.messages.outputs import OUTPUTS, messages_of


def names(result, wanted=OUTPUTS):
    return {output.name for output, _ in messages_of(result, wanted)}


def test_a_doubted_frame_sends_nothing_that_a_robot_steers_by():
    result = brick_and_point({"legs.enabled": True})
    assert names(result) >= {"obstacles", "people", "detections"}
    assert names(replace(result, doubt="covered")) == {
        "labelled_points",
        "object_points",
        "label_image",
        "markers",
    }


def test_only_the_wanted_outputs_are_built():
    assert names(brick_and_point(), OUTPUTS[:1]) == {"obstacles"}


def test_a_doubted_frame_that_blocks_the_unseen_directions_sends_them_as_obstacles():
    result = brick_and_point()
    result.navigation.local.blocked = np.array([[0.5, 0, 0]])
    result = replace(result, doubt="covered")
    assert "obstacles" in names(result) and "detections" not in names(result)
    assert result.obstacle_points()[-1].tolist() == [0.5, 0, 0]
