"""PCD, PLY, .npy and .bin files, as tools and people save them."""

import numpy as np
import pytest
from offline.reading.formats.samples import CLOUD_FILES, LABELS, ROWS, XYZ, npy, pcd, ply
from offline.recordings import open3d

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.formats.pcd import decompress_lzf
from lin_dbscan_ros.offline.reading.sources import open_source

PCD, PLY = pcd("ascii"), ply("ascii")


def read(folder, name, content):
    (folder / name).write_bytes(content)
    (frame,) = open_source(folder / name)
    return frame


@pytest.mark.parametrize("name", CLOUD_FILES)
def test_every_format_gives_the_same_points(tmp_path, name):
    frame = read(tmp_path, name, CLOUD_FILES[name])
    np.testing.assert_array_equal(frame.cloud.xyz(), XYZ)
    assert frame.cloud.shape == ((2, 2) if name.endswith(".pcd") else (1, 4))
    if name.endswith((".pcd", ".ply", "fields.npy")):
        assert frame.truth.tolist() == LABELS


EDITS = {
    "crlf": lambda text: text.replace(b"\n", b"\r\n"),
    "bom": lambda text: b"\xef\xbb\xbf" + text,
    "tabs": lambda text: text.replace(b" ", b"\t"),
    "blank rows": lambda text: text.replace(b"\n", b"\n\n"),
    "spaces around": lambda text: text.replace(b"\n", b"  \n  "),
    "no last newline": lambda text: text.rstrip(),
    "upper case": lambda text: text.upper(),
    "exponents": lambda text: text.replace(b"0.5", b"+5E-1"),
    "comment": lambda text: text.replace(b"20 3 4 5", b"# caf\xe9\n20 3 4 5 # here"),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("name", ["ascii.pcd", "ascii.ply"])
def test_text_as_editors_save_it_gives_the_clean_result(tmp_path, name, edit):
    frame = read(tmp_path, name.upper(), EDITS[edit](CLOUD_FILES[name]))
    np.testing.assert_array_equal(frame.cloud.xyz(), XYZ)


def test_pcd_of_version_5_needs_only_columns_and_points(tmp_path):
    frame = read(tmp_path, "a.pcd", b"COLUMNS label x y z\nPOINTS 4\nDATA ascii\n" + ROWS.encode())
    np.testing.assert_array_equal(frame.cloud.xyz(), XYZ)


def test_padding_after_binary_pcd_data_is_not_points(tmp_path):
    frame = read(tmp_path, "a.pcd", pcd("binary") + bytes(3900))
    np.testing.assert_array_equal(frame.cloud.xyz(), XYZ)


def test_doubles_keep_their_precision(tmp_path):
    text = PLY.replace(b"float", b"double").replace(b"3 4 5", b"5400000.01 4 5")
    assert read(tmp_path, "a.ply", text).cloud.x[0, 2] == 5400000.01


def test_element_before_the_vertices_is_passed_over(tmp_path):
    content = ply("binary_little_endian").replace(b"end_header\n", b"end_header\n12345678")
    content = content.replace(b"comment a square", b"element camera 2\nproperty float f")
    np.testing.assert_array_equal(read(tmp_path, "a.ply", content).cloud.xyz(), XYZ)


REFUSED = [
    ("a.pcd", b"", "empty"),
    ("a.pcd", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ("a.pcd", PCD.replace(b"\n", b"\r"), "end in CR alone"),
    ("a.pcd", PLY, "PCD header"),
    ("a.pcd", PCD.replace(b"y z", b"y w"), "no z field"),
    ("a.pcd", PCD.replace(b"label", b"x"), "two fields called x"),
    ("a.pcd", PCD.replace(b"SIZE 4", b"SIZE"), "4 FIELDS but 3 of SIZE"),
    ("a.pcd", PCD.replace(b"SIZE 4", b"SIZE 3"), "SIZE '3'"),
    ("a.pcd", PCD.replace(b"POINTS 4", b"POINTS 5"), "5 POINTS, but is 2 × 2"),
    ("a.pcd", PCD.replace(b"WIDTH 2", b"WIDTH -2"), "WIDTH is '-2'"),
    ("a.pcd", PCD.replace(b"ascii", b"zip"), "DATA is 'zip'"),
    ("a.pcd", PCD.replace(b"0.5", b"0,5"), "point 1 .* such as -1.5"),
    ("a.pcd", PCD.replace(b"3 4 5", b"3 4"), "point 3 .* 4 numbers"),
    ("a.pcd", PCD + b"1 1 1 1\n", "more rows than the 4"),
    ("a.pcd", PCD[:-15], "promises 4 points and has 3"),
    ("a.pcd", pcd("binary")[:-1], "cut short"),
    ("a.pcd", pcd("binary_compressed")[:-1], "cut short"),
    ("a.ply", PCD, "the line 'ply'"),
    ("a.ply", PLY.replace(b"element vertex", b"element point"), "no vertex element"),
    ("a.ply", PLY.replace(b"float z", b"half z"), "not PLY: 'property half z'"),
    ("a.ply", PLY.replace(b"uint label", b"list uchar int label"), "has a list"),
    ("a.ply", ply("binary_big_endian")[:-20], "cut short"),
    ("a.npy", PCD, "not an array saved by numpy.save"),
    ("a.npy", npy(XYZ)[:-1], "cut short"),
    ("a.npy", npy(XYZ[:, :2]), r"shape is \(4, 2\)"),
    ("a.npy", npy(np.zeros((3, 100))), r"shape is \(3, 100\)"),
    ("a.npy", npy(XYZ.astype(object)), "unsafe to load"),
    ("a.npy", npy(XYZ.astype(complex)), "not plain numbers"),
    ("a.bin", bytes(range(1, 21)), "not a KITTI scan"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSED, ids=[row[2] for row in REFUSED])
def test_bad_file_is_refused_in_one_line_with_its_name_and_the_cause(
    tmp_path, name, content, cause
):
    with pytest.raises(InputError, match=f"{name}: .*{cause}") as refusal:
        read(tmp_path, name, content)
    assert "\n" not in str(refusal.value)


def test_lzf_copies_may_overlap_themselves_and_be_long():
    # "ab"; 4 bytes from 2 back; 9 + 1 bytes from 1 back.
    packed = b"\x01ab" + b"\x40\x01" + b"\xe0\x01\x00"
    assert decompress_lzf(packed, 16).tobytes() == b"ababab" + b"b" * 10


@pytest.mark.parametrize(
    ("packed", "size"),
    [(b"\x02ab", 3), (b"\x01ab", 1), (b"\x01ab", 3), (b"\x00a\x20\x01", 4), (b"\x00a\xe0", 10)],
    ids=["reads past", "writes past", "too little", "copies from before", "ends in a copy"],
)
def test_lzf_that_leaves_its_arrays_is_refused(packed, size):
    with pytest.raises(InputError, match="damaged"):
        decompress_lzf(packed, size)


def test_public_pcd_files_read_as_pypcd4_reads_them(data):
    pypcd4 = pytest.importorskip("pypcd4")
    paths = [
        *data.glob("formats/pypcd4/*.pcd"),
        *data.glob("lidar/*"),
        data / "tabletop/test26.pcd",
    ]
    for path in paths:
        (frame,) = open_source(path)
        if len(frame.cloud):
            expected = pypcd4.PointCloud.from_path(path).numpy(("x", "y", "z"))
            np.testing.assert_array_equal(frame.cloud.xyz(), expected, path.name)


def test_public_pcd_and_ply_files_read_as_open3d_reads_them(data):
    read_cloud = open3d().io.read_point_cloud
    for path in [
        *data.glob("formats/ply/*"),
        *data.glob("formats/pcl/[!b]*"),
        *data.glob("*/*/bun*"),
    ]:
        (frame,) = open_source(path)
        expected = np.asarray(read_cloud(str(path)).points)
        np.testing.assert_allclose(frame.cloud.xyz(), expected, 1e-6, err_msg=path.name)
