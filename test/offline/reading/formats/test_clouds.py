"""PCD, PLY, .npy and .bin files, as tools and people save them."""

import re
import struct

import numpy as np
import pytest
from offline.reading.formats.samples import CLOUD_FILES, LABELS, ROWS, XYZ, npy, pcd, ply
from offline.recordings import open3d

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.formats.pcd import decompress_lzf
from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source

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
    "decimal commas": lambda text: re.sub(rb"(\d)\.(\d+ )", rb"\1,\2", text),
    "commas between": lambda text: text.replace(ROWS.encode(), ROWS.replace(" ", ", ").encode()),
    "windows nan": lambda text: text.replace(b"nan nan nan", b"1.#QNAN -1.#IND00 -nan(ind)"),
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


@pytest.mark.parametrize("encoding", ["ascii", "binary", "binary_compressed"])
@pytest.mark.parametrize(
    ("right", "stale", "shape"),
    [
        (b"WIDTH 2", b"WIDTH 320", (1, 4)),
        (b"POINTS 4", b"POINTS 3", (2, 2)),
        (b"POINTS 4", b"POINTS 0", (2, 2)),
    ],
)
def test_the_data_decides_between_points_and_width(tmp_path, encoding, right, stale, shape):
    frame = read(tmp_path, "a.pcd", pcd(encoding).replace(right, stale))
    np.testing.assert_array_equal(frame.cloud.xyz(), XYZ)
    assert frame.cloud.shape == shape


def test_rows_that_were_added_by_hand_are_read_with_a_note(tmp_path):
    (tmp_path / "a.pcd").write_bytes(PCD + b"1 6 7 8\n")
    (frame,) = source = open_source(tmp_path / "a.pcd")
    assert frame.cloud.xyz()[4].tolist() == [6, 7, 8]
    assert "has 4 points, but all 5 rows" in source.notes[0]


def ply_of(encoding, properties, body, before="", after=""):
    lines = "".join(f"property {each}\n" for each in properties.split(","))
    header = f"ply\nformat {encoding} 1.0\n{before}element vertex 3\n{lines}{after}end_header\n"
    return header.encode() + body


POINT, CHANNELS = "float x,float y,float z", "uchar red,uchar green,uchar blue"
PACKED = struct.pack("<I", 0x102030)
ONE = struct.pack("<3f", 1, 2, 3)
RGB_PCD = "FIELDS x y z rgb\nSIZE 4 4 4 4\nTYPE F F F {}\nPOINTS 3\nDATA {}\n"
FACE = "element face 1\nproperty list uchar int vertex_indices\n"
LITTLE = "binary_little_endian"
COLOURED = {
    "packed.pcd": RGB_PCD.format("F", "binary").encode() + (ONE + PACKED) * 3,
    "integer.pcd": RGB_PCD.format("U", "ascii").encode() + b"1 2 3 1056816\n" * 3,
    "integer_as_float.pcd": RGB_PCD.format("F", "ascii").encode() + b"1 2 3 4279246896\n" * 3,
    "float.pcd": RGB_PCD.format("F", "ascii").encode() + b"1 2 3 1.4809146e-39\n" * 3,
    "channels.ply": ply_of(LITTLE, f"{POINT},{CHANNELS}", (ONE + b"\x10\x20\x30") * 3),
    "pcl_packed.ply": ply_of(LITTLE, f"{POINT},{CHANNELS}", (ONE + PACKED) * 3),
    "pcl_packed_text.ply": ply_of("ascii", f"{POINT},{CHANNELS}", b"1 2 3 1056816\n" * 3),
    "lists.ply": ply_of(
        LITTLE,
        f"{POINT},list uchar short seen,{CHANNELS}",
        b"\1abcd" + b"".join(ONE + bytes([k]) + b"ab" * k + b"\x10\x20\x30" for k in range(3)),
        before=FACE,
    ),
    "lists_text.ply": ply_of(
        "ascii",
        f"list uint int seen,{POINT},{CHANNELS}",
        b"1 0\n" + b"2 9 9 1 2 3 16 32 48\n" * 3,
        FACE,
    ),
    "open3d.pts": b"3\r\n" + b"1 2 3 0 16 32 48\r\n" * 3,
    "open3d.xyzrgb": b"1 2 3 0.0627451 0.1254902 0.1882353\n" * 3,
    "cloudcompare.asc": b"//X;Y;Z;R;G;B\n3\n" + b"1.0;2.0;3.0;16;32;48\n" * 3,
    "two_scans.pts": b"2\n1 2 3 0 16 32 48\n1 2 3 0 16 32 48\n1\n1 2 3 0 16 32 48\n",
    "three_decimals.xyz": b"1,000 2,000 3,000 16 32 48\n" * 3,
    "units.csv": b"id,z [cm],x (mm),y,red,green,blue\n" + b"7,300,1000,2,16,32,48\n" * 3,
}


@pytest.mark.parametrize("name", COLOURED)
def test_points_and_colours_as_tools_write_them(tmp_path, name):
    cloud = read(tmp_path, name, COLOURED[name]).cloud
    assert cloud.xyz().tolist() == [[1, 2, 3]] * 3
    assert (cloud.rgb & 0xFFFFFF).tolist() == [[0x102030] * 3]


def test_pcls_camera_gives_an_organised_ply_its_shape(tmp_path):
    camera = "element camera 1\nproperty int viewportx\nproperty int viewporty\n"
    content = PLY[: PLY.index(b"element face")] + f"{camera}end_header\n{ROWS}2 2\n".encode()
    assert read(tmp_path, "a.ply", content).cloud.shape == (2, 2)


@pytest.mark.parametrize(
    "row",
    ["{x} {y} {z}", "{x},{y},{z},0.5", "{k}\t{x}\t{y}\t{z}", "17000000{k:02}.5 {x} {y} {z}"],
)
def test_text_with_no_header_is_x_y_z_after_any_counter(tmp_path, row):
    xyz = np.random.default_rng(0).integers(-99, 99, (30, 3)) / 4
    lines = [row.format(k=k, x=x, y=y, z=z) for k, (x, y, z) in enumerate(xyz)]
    assert read(tmp_path, "a.txt", "\n".join(lines).encode()).cloud.xyz().tolist() == xyz.tolist()


def scan(extra):
    """A 16-beam lidar in a round room, with its beams in firing order."""
    turn, ring = np.divmod(np.arange(4000), 16)
    rise, bearing = np.radians(ring // 2 * 2 - 15 + ring % 2 * 16), turn / 40
    xyz = (5 + np.sin(3 * bearing))[:, None] * np.c_[np.cos(bearing), np.sin(bearing), np.tan(rise)]
    fields = np.c_[
        np.random.default_rng(0).random(4000) * 255, ring, turn / 2500, np.zeros((4000, 2))
    ]
    return np.c_[xyz, fields[:, :extra]]


@pytest.mark.parametrize("name", ["a.bin", "a.pcd.bin"])
@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("extra", range(6))
def test_a_scans_layout_comes_from_its_numbers_not_its_name(tmp_path, name, dtype, extra):
    points = scan(extra).astype(dtype)
    np.testing.assert_array_equal(read(tmp_path, name, points.tobytes()).cloud.xyz(), points[:, :3])


def test_a_scan_that_shows_no_layout_needs_the_option(tmp_path):
    points = np.random.default_rng(0).random((1200, 5), "f4")
    with pytest.raises(InputError, match="--bin-columns"):
        read(tmp_path, "a.bin", points.tobytes())
    (frame,) = open_source(tmp_path / "a.bin", SourceOptions(bin_columns=5))
    np.testing.assert_array_equal(frame.cloud.xyz(), points[:, :3])


REFUSED = [
    ("a.pcd", b"", "empty"),
    ("a.pcd", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ("a.pcd", PCD.replace(b"\n", b"\r"), "end in CR alone"),
    ("a.pcd", PLY, "PCD header"),
    ("a.pcd", PCD.replace(b"y z", b"y w"), "no z field"),
    ("a.pcd", PCD.replace(b"label", b"x"), "two fields called x"),
    ("a.pcd", PCD.replace(b"SIZE 4", b"SIZE"), "4 FIELDS but 3 of SIZE"),
    ("a.pcd", PCD.replace(b"SIZE 4", b"SIZE 3"), "SIZE '3'"),
    ("a.pcd", PCD.replace(b"POINTS 4", b"POINTS 5")[:-15], "5 POINTS, but is 2 × 2"),
    ("a.pcd", PCD.replace(b"WIDTH 2", b"WIDTH -2"), "WIDTH is '-2'"),
    ("a.pcd", PCD.replace(b"ascii", b"zip"), "DATA is 'zip'"),
    ("a.pcd", PCD.replace(b"0.5", b"0,5"), "point 1 .* 4 numbers"),
    ("a.pcd", PCD.replace(b"3 4 5", b"3 4"), "point 3 .* 4 numbers"),
    ("a.pcd", PCD[:-15], "promises 4 points and has 3"),
    ("a.pcd", pcd("binary")[:-1], "cut short"),
    ("a.pcd", pcd("binary_compressed")[:-1], "cut short"),
    ("a.ply", PCD, "the line 'ply'"),
    ("a.ply", PLY.replace(b"element vertex", b"element point"), "no vertex element"),
    ("a.ply", PLY.replace(b"float z", b"half z"), "not PLY: 'property half z'"),
    ("a.ply", PLY.replace(b"uint label", b"list uchar int label"), "point 1 .* 3 numbers"),
    ("a.xyz", b"1 2\n3 4\n", "`lin-dbscan cluster` reads tables"),
    ("a.csv", b"a,b,c\n1,2,3\n", "must name x, y and z"),
    ("a.csv", b"x,y,z\n1,2,3\n1,2,3\n1,2,oops\n", "line 4: 'oops' is not a number"),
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
