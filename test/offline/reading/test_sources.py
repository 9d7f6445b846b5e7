"""Folders of frames: their order, their times, and what is left out."""

import os

import pytest
from offline.recordings import Messages, assert_blobs, blobs, save_pcd, write_mcap

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source


def folder_of(path, *stems):
    for stem in stems:
        save_pcd(path / f"{stem}.pcd", blobs())
    return path


def test_folder_is_read_in_natural_order_without_hidden_files(tmp_path):
    source = open_source(folder_of(tmp_path, "f10", "f9", "F2", "._f9"))
    assert [frame.name for frame in source] == ["F2.pcd", "f9.pcd", "f10.pcd"]


def test_times_in_names_are_stamps_and_order_as_fractions(tmp_path):
    source = open_source(folder_of(tmp_path, "1305031229.5", "1305031229.25"))
    assert [frame.cloud.stamp_ns for frame in source] == [1305031229250000000, 1305031229500000000]


MS = 10**6
NAMED = {  # Three frames, 100 ms apart: their names, and the first one's time in ms.
    "sim time": ("899.911000000 900.011000000 900.111000000", 899_911),
    "unpadded ns": ("12.905000000 13.5000000 13.105000000", 12_905),
    "unpadded µs": ("c_1700000000_905001 c_1700000001_5001 c_1700000001_105001", 1_700_000_000_905),
    "short floats": ("9.9 10.0 10.1", 9_900),
    "underscore": ("7_950000000 8_050000000 8_150000000", 7_950),
    "padded seconds": ("0000000009.950 0000000010.050 0000000010.150", 9_950),
    "sim ns": ("0000000009950000000 0000000010050000000 0000000010150000000", 9_950),
    "sim µs": ("9950000 10050000 10150000", 9_950),
    "ms of 2000": ("946684800950 946684801050 946684801150", 946_684_800_950),
    "unix µs": ("1700000000950000 1700000001050000 1700000001150000", 1_700_000_000_950),
    "pcl": ("19700101T000059.95 19700101T000100.05 19700101T000100.15", 59_950),
    "date": ("1970-01-01_00-00-59-950 1970-01-01_00-01-00-050 1970-01-01_00-01-00-150", 59_950),
}


@pytest.mark.parametrize("kind", NAMED)
def test_times_in_names_as_recorders_write_them(tmp_path, kind):
    names, first = NAMED[kind]
    frames = list(open_source(folder_of(tmp_path, *names.split())))
    assert [frame.cloud.stamp_ns // MS for frame in frames] == [first, first + 100, first + 200]
    assert [frame.new_scene for frame in frames] == [True, False, False]


@pytest.mark.parametrize(
    "name", ["{:06}", "cam1.{:04}", "1700000000_{:06}", "2023-08-05-16-08-51_{}", "v1.5_{}"]
)
def test_a_counter_is_no_time_and_the_guessed_rate_is_said(tmp_path, name):
    source = open_source(folder_of(tmp_path, *map(name.format, (1, 2, 3))))
    frames = [(frame.cloud.stamp_ns, frame.new_scene) for frame in source]
    assert frames == [(None, True), (None, False), (None, False)]
    assert "30 frames a second" in source.notes[0] and "--fps" in source.notes[0]


def test_text_beside_other_frames_is_not_frames(tmp_path):
    folder_of(tmp_path / "velodyne", 0)
    (tmp_path / "poses.txt").write_text("1 0 0\n")
    assert [frame.name for frame in open_source(tmp_path)] == ["0.pcd"]


def test_only_files_that_follow_each_other_share_a_scene(tmp_path):
    source = open_source(folder_of(tmp_path, "a1", "a2", "a7", "b8"))
    assert [frame.new_scene for frame in source] == [True, False, True, True]


def test_fps_makes_any_files_one_recording(tmp_path):
    frames = list(open_source(folder_of(tmp_path, "a", "b", "c"), SourceOptions(fps=10, every=2)))
    assert [(f.new_scene, f.cloud.stamp_ns) for f in frames] == [(True, 0), (False, 200_000_000)]


def test_selection_is_a_slice_and_keeps_numbers_and_scene(tmp_path):
    source = open_source(folder_of(tmp_path, *range(9)), SourceOptions(start=1, end=7, every=3))
    assert [(frame.index, frame.new_scene) for frame in source] == [(1, True), (4, False)]
    assert source.count == 2


def test_selection_past_the_end_is_an_error(tmp_path):
    with pytest.raises(InputError, match="check --start and --end"):
        list(open_source(folder_of(tmp_path, 0), SourceOptions(start=1)))


def test_bad_file_in_a_folder_is_lost_alone(tmp_path):
    (folder_of(tmp_path, 0, 2) / "1.pcd").touch()
    source = open_source(tmp_path)
    assert [frame.index for frame in source] == [0, 2]
    assert source.warnings == [f"{tmp_path / '1.pcd'}: the file is empty"]


def test_dataset_folder_leads_to_its_frames(tmp_path):
    folder_of(tmp_path / "velodyne", 0)
    folder_of(tmp_path / "other", 1, 2)
    assert [frame.name for frame in open_source(tmp_path)] == ["0.pcd"]


def test_folder_beside_bags_is_noted_as_left_out(tmp_path):
    write_mcap(tmp_path / "a.mcap", Messages().clouds([0]))
    folder_of(tmp_path / "scans", 0)
    assert "scans, for one, is left out" in open_source(tmp_path).notes[0]


def test_parts_that_a_cut_metadata_file_does_not_list_are_read(tmp_path):
    for index, name in enumerate(["run_0", "run_1", "other"]):
        write_mcap(tmp_path / f"{name}.mcap", Messages().clouds([index]))
    listing = "rosbag2_bagfile_information:\n  relative_file_paths:\n    - run_0.mcap\n    - ru"
    (tmp_path / "metadata.yaml").write_text(listing)
    source = open_source(tmp_path)
    assert_blobs(source, [0, 1])
    assert "other.mcap, for one, is left out" in source.notes[0]


def test_metadata_that_is_not_yaml_is_passed_over_with_a_note(tmp_path):
    write_mcap(tmp_path / "run.mcap", Messages().clouds([0]))
    (tmp_path / "metadata.yaml").write_text("rosbag2_bagfile_information:\n\tversion: 5\n")
    source = open_source(tmp_path)
    assert_blobs(source, [0])
    assert "metadata.yaml gives no list of files" in source.notes[0]


@pytest.mark.parametrize(
    ("make", "name", "cause"),
    [
        (str, "absent.pcd", "No such file"),
        (os.mkdir, "empty", "holds no file"),
        (os.mkfifo, "pipe.pcd", "a device or a pipe"),
        (os.mkfifo, "pipe.mcap", "a device or a pipe"),
        (lambda path: os.symlink(path, path), "loop.pcd", "symbolic links"),
        (lambda path: path.touch(), "points.arff", "`lin-dbscan cluster` reads tables"),
        (lambda path: path.touch(), "scan.e57", "its name is not that of"),
    ],
)
def test_path_that_holds_no_frames_is_refused_with_the_cause(tmp_path, make, name, cause):
    make(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        list(open_source(tmp_path / name))


def test_every_public_file_gives_a_frame_or_one_line_that_names_it(data):
    for library in ("rosbags", "mcap", "PIL", "zstandard", "lz4"):
        pytest.importorskip(library)
    refused = set()
    folders = ("bags", "depth", "formats", "kinect", "lidar", "paper", "tabletop")
    for path in (path for name in folders for path in (data / name).rglob("*") if path.is_file()):
        try:
            list(open_source(path, SourceOptions(intrinsics=(525, 525, 320, 240), end=1)))
        except InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
            refused.add(path)
    frame_files = {".pcd", ".ply", ".png", ".tiff", ".bag", ".mcap", ".db3", ".bin"}
    assert {path.name for path in refused if path.suffix in frame_files} == {
        "brisk_descriptors_gt.pcd",  # No coordinates.
        "1713492677464078412_0.db3",  # No clouds.
    }
