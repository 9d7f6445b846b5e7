"""Depth saved as PNG, TIFF or .npy."""

import numpy as np
import pytest
from offline.reading.formats.samples import DEPTH, image, npy

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source

CAMERA = (100, 200, 10, 5)
METRES = (DEPTH / 1000).astype(np.float32)


def read(path, content, **options):
    path.write_bytes(content)
    (frame,) = open_source(path, SourceOptions(intrinsics=CAMERA, **options))
    return frame.cloud


@pytest.mark.parametrize(
    ("name", "save", "scale"),
    [
        ("a.png", lambda: image(DEPTH), None),
        ("a.png", lambda: image(DEPTH * 5), 5000),
        ("a.tiff", lambda: image(DEPTH.astype(">u2"), "TIFF"), None),
        ("a.tif", lambda: image(DEPTH, "TIFF", compression="tiff_lzw"), None),
        ("a.tif", lambda: image(METRES, "TIFF"), None),
        ("a.npy", lambda: npy(DEPTH), None),
        ("a.npy", lambda: npy(DEPTH.astype(np.int64)), None),
        ("a.npy", lambda: npy(DEPTH / 1000), None),
    ],
)
def test_pixel_lies_on_its_ray_at_its_depth(tmp_path, name, save, scale):
    cloud = read(tmp_path / name, save(), depth_scale=scale)
    assert cloud.shape == (20, 20)
    # Row 15, column 0 holds 1300 mm: x = (0 - 10) / 100 × 1.3, y = (15 - 5) / 200 × 1.3.
    np.testing.assert_allclose(cloud.xyz()[300], [-0.13, 0.065, 1.3], 1e-6)


@pytest.mark.parametrize(
    ("save", "cause"),
    [
        (lambda: image(np.zeros((4, 4, 3), np.uint8)), "a picture .* not a depth image"),
        (lambda: image(np.zeros((4, 4), np.uint8)), "a picture .* not a depth image"),
        (lambda: image(np.zeros((4, 4), np.uint8), "JPEG"), "not a PNG or TIFF"),
        (lambda: image(DEPTH)[:60], "cut short"),
        (lambda: image(DEPTH, "TIFF")[:-9], "cannot be decoded"),
        (lambda: image(-DEPTH.astype(np.int32), "TIFF"), "outside 0 to 65535"),
    ],
)
def test_image_that_is_not_depth_is_refused_with_the_cause(tmp_path, save, cause):
    with pytest.raises(InputError, match=f"a.png: .*{cause}"):
        read(tmp_path / "a.png", save())


def test_folder_of_depth_asks_for_intrinsics_at_its_first_image(tmp_path):
    for index in range(3):
        (tmp_path / f"{index}.png").write_bytes(image(DEPTH))
    source = open_source(tmp_path)
    with pytest.raises(InputError, match=r"0\.png: .* --intrinsics FX FY CX CY"):
        list(source)
    assert not source.warnings


def test_public_tiff_gives_the_cloud_that_pcl_made_of_it(data):
    pytest.importorskip("PIL")
    stem = data / "kinect/frame_20121214T142255.814212"
    (depth,) = open_source(f"{stem}_depth.tiff", SourceOptions(intrinsics=(525, 525, 320, 240)))
    (cloud,) = open_source(f"{stem}.pcd")
    np.testing.assert_allclose(depth.cloud.xyz(), cloud.cloud.xyz(), atol=1e-5)
    assert depth.cloud.stamp_ns == cloud.cloud.stamp_ns == 1355494975_814212000
