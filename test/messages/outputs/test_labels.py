"""Labelled points, obstacles and the label image."""

import numpy as np
import pytest
from messages.outputs.scenes import (
    IDS,
    POINT_IDS,
    POINTS,
    assert_header,
    brick_and_point,
    nothing,
    segmented,
)

from lin_dbscan_ros.messages.colours import colours
from lin_dbscan_ros.messages.outputs.labels import label_image, labelled_points, obstacles

CLOUD = "sensor_msgs/msg/PointCloud2"
POINT = np.dtype([("xyz", "<f4", 3), ("bgra", "u1", 4), ("label", "<u4")])


def points_of(cloud):
    """Check what RViz, PCL and Nav2 need of a cloud, and read it."""
    assert_header(cloud.header)
    assert [(each.name, each.offset, each.datatype, each.count) for each in cloud.fields] == [
        ("x", 0, 7, 1),
        ("y", 4, 7, 1),
        ("z", 8, 7, 1),
        ("rgb", 12, 7, 1),
        ("label", 16, 6, 1),
    ]
    assert (cloud.point_step, cloud.row_step, cloud.is_bigendian) == (20, 20 * cloud.width, False)
    assert len(cloud.data) == cloud.width * cloud.height * cloud.point_step
    return np.frombuffer(cloud.data, POINT)


def test_labelled_points_keep_the_inputs_points_order_and_shape(decode):
    cloud = decode(labelled_points(brick_and_point()), CLOUD)
    assert (cloud.height, cloud.width, cloud.is_dense) == (2, 7, False)
    np.testing.assert_array_equal(points_of(cloud)["xyz"], POINTS.reshape(-1, 3))
    assert points_of(cloud)["label"].tolist() == POINT_IDS


def test_rgb_is_the_colour_of_the_id_packed_as_0x00rrggbb(decode):
    bgra = points_of(decode(labelled_points(brick_and_point()), CLOUD))["bgra"]
    assert bgra[:, 2::-1].tolist() == colours(POINT_IDS).tolist()
    assert not bgra[:, 3].any()


def test_float64_points_go_out_as_float32_for_rviz(decode):
    cloud = decode(labelled_points(segmented([[0.1, 0.2, 0.3]])), CLOUD)
    assert points_of(cloud)["xyz"].tolist() == np.float32([[0.1, 0.2, 0.3]]).tolist()


@pytest.mark.parametrize("build", [labelled_points, obstacles])
def test_an_empty_frame_gives_an_empty_cloud_that_still_has_fields_and_a_step(decode, build):
    assert len(points_of(decode(build(nothing()), CLOUD))) == 0


def test_obstacles_hold_one_point_for_each_occupied_cell(decode):
    cloud = decode(obstacles(brick_and_point()), CLOUD)
    cells = [[x, y, 1] for x in (1, 2, 3) for y in (1, 2)] + [[9, 8, 7]]
    assert (cloud.height, cloud.is_dense) == (1, True)
    assert np.floor(points_of(cloud)["xyz"]).tolist() == cells
    assert points_of(cloud)["label"].tolist() == [IDS[0]] * 6 + [IDS[1]]


def test_noise_is_no_obstacle(decode):
    cloud = decode(obstacles(segmented(POINTS, {"min_cluster_size": 2})), CLOUD)
    assert points_of(cloud)["label"].tolist() == [1] * 6


def test_the_label_image_has_each_pixels_id(decode):
    image = decode(label_image(brick_and_point()), "sensor_msgs/msg/Image")
    assert_header(image.header)
    assert (image.height, image.width, image.step, image.encoding) == (2, 7, 28, "32SC1")
    assert not image.is_bigendian
    assert np.frombuffer(image.data, "<i4").tolist() == POINT_IDS


@pytest.mark.parametrize("shape", [(1, 14, 3), (14, 1, 3)])
def test_an_unorganised_cloud_has_no_label_image(shape):
    assert label_image(segmented(POINTS.reshape(shape))) is None


def test_sensor_msgs_py_reads_what_we_publish():
    reference = pytest.importorskip("sensor_msgs_py.point_cloud2")
    from rclpy.serialization import deserialize_message

    cloud = deserialize_message(bytes(labelled_points(brick_and_point())), reference.PointCloud2)
    points = reference.read_points(cloud, ["z", "label"], skip_nans=True)
    assert points["label"].tolist() == [number for number in POINT_IDS if number]
    assert points["z"].tolist() == [1, 1.5] * 6 + [7]
