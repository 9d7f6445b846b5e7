"""compressedDepth, as PNG and as RVL."""

import io
import struct
import zlib

import numpy as np
import pytest
from messages.cameras import camera_info, changed, compressed, labels, millimetres, png, room, rvl

from lin_dbscan_ros import InputError
from lin_dbscan_ros.messages.compressed_depth import decompress
from lin_dbscan_ros.messages.depth import read_depth
from lin_dbscan_ros.messages.png import decode_png, encode_png

DEPTHS = millimetres()
NOISE = np.random.default_rng(0).choice(np.uint16([0, 1, 255, 256, 32767, 32768, 65535]), (9, 13))
RVL = "16UC1; compressedDepth rvl"


@pytest.mark.parametrize(
    "message",
    [
        pytest.param(compressed(png(DEPTHS)), id="png"),
        pytest.param(compressed(png(DEPTHS), "16UC1; compressedDepth"), id="png from Humble"),
        pytest.param(compressed(rvl(DEPTHS), RVL), id="rvl"),
        pytest.param(
            changed(compressed(b"", "16UC1; png compressed "), data=png(DEPTHS)), id="no header"
        ),
    ],
)
def test_compressed_depth_gives_the_points_and_labels_of_its_cloud(message):
    cloud = read_depth(message, camera_info())
    np.testing.assert_array_equal(cloud.xyz(), room().reshape(-1, 3))
    assert labels(cloud) == labels(room())


@pytest.mark.parametrize(("codec", "encode"), [("png", png), ("rvl", rvl)])
def test_32fc1_is_coded_as_inverse_depth(codec, encode):
    # With a quantisation of 100 and a reach of 10 m, the code is 10100 / depth - 1009.
    codes = np.uint16([[0, 9091, 4041]])
    message = compressed(encode(codes), f"32FC1; compressedDepth {codec}", (10100, -1009))
    np.testing.assert_array_equal(decompress(message), [[np.nan, 1.0, 2.0]])


@pytest.mark.parametrize("method", range(5))
def test_each_png_row_filter_is_undone(method):
    np.testing.assert_array_equal(decode_png(memoryview(png(NOISE, method))), NOISE)


def test_pillow_reads_our_png_and_we_read_its():
    pillow, file = pytest.importorskip("PIL.Image"), io.BytesIO()
    np.testing.assert_array_equal(pillow.open(io.BytesIO(encode_png(NOISE))), NOISE)
    pillow.fromarray(DEPTHS).save(file, "PNG")
    np.testing.assert_array_equal(decode_png(file.getbuffer()), DEPTHS)


def test_a_recorded_png_reads_as_in_pillow(data):
    path = data / "depth" / "people_pairs" / "person_standing_depth0.png"
    expected = pytest.importorskip("PIL.Image").open(path)
    np.testing.assert_array_equal(decode_png(memoryview(path.read_bytes())), expected)


def test_rvl_worked_on_paper():
    # One blank, two readings; +5 is coded as 10, in the nibbles A 1; -2 as 3; one blank, none.
    stream = struct.pack("<III", 4, 1, 0x12A13100)
    assert decompress(compressed(stream, RVL)).tolist() == [[0, 5, 3, 0]]


@pytest.mark.parametrize("values", [NOISE, NOISE * 0, NOISE | 1, NOISE.view(np.int16)])
def test_rvl_takes_any_step_and_any_run(values):
    np.testing.assert_array_equal(decompress(compressed(rvl(values), RVL)), values.view(np.uint16))


PNG = png(DEPTHS)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (compressed(b"\xff\xd8\xff", "rgb8; jpeg compressed bgr8"), "not compressedDepth"),
        (changed(compressed(b""), data=b""), "holds no PNG"),
        (compressed(PNG[:-20]), "PNG is cut short"),
        (compressed(PNG[:8] + PNG[33:]), "PNG has no header"),
        (compressed(PNG[:60] + b"??" + PNG[62:]), "a checksum is wrong"),
        (compressed(png(DEPTHS, bits=8)), "not a depth image"),
        (compressed(png(DEPTHS, size=(64, 49))), "does not hold the 64×49 pixels"),
        (compressed(png(DEPTHS, size=(5000, 5000))), "the limit is 16,777,216"),
        (compressed(png(DEPTHS, packed=b"junk")), "PNG is damaged"),
        (compressed(png(DEPTHS, packed=zlib.compress(bytes(10**6)))), "does not hold"),
        (compressed(png(DEPTHS, packed=zlib.compress(b"\5" * 48 * 129))), "unknown filter"),
        (compressed(PNG, "32FC1; compressedDepth png"), "impossible depth terms"),
        (compressed(b"", RVL), "RVL is cut short"),
        (compressed(rvl(DEPTHS)[:-8], RVL), "does not hold the 64×48 pixels"),
        (compressed(struct.pack("<III", 2, 1, 0x30000000), RVL), "does not hold the 2×1"),
        (compressed(struct.pack("<II", 2, 1) + b"\xff" * 64, RVL), "does not hold the 2×1"),
        (compressed(struct.pack("<III", 5000, 5000, 0), RVL), "the limit is 16,777,216"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_image_is_refused_with_the_cause(message, cause):
    with pytest.raises(InputError, match=f"the depth image cannot be read: .*{cause}"):
        read_depth(message, camera_info())
