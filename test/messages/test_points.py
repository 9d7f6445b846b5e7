"""Every driver's layout and quirk gives the labels of a clean cloud."""

from array import array

import numpy as np
import pytest
from messages.cameras import HEIGHT, KINECT, PAPER, WIDTH, XYZ, changed, labels, point_cloud, room

from lin_dbscan_ros import InputError, Segmenter
from lin_dbscan_ros.messages.points import read_cloud, read_field

ROOM = room()
HOLES = np.isnan(ROOM[..., :1])
X_FORWARD = ROOM[..., [2, 0, 1]] * np.float32([1, -1, -1])
FLOAT64 = {"x": ("f8", 0), "y": ("f8", 8), "z": ("f8", 16)}


def assert_clean(message, clean=ROOM):
    for params in (PAPER, KINECT):
        expected = labels(clean, params)
        assert max(expected) >= 1
        assert labels(read_cloud(message), params) == expected


def with_fields(message, **changes):
    return changed(message, fields=[changed(field, **changes) for field in message.fields])


def test_depth_image_proc_and_openni2_with_16_bytes_a_point():
    assert_clean(point_cloud(ROOM))


def test_depth_image_proc_and_openni2_with_32_bytes_and_rgb_at_16():
    assert_clean(point_cloud(ROOM, {**XYZ, "rgb": ("f4", 16)}, 32))


@pytest.mark.parametrize(("extra", "step"), [({}, 16), ({"rgb": ("f4", 16)}, 20)])
def test_realsense_and_orbbec_leave_out_points_with_no_reading(extra, step):
    present = ~HOLES.ravel()
    message = point_cloud(ROOM.reshape(-1, 3)[present], {**XYZ, **extra}, step, is_dense=True)
    assert labels(read_cloud(message)) == np.array(labels(ROOM))[present].tolist()


def test_ordered_realsense_has_zeros_for_no_reading():
    assert_clean(point_cloud(np.where(HOLES, 0, ROOM), {**XYZ, "rgb": ("f4", 16)}, 20))


@pytest.mark.parametrize(("extra", "step"), [({}, 16), ({"rgb": ("f4", 16)}, 32)])
def test_azure_kinect_has_nan_for_no_reading(extra, step):
    assert_clean(point_cloud(ROOM, {**XYZ, **extra}, step))


def test_zed_is_x_forward_with_rgb_at_12():
    assert_clean(point_cloud(X_FORWARD, {**XYZ, "rgb": ("f4", 12)}), X_FORWARD)


def test_gazebo_has_infinities_and_is_x_forward_under_an_optical_name():
    infinities = np.float32([np.inf, -np.inf, np.inf])
    message = point_cloud(np.where(HOLES, infinities, X_FORWARD), {**XYZ, "rgb": ("f4", 16)}, 24)
    message.header.frame_id = "camera_depth_optical_frame"
    assert_clean(message, X_FORWARD)
    assert Segmenter(KINECT).segment(read_cloud(message)).ground.up[2] > 0.99


def test_velodyne_has_22_bytes_a_point_and_so_unaligned_fields():
    extra = {"intensity": ("f4", 12), "ring": ("u2", 16), "time": ("f4", 18)}
    assert_clean(point_cloud(ROOM, {**XYZ, **extra}, 22))


def test_livox_has_26_bytes_a_point_and_so_unaligned_fields():
    extra = {"intensity": ("f4", 12), "tag": ("u1", 16), "line": ("u1", 17), "t": ("f8", 18)}
    assert_clean(point_cloud(ROOM, {**XYZ, **extra}, 26))


def test_ouster_has_zeros_in_48_bytes_and_says_is_dense_all_the_same():
    extra = {"intensity": ("f4", 16), "t": ("u4", 20), "ring": ("u2", 26), "range": ("u4", 32)}
    assert_clean(point_cloud(np.where(HOLES, 0, ROOM), {**XYZ, **extra}, 48, is_dense=True))


def test_is_dense_is_not_trusted_over_nan():
    assert_clean(point_cloud(ROOM, is_dense=True))


def test_one_nan_coordinate_is_enough_for_no_reading():
    assert_clean(point_cloud(np.where(HOLES, np.float32([0.1, 0.1, np.nan]), ROOM)))


@pytest.mark.parametrize("padding", [1, 16, 100])
def test_padded_rows(padding):
    assert_clean(point_cloud(ROOM, row_padding=padding))


def test_padded_rows_whose_last_has_no_padding():
    message = point_cloud(ROOM, row_padding=12)
    assert_clean(changed(message, data=message.data[:-12]))


@pytest.mark.parametrize("padding", [0, 8])
def test_a_row_step_of_0(padding):
    assert_clean(point_cloud(ROOM, row_padding=padding, row_step=0))


@pytest.mark.parametrize("stale", [WIDTH, 8 * WIDTH, 32 * WIDTH, 16 * WIDTH * HEIGHT])
def test_a_stale_row_step(stale):
    assert_clean(point_cloud(ROOM, row_step=stale))
    flat = ROOM.reshape(-1, 3)
    assert_clean(point_cloud(flat, row_step=stale), flat)


def test_spare_bytes_after_the_last_point():
    message = point_cloud(ROOM)
    assert_clean(changed(message, data=message.data + bytes(HEIGHT * 16)))


def test_fields_out_of_order():
    layout = {"z": ("f4", 4), "label": ("u4", 0), "x": ("f4", 17), "y": ("f4", 8)}
    assert_clean(point_cloud(ROOM, layout, 21))


def test_fields_of_mixed_types():
    assert_clean(point_cloud(ROOM, {"x": ("f4", 0), "y": ("f8", 4), "z": ("f4", 12)}))


def test_integer_coordinates():
    layout = {"x": ("i1", 0), "y": ("i2", 1), "z": ("u4", 3)}
    xyz = np.array([[-1, -300, 70_000], [5, 6, 7]])
    assert read_cloud(point_cloud(xyz, layout, 7)).xyz().tolist() == xyz.tolist()


@pytest.mark.parametrize("count", [0, WIDTH * HEIGHT])
def test_a_count_of_0_or_of_the_number_of_points(count):
    assert_clean(with_fields(point_cloud(ROOM), count=count))


def test_float64():
    assert_clean(point_cloud(ROOM, FLOAT64, 24))


def test_float64_keeps_the_precision_of_map_coordinates():
    xyz = np.array([[5e6 + 0.01, 0, 1], [5e6 + 0.24, 0, 1]])  # One and the same in float32.
    assert labels(read_cloud(point_cloud(xyz, FLOAT64, 24))) == [0, 1]


@pytest.mark.parametrize(("layout", "step"), [(XYZ, 16), (FLOAT64, 24)])
def test_truly_big_endian(layout, step):
    assert_clean(point_cloud(ROOM, layout, step, ">"))


@pytest.mark.parametrize(("layout", "step"), [(XYZ, 16), (FLOAT64, 24)])
def test_is_bigendian_set_on_little_endian_data(layout, step):
    assert_clean(point_cloud(ROOM, layout, step, is_bigendian=True))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("blank", [0, np.nan, np.inf])
def test_the_byte_order_is_found_when_few_points_are_readings(order, blank):
    xyz = np.full_like(ROOM, blank)
    xyz[30, 11:14] = ROOM[30, 11:14]
    cloud = read_cloud(point_cloud(xyz, order=order, is_bigendian=True))
    np.testing.assert_array_equal(cloud.xyz(), xyz.reshape(-1, 3))


@pytest.mark.parametrize("height", [0, 1])
def test_an_empty_cloud_with_a_point_step_of_0_and_no_fields(height):
    message = point_cloud(ROOM, height=height, width=0, point_step=0, fields=[], data=b"")
    assert labels(read_cloud(message)) == labels(read_cloud(message), KINECT) == []


def test_one_stray_point_at_1e30_changes_no_other_label():
    xyz = ROOM.copy()
    xyz[-1, -1] = 1e30
    for params in (PAPER, KINECT):
        assert labels(read_cloud(point_cloud(xyz)), params)[:-1] == labels(ROOM, params)[:-1]


@pytest.mark.parametrize("holder", [lambda data: array("B", data), bytearray, memoryview, list])
def test_data_may_come_in_any_container(holder):
    message = point_cloud(ROOM)
    assert_clean(changed(message, data=holder(message.data)))


def test_the_cloud_is_a_view_with_the_messages_shape_stamp_and_frame():
    message = point_cloud(ROOM)
    cloud = read_cloud(message)
    assert np.shares_memory(cloud.z, np.frombuffer(message.data, np.uint8))
    assert (cloud.shape, cloud.stamp_ns, cloud.frame_id) == ((48, 64), 12_000_000_034, "camera")


def test_another_field_is_read_by_name():
    data = np.array([(1, 2, 3, 20), (4, 5, 6, 30)], ">f4,>f4,>f4,>u4").tobytes()
    message = point_cloud(ROOM[0, :2], {**XYZ, "label": ("u4", 12)}, order=">", data=data)
    assert read_field(message, "label").tolist() == [[20, 30]]
    assert read_field(message, "ring") is None


GOOD = point_cloud(ROOM)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (changed(GOOD, data=GOOD.data[:-1]), "cut short: 49,151 bytes"),
        (changed(GOOD, data=b""), "cut short"),
        (changed(GOOD, fields=GOOD.fields[:2]), r"no z field, only \['x', 'y'\]"),
        (with_fields(GOOD, datatype=9), "unknown datatype 9"),
        (with_fields(GOOD, offset=0), "overlap"),
        (with_fields(GOOD, datatype=8), "overlap"),
        (changed(GOOD, point_step=0), "does not fit its point_step, 0"),
        (changed(GOOD, point_step=11), "z field at offset 8 does not fit"),
        (changed(GOOD, height=0), "49,152 bytes of data, but a size of 64×0"),
        (changed(GOOD, data=GOOD.data + b"?", row_step=0), "rows cannot be found"),
        (changed(GOOD, width=2**32 - 1, height=2**32 - 1), "the limit is 50,000,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_cloud_that_cannot_be_read_is_refused_with_the_cause(message, cause):
    with pytest.raises(InputError, match=f"the cloud cannot be read: .*{cause}"):
        read_cloud(message)


def test_a_recorded_26_byte_cloud_reads_as_numpy_reads_it(data):
    serialization = pytest.importorskip("rclpy.serialization")
    raw = (data / "bags" / "cloudini_dds_message.bin").read_bytes()
    kind = pytest.importorskip("sensor_msgs.msg").PointCloud2
    message = serialization.deserialize_message(raw, kind)
    expected = np.frombuffer(message.data, [("xyz", "<f4", 3), ("rest", "V14")])["xyz"]
    cloud = read_cloud(message)
    np.testing.assert_array_equal(cloud.xyz(), expected)
    assert np.count_nonzero(~Segmenter(PAPER).segment(cloud).valid) == 4578


def test_a_cloud_made_by_sensor_msgs_py_gives_the_same_points():
    reference = pytest.importorskip("sensor_msgs_py.point_cloud2")
    message = reference.create_cloud_xyz32(reference.Header(), ROOM.reshape(-1, 3))
    np.testing.assert_array_equal(read_cloud(message).xyz(), ROOM.reshape(-1, 3))


@pytest.mark.parametrize(("name", "kind"), [("rgb", "f4"), ("rgba", "u4")])
def test_colours_are_a_view_of_the_message(name, kind):
    layout = {"x": ("f4", 0), "y": ("f4", 4), "z": ("f4", 8), name: (kind, 12)}
    data = np.float32([1, 2, 3]).tobytes() + bytes([0x30, 0x20, 0x10, 0])
    cloud = read_cloud(point_cloud(np.ones((1, 3)), layout, data=data))
    assert cloud.rgb.tolist() == [[0x102030]]
    assert np.shares_memory(cloud.rgb, np.frombuffer(data, np.uint8))


def test_a_colour_field_that_does_not_fit_loses_no_frame():
    layout = {"x": ("f4", 0), "y": ("f4", 4), "z": ("f4", 8), "rgb": ("f4", 16)}
    assert read_cloud(point_cloud(np.ones((2, 3)), layout)).rgb is None


def test_a_cloud_in_millimetres_is_scaled():
    message = point_cloud(np.array([[500, -250, 2000]]))
    assert read_cloud(message, 1000).xyz().tolist() == [[0.5, -0.25, 2]]
