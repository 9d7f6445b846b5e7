import numpy as np

from lin_dbscan_ros import Cloud, Params, Segmenter

POINTS = np.array([[0, 0, 0.3], [0, 0, 1], [3, 0, 4], [0, 2, 6]], np.float32)


def kept(values, to_target=None):
    params = Params.load("paper").updated({"crop.enabled": True, **values})
    cloud = Cloud(*POINTS.T[:, None], to_target=to_target)
    return (Segmenter(params).segment(cloud).labels >= 0).tolist()


def test_range_is_the_distance_from_the_sensor_and_its_limits_are_inside():
    assert kept({"crop.min_range": 1, "crop.max_range": 5}) == [False, True, True, False]


def test_only_the_inside_of_the_box_is_kept():
    box = {"crop.box_min": [-1, -1, 0.5], "crop.box_max": [1, 3, 9]}
    assert kept(box) == [False, True, False, True]


def test_the_robots_body_is_left_out():
    body = {"crop.body_min": [-0.2, -0.2, 0], "crop.body_max": [0.2, 0.2, 0.4]}
    assert kept(body) == [False, True, True, True]


def test_boxes_are_in_the_target_frame():
    # The camera is 1 m up, so in the base frame the last point is at (6, 0, -1).
    optical_to_base = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 1], [0, 0, 0, 1]], float)
    box = {"crop.box_min": [0.5, -9, 0], "crop.box_max": [9, 9, 2]}
    assert kept(box, optical_to_base) == [False, True, True, False]


def test_a_crop_that_is_off_keeps_everything():
    assert kept({"crop.enabled": False, "crop.max_range": 0.1}) == [True] * 4
