"""A depth image gives the labels of the cloud made from it."""

import numpy as np
import pytest
from messages.cameras import (
    KINECT,
    PAPER,
    Message,
    camera_info,
    changed,
    image,
    labels,
    millimetres,
    room,
)

from lin_dbscan_ros import InputError
from lin_dbscan_ros.messages.depth import read_depth, read_intrinsics

MILLIMETRES, INFO = millimetres(), camera_info()
METRES = room()[..., 2].copy()


@pytest.mark.parametrize(
    "message",
    [
        pytest.param(image(MILLIMETRES), id="16UC1"),
        pytest.param(image(MILLIMETRES, "mono16"), id="mono16"),
        pytest.param(image(METRES, "32FC1"), id="32FC1"),
        pytest.param(image(MILLIMETRES.astype(">u2")), id="big-endian 16UC1"),
        pytest.param(image(METRES.astype(">f4"), "32FC1"), id="big-endian 32FC1"),
        pytest.param(image(MILLIMETRES, row_padding=3), id="padded rows"),
        pytest.param(image(MILLIMETRES, step=0), id="a step of 0"),
        pytest.param(image(MILLIMETRES, step=64), id="a step in pixels"),
    ],
)
def test_a_depth_image_gives_the_points_and_labels_of_its_cloud(message):
    cloud = read_depth(message, INFO)
    np.testing.assert_array_equal(cloud.xyz(), room().reshape(-1, 3))
    assert (cloud.shape, cloud.stamp_ns, cloud.frame_id) == ((48, 64), 12_000_000_034, "camera")
    for params in (PAPER, KINECT):
        assert labels(cloud, params) == labels(room(), params)


def test_a_pixel_is_projected_through_the_pinhole():
    info = camera_info((2.0, 4.0, 0.5, -1.0), width=2, height=1)
    cloud = read_depth(image(np.uint16([[1000, 2000]])), info)
    assert cloud.xyz().tolist() == [[-0.25, 0.25, 1.0], [0.5, 0.5, 2.0]]


def test_zero_negative_and_infinite_depths_are_no_reading():
    values = np.float32([[0, -1, np.inf, -np.inf, np.nan, 1]])
    cloud = read_depth(image(values, "32FC1"), camera_info(width=6, height=1))
    assert labels(cloud) == [-1, -1, -1, -1, -1, 0]


def test_an_empty_image_is_an_empty_cloud():
    assert len(read_depth(image(MILLIMETRES, width=0, height=0, data=b""), INFO)) == 0


def test_p_wins_over_k_and_k_serves_where_p_is_blank():
    other = camera_info((100, 101, 30, 20))
    assert read_intrinsics(changed(INFO, p=other.p), (48, 64)) == (100, 101, 30, 20)
    assert read_intrinsics(changed(other, p=[0] * 12), (48, 64)) == (100, 101, 30, 20)


def test_a_ros1_camera_info_has_capitals():
    info = camera_info((100, 101, 30, 20))
    info.K, info.P = vars(info).pop("k"), vars(info).pop("p")
    assert read_intrinsics(info, (48, 64)) == (100, 101, 30, 20)


def test_binning_and_a_region_of_interest_move_the_lens():
    roi = Message(x_offset=20, y_offset=40, width=128, height=192)
    info = camera_info((500, 500, 320, 240), width=640, height=480, binning_x=2, binning_y=4)
    assert read_intrinsics(changed(info, roi=roi), (48, 64)) == (250, 125, 150, 50)


def test_a_camera_info_with_no_size_is_taken_to_fit():
    assert read_intrinsics(camera_info((9, 9, 1, 1), width=0, height=0), (48, 64)) == (9, 9, 1, 1)


@pytest.mark.parametrize(
    ("message", "info", "cause"),
    [
        (image(MILLIMETRES, "rgb8"), INFO, "encoding is 'rgb8', not one of depth"),
        (image(MILLIMETRES, "32FC1"), INFO, "cut short"),
        (image(MILLIMETRES, width=0), INFO, "but a size of 0×48"),
        (image(MILLIMETRES, width=2**31), INFO, "the limit is"),
        (image(MILLIMETRES), camera_info((0, 0, 0, 0)), "not calibrated"),
        (image(MILLIMETRES), camera_info((50, 50, np.nan, 0)), "not calibrated"),
        (image(MILLIMETRES), camera_info(width=128, height=96), "describes a 128×96 image"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_image_that_cannot_be_read_is_refused_with_the_cause(message, info, cause):
    with pytest.raises(InputError, match=cause):
        read_depth(message, info)


VGA, QVGA = (525, 525, 319.5, 239.5), (277, 277, 160, 120)


def vga_info(k, p, **changes):
    return camera_info(k, p=camera_info(p).p, width=640, height=480, **changes)


@pytest.mark.parametrize(("k", "p"), [(VGA, QVGA), (QVGA, VGA), (VGA, (1050, 1050, 640, 360))])
def test_of_k_and_p_the_one_that_fits_the_image_is_used(k, p):
    assert read_intrinsics(vga_info(k, p), (480, 640)) == VGA


def test_rectifying_a_wide_lens_may_change_the_focal_length():
    wide = (300, 300, 320, 240)
    assert read_intrinsics(vga_info(VGA, wide, d=[-0.4, 0.1]), (480, 640)) == wide


@pytest.mark.parametrize(
    ("k", "p", "cause"),
    [(QVGA, QVGA, "that of about 320×240"), (VGA, (277, 277, 320, 240), "525 in K and 277 in P")],
)
def test_a_lens_that_cannot_be_told_is_refused_with_the_option(k, p, cause):
    with pytest.raises(InputError, match=f"{cause}.*--intrinsics"):
        read_intrinsics(vga_info(k, p, d=[0] * 5), (480, 640))


def test_a_depth_scale_replaces_the_unit_of_the_encoding():
    cloud = read_depth(image(np.full((48, 64), 6000, np.uint16)), INFO, 4000)
    assert (cloud.z == 1.5).all()
