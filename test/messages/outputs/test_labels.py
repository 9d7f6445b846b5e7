"""Labelled points, obstacles and the label image."""

from dataclasses import replace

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
from lin_dbscan_ros.messages.outputs.labels import (
    label_image,
    labelled_points,
    object_points,
    obstacles,
)

CLOUD = "sensor_msgs/msg/PointCloud2"
POINT = [("xyz", "<f4", 3), ("bgra", "u1", 4), ("label", "<u4")]
FIELDS = [("x", 0, 7), ("y", 4, 7), ("z", 8, 7), ("rgb", 12, 7), ("label", 16, 6), ("kind", 20, 2)]


def points_of(cloud):
    """Check what RViz, PCL and Nav2 need of a cloud, and read it. Not all have a `kind`."""
    assert_header(cloud.header)
    fields = [(each.name, each.offset, each.datatype) for each in cloud.fields]
    assert fields in (FIELDS, FIELDS[:5]) and {each.count for each in cloud.fields} == {1}
    step = 4 * len(fields)
    assert (cloud.point_step, cloud.row_step, cloud.is_bigendian) == (
        step,
        step * cloud.width,
        False,
    )
    assert len(cloud.data) == cloud.width * cloud.height * cloud.point_step
    return np.frombuffer(cloud.data, [*POINT, ("kind", "<u4")] if step == 24 else POINT)


def with_a_wall(result):
    return replace(result, clusters=replace(result.clusters, kind=np.uint8([5, 6])))


def test_labelled_points_keep_the_inputs_points_order_and_shape(decode):
    cloud = decode(labelled_points(brick_and_point()), CLOUD)
    assert (cloud.height, cloud.width, cloud.is_dense) == (2, 7, False)
    np.testing.assert_array_equal(points_of(cloud)["xyz"], POINTS.reshape(-1, 3))
    assert points_of(cloud)["label"].tolist() == POINT_IDS


def test_rgb_is_the_colour_of_the_id_packed_as_0x00rrggbb(decode):
    bgra = points_of(decode(labelled_points(brick_and_point()), CLOUD))["bgra"]
    assert bgra[:, 2::-1].tolist() == colours(POINT_IDS).tolist()
    assert not bgra[:, 3].any()


def test_each_point_has_its_kind_and_a_wall_is_nearly_grey(decode):
    points = points_of(decode(labelled_points(with_a_wall(brick_and_point())), CLOUD))
    assert points["kind"].tolist() == [5] * 12 + [0, 6]
    assert np.ptp(points["bgra"][-1, :3]) < 50 < np.ptp(points["bgra"][0, :3])


def test_object_points_are_the_objects_alone_in_the_cameras_colours(decode):
    result = with_a_wall(brick_and_point())
    rgb = (0xFF102030 + np.arange(14)).astype(">u4").reshape(2, 7)
    coloured = replace(result, cloud=replace(result.cloud, rgb=rgb))
    points = points_of(decode(object_points(coloured), CLOUD))
    assert points["xyz"].tolist() == POINTS.reshape(-1, 3)[:12].tolist()
    assert points["bgra"].tolist() == [[0x30 + k, 0x20, 0x10, 0] for k in range(12)]
    assert points["label"].tolist() == [IDS[0]] * 12
    plain = points_of(decode(object_points(result), CLOUD))
    assert plain["bgra"][0, 2::-1].tolist() == colours([IDS[0]])[0].tolist()


def test_float64_points_go_out_as_float32_for_rviz(decode):
    cloud = decode(labelled_points(segmented([[0.1, 0.2, 0.3]])), CLOUD)
    assert points_of(cloud)["xyz"].tolist() == np.float32([[0.1, 0.2, 0.3]]).tolist()


@pytest.mark.parametrize("build", [labelled_points, obstacles, object_points])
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
