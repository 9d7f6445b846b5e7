"""Every way to store a bag gives the same frames, and a damaged one gives those that are whole."""

import bz2
import shutil
import sqlite3
import struct
from contextlib import closing

import pytest
import yaml
from offline.recordings import Messages, assert_blobs, write_mcap, write_ros1, write_ros2

from lin_dbscan_ros import InputError
from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source

SIX = range(6)
ROS2 = [
    ("SQLITE3", "NONE"),
    ("SQLITE3", "FILE"),
    ("SQLITE3", "MESSAGE"),
    ("MCAP", "NONE"),
    ("MCAP", "FILE"),
    ("MCAP", "MESSAGE"),
    ("MCAP", "STORAGE"),
]


def storage_of(folder):
    return next(path for path in folder.iterdir() if path.name != "metadata.yaml")


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])
    return path


def end_of_frame(path, index, ros1=False):
    made = Messages(ros1)
    data = made.serialise(made.clouds([index])[0][2])
    return path.read_bytes().index(data) + len(data)


@pytest.mark.parametrize(("storage", "compression"), ROS2)
def test_ros2_bag_reads_as_folder_as_file_and_without_metadata(tmp_path, storage, compression):
    bag = write_ros2(tmp_path / "run", Messages().clouds(SIX), storage, compression)
    for path in (bag, storage_of(bag), bag / "metadata.yaml"):
        assert_blobs(open_source(path), SIX)
    (bag / "metadata.yaml").unlink()
    source = open_source(bag)
    assert_blobs(source, SIX)
    assert (source.count, source.warnings) == (6, [])


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_ros1_bag_reads_with_every_compression(tmp_path, compression):
    source = open_source(write_ros1(tmp_path / "a.bag", Messages(True).clouds(SIX), compression))
    frames = assert_blobs(source, SIX)
    assert frames[1].time_ns == frames[1].cloud.stamp_ns + 7
    assert source.warnings == []


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "LZ4"},
        {"compression": "ZSTD", "ros1": True},
        {"use_chunking": False},
        {"use_statistics": False},
        {"repeat_channels": False, "repeat_schemas": False},
    ],
    ids=str,
)
def test_mcap_reads_whatever_its_writer_left_out(tmp_path, options):
    entries = Messages(options.get("ros1", False)).clouds(SIX)
    source = open_source(write_mcap(tmp_path / "a.mcap", entries, **options))
    assert_blobs(source, SIX)
    assert source.warnings == []


@pytest.mark.parametrize("write", [write_mcap, write_ros1, write_ros2])
def test_frames_come_in_order_of_time_not_of_writing(tmp_path, write):
    entries = Messages(write is write_ros1).clouds([4, 0, 5, 2, 1, 3])
    assert_blobs(open_source(write(tmp_path / "a.bag", entries)), SIX)


def split_bag(folder, parts=12):
    folder.mkdir()
    names = [f"run_{part}.mcap" for part in range(parts)]
    for part, name in enumerate(names):
        write_mcap(folder / name, Messages().clouds([part]))
    metadata = {"rosbag2_bagfile_information": {"relative_file_paths": names}}
    (folder / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    return folder


@pytest.mark.parametrize("metadata", ["kept", None, "", "{ not yaml", "- 1", "\0\0\0"])
def test_split_bag_is_one_scene_in_natural_order(tmp_path, metadata):
    bag = split_bag(tmp_path / "run")
    if metadata is None:
        (bag / "metadata.yaml").unlink()
    elif metadata != "kept":
        (bag / "metadata.yaml").write_text(metadata)
    frames = assert_blobs(open_source(bag), range(12))
    assert [frame.new_scene for frame in frames] == [True] + [False] * 11


def test_missing_part_of_a_split_bag_is_named_and_the_rest_read(tmp_path):
    bag = split_bag(tmp_path / "run", 3)
    (bag / "run_1.mcap").unlink()
    source = open_source(bag)
    assert_blobs(source, [0, 2])
    assert source.warnings == [f"{bag / 'run_1.mcap'}: No such file or directory"]


def test_plain_copy_left_by_a_player_is_not_read_twice(tmp_path):
    bag = write_ros2(tmp_path / "run", Messages().clouds(SIX), compression="FILE")
    shutil.copy(
        write_ros2(tmp_path / "plain", Messages().clouds(SIX)) / "plain.db3", bag / "run.db3"
    )
    assert_blobs(open_source(bag), SIX)
    (bag / "metadata.yaml").unlink()
    assert_blobs(open_source(bag), SIX)


def test_folder_of_bags_starts_a_scene_with_each_and_survives_a_bad_one(tmp_path):
    write_ros2(tmp_path / "day2", Messages().clouds([0, 1], "/front"))
    write_ros2(tmp_path / "day10", Messages().clouds([2, 3], "/rear"))
    (tmp_path / "broken.mcap").write_text("no bag")
    source = open_source(tmp_path)
    frames = assert_blobs(source, range(4))
    assert [frame.new_scene for frame in frames] == [True, False, True, False]
    assert [frame.index for frame in frames] == [0, 1, 2, 3]
    assert len(source.warnings) == 1 and "broken.mcap" in source.warnings[0]
    assert_blobs(open_source(tmp_path, SourceOptions(start=1, every=2)), [1, 3])


@pytest.mark.parametrize("spare", [-1, 0, 5, 2000])
@pytest.mark.parametrize("chunk", [8000, 10**6])
@pytest.mark.parametrize("ros1", [False, True])
def test_cut_bag_gives_every_whole_frame_even_from_its_last_chunk(tmp_path, ros1, chunk, spare):
    path, entries = tmp_path / "a.bag", Messages(ros1).clouds(SIX)
    write_ros1(path, entries, None, chunk) if ros1 else write_mcap(path, entries, chunk_size=chunk)
    source = open_source(cut(path, end_of_frame(path, 3, ros1) + spare))
    assert_blobs(source, range(3 if spare < 0 else 4))
    assert len(source.warnings) == 1 and "cut short" in source.warnings[0]


def test_zeros_after_a_power_loss_are_not_taken_for_points(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", Messages().clouds(SIX), enable_crcs=False)
    whole = path.read_bytes()
    path.write_bytes(whole[: end_of_frame(path, 3) - 100].ljust(len(whole), b"\0"))
    assert_blobs(open_source(path), range(3))


@pytest.mark.parametrize("kind", ["ZSTD", "LZ4", "file"])
def test_cut_compressed_data_gives_the_frames_before_the_cut(tmp_path, kind):
    entries = Messages().clouds(SIX, points=20_000)
    if kind == "file":
        path = storage_of(write_ros2(tmp_path / "run", entries, "MCAP", "FILE"))
    else:
        path = write_mcap(tmp_path / "a.mcap", entries, kind, chunk_size=10**7)
    source = open_source(cut(path, path.stat().st_size * 3 // 4))
    assert_blobs(source, range(4))
    assert "cut short" in source.warnings[0]


@pytest.mark.parametrize("compression", ["none", "bz2"])
def test_ros1_chunk_that_the_recorder_never_closed_is_read(tmp_path, compression):
    whole = write_ros1(tmp_path / "a.bag", Messages(True).clouds(SIX), None, 10**6).read_bytes()
    start = 4096 + 13
    after_header = start + 4 + struct.unpack_from("<I", whole, start)[0]
    records = whole[after_header + 4 : end_of_frame(tmp_path / "a.bag", 4, True) + 9]
    pairs = [b"op=\5", f"compression={compression}".encode(), b"size=\0\0\0\0"]
    header = b"".join(struct.pack("<I", len(pair)) + pair for pair in pairs)
    at = whole.index(b"index_pos=") + 10
    (tmp_path / "a.bag.active").write_bytes(
        whole[:at] + bytes(8) + whole[at + 8 : start]
        + struct.pack("<I", len(header)) + header + bytes(4)
        + (records if compression == "none" else bz2.compress(records))
    )  # fmt: skip
    assert_blobs(open_source(tmp_path / "a.bag.active"), range(5))


def test_chunk_with_a_wrong_checksum_loses_only_its_own_frames(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", Messages().clouds(SIX), chunk_size=1)
    data = bytearray(path.read_bytes())
    data[end_of_frame(path, 2) - 50] ^= 1
    path.write_bytes(data)
    source = open_source(path)
    assert_blobs(source, [0, 1, 3, 4, 5])
    assert "checksum" in source.warnings[0] and "1 of 6 frames" in source.warnings[1]


def test_sqlite_cut_at_any_byte_gives_only_true_frames(tmp_path):
    path = storage_of(write_ros2(tmp_path / "run", Messages().clouds(range(8), points=1500)))
    size, counts = path.stat().st_size, []
    for lost in range(1, size // 2, 3001):
        source = open_source(cut(path, size - lost))
        counts.append(len(assert_blobs(source, range(source.count))))
        assert "cut short" in source.warnings[0]
    assert counts[0] == 7 and counts[-1] == 3


def test_sqlite_log_of_a_killed_recorder_is_read_and_left_as_it_is(tmp_path):
    path = storage_of(write_ros2(tmp_path / "run", Messages().clouds(range(5))))
    _, time, message = Messages().clouds([5])[0]
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        with database:
            row = time, Messages().serialise(message)
            database.execute("INSERT INTO messages VALUES (NULL, 1, ?, ?)", row)
        killed = shutil.copytree(path.parent, tmp_path / "killed")
    before = {each: each.read_bytes() for each in killed.iterdir()}
    source = open_source(killed)
    assert_blobs(source, SIX)
    assert "never closed" in source.warnings[0]
    assert {each: each.read_bytes() for each in killed.iterdir()} == before


def test_sqlite_reads_under_a_name_that_a_uri_would_split(tmp_path):
    bag = write_ros2(tmp_path / "run", Messages().clouds(SIX))
    assert_blobs(open_source(bag.rename(tmp_path / "run #2? 5%41")), SIX)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the file is empty"),
        (b"hello", "does not start as an MCAP, SQLite or ROS 1 bag"),
        (b"\x89MCAP0\r\n\1", "cut short"),
        (b"#ROSBAG V2.0\n\1", "cut short"),
        (b"SQLite format 3\0", "cut short"),
        (b"#ROSRECORD V1.2\n", "rosbag fix"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_file_that_is_no_bag_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "a.mcap").write_bytes(content)
    with pytest.raises(InputError, match=f"a.mcap: .*{cause}"):
        open_source(tmp_path / "a.mcap")
