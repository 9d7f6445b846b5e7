"""Topics, depth images, TF and the selection of frames."""

import io
import tarfile
import tracemalloc

import numpy as np
import pytest
from offline.recordings import (
    START_NS,
    STEP_NS,
    Messages,
    assert_blobs,
    blobs,
    write_mcap,
    write_ros1,
    write_ros2,
)

from lin_dbscan_ros import InputError, Params
from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source
from lin_dbscan_ros.offline.replay import placed

DEPTH = np.array([[1000, 2000], [0, 4000]], np.uint16)
# With a focal length of 2 and the centre at pixel (0, 0).
DEPTH_POINTS = [[0, 0, 1], [1, 0, 2], [np.nan] * 3, [2, 2, 4]]


def points_of(path, **options):
    return [frame.cloud.xyz() for frame in open_source(path, SourceOptions(**options))]


def test_several_topics_are_listed_as_options_to_paste(tmp_path):
    entries = Messages().clouds(range(3), "/front") + Messages().clouds([5, 6], "/rear")
    bag = write_mcap(tmp_path / "a.mcap", entries)
    with pytest.raises(InputError) as error:
        open_source(bag)
    assert str(error.value).splitlines() == [
        f"{bag} has 2 point cloud or depth topics. Choose one:",
        "  --topic /front   (3 frames)",
        "  --topic /rear   (2 frames)",
    ]
    assert_blobs(open_source(bag, SourceOptions(topic="rear")), [5, 6])
    with pytest.raises(InputError, match=r"(?s)no clouds or depth images on /side.*--topic /front"):
        open_source(bag, SourceOptions(topic="/side"))


def test_colour_images_and_uncalibrated_depth_leave_the_cloud_the_sole_topic(tmp_path):
    made = Messages()
    others = [
        ("/colour/image", 1, made.image(np.zeros((2, 2), np.uint8), 1, "mono8")),
        ("/colour/image/compressed", 1, made.compressed(b"", 1, "jpeg")),
        ("/colour/camera_info", 1, made.info((2, 2), 2, "colour")),
        ("/depth/image", 1, made.image(DEPTH, 1)),
    ]
    assert_blobs(open_source(write_mcap(tmp_path / "a.mcap", others + made.clouds([0]))), [0])


def test_bag_with_no_usable_topic_lists_what_it_holds(tmp_path):
    bag = write_mcap(tmp_path / "a.mcap", [("/tf", 1, Messages().tf("a", "b", 1, (0, 0, 0)))])
    with pytest.raises(InputError, match=r"holds /tf \(tf2_msgs/msg/TFMessage, 1 messages\)"):
        open_source(bag)


@pytest.mark.parametrize("ros1", [False, True])
@pytest.mark.parametrize("form", ["16UC1", "mono16", "32FC1", "compressedDepth"])
def test_depth_topic_gives_points_even_if_camera_info_was_recorded_later(tmp_path, form, ros1):
    made, topic = Messages(ros1), "/depth/image"
    if form == "compressedDepth":
        pytest.importorskip("PIL.Image").fromarray(DEPTH).save(png := io.BytesIO(), "PNG")
        message = made.compressed(bytes(12) + png.getvalue(), 5, "16UC1; compressedDepth")
        topic += "/compressedDepth"
    else:
        message = made.image((DEPTH / 1000).astype("<f4") if form == "32FC1" else DEPTH, 5, form)
    entries = [
        ("/colour/camera_info", 1, made.info((2, 2), 99)),
        (topic, 5, message),
        ("/depth/camera_info", 9, made.info((2, 2), 2)),
    ]
    bag = (write_ros1 if ros1 else write_ros2)(tmp_path / "a.bag", entries)
    np.testing.assert_array_equal(points_of(bag), [DEPTH_POINTS])


def test_each_depth_image_takes_the_camera_info_before_it(tmp_path):
    made = Messages()
    image = made.image(DEPTH, 1)
    order = [made.info((2, 2), 2), image, made.info((2, 2), 4), image]
    entries = [("/a/image" if each is image else "/info", t, each) for t, each in enumerate(order)]
    assert [xyz[3, 0] for xyz in points_of(write_mcap(tmp_path / "a.mcap", entries))] == [2, 1]


def test_depth_without_camera_info_asks_for_intrinsics_and_takes_them(tmp_path):
    bag = write_mcap(tmp_path / "a.mcap", [("/depth", 1, Messages().image(DEPTH, 1))])
    with pytest.raises(InputError, match=r"no camera_info for /depth: .*--intrinsics"):
        open_source(bag)
    halved = points_of(bag, intrinsics=(2, 2, 0, 0), depth_scale=2000)
    np.testing.assert_array_equal(halved, [np.array(DEPTH_POINTS) / 2])


def test_ros1_image_with_a_field_added_at_its_end_is_read(tmp_path, monkeypatch):
    plain = Messages.serialise
    monkeypatch.setattr(Messages, "serialise", lambda *given: plain(*given) + bytes(4))
    bag = write_ros1(tmp_path / "a.bag", [("/depth", 1, Messages(True).image(DEPTH, 1))])
    np.testing.assert_array_equal(points_of(bag, intrinsics=(2, 2, 0, 0)), [DEPTH_POINTS])


def test_label_field_of_a_cloud_is_its_truth(tmp_path):
    message = Messages().cloud(np.array([[0, 0, 1, 7], [0, 0, 2, 9]]), 1, names=[*"xyz", "label"])
    (frame,) = open_source(write_mcap(tmp_path / "a.mcap", [("/points", 1, message)]))
    assert frame.truth.tolist() == [7, 9]


def test_unreadable_message_loses_one_frame_and_keeps_the_others_numbers(tmp_path):
    entries = Messages().clouds(range(3))
    entries[1] = (*entries[1][:2], Messages().cloud(blobs(), 1, names="xyw"))
    source = open_source(write_mcap(tmp_path / "a.mcap", entries))
    assert [frame.index for frame in assert_blobs(source, [0, 2])] == [0, 2]
    assert "frame 1" in source.warnings[0] and "no z field" in source.warnings[0]


def test_start_end_and_every_select_as_a_slice_does(tmp_path):
    bag = write_mcap(tmp_path / "a.mcap", Messages().clouds(range(10)))
    source = open_source(bag, SourceOptions(start=2, end=9, every=3))
    assert [frame.index for frame in assert_blobs(source, [2, 5, 8])] == [2, 5, 8]
    assert (source.count, source.warnings) == (3, [])
    with pytest.raises(InputError, match="--start"):
        list(open_source(bag, SourceOptions(start=10)))


@pytest.mark.parametrize("ros1", [False, True])
def test_tf_places_frames_even_past_skipped_ones_and_a_late_tf_static(tmp_path, ros1):
    made = Messages(ros1)
    entries = made.clouds(range(5))
    for k, time in enumerate(range(START_NS, START_NS + 5 * STEP_NS, STEP_NS)):
        entries.append(("/tf", time, made.tf("odom", "base", time, (k, 0, 0))))
    entries.append(("/tf_static", START_NS + STEP_NS, made.tf("base", "camera", 0, (0, 0, 2))))
    bag = (write_ros1 if ros1 else write_mcap)(tmp_path / "a.bag", entries)
    params = Params().updated({"target_frame": "base", "fixed_frame": "odom"})
    frames = list(placed(open_source(bag, SourceOptions(every=2)), params))
    assert [frame.cloud.to_target[:3, 3].tolist() for frame in frames] == [[0, 0, 2]] * 3
    assert [frame.cloud.to_fixed[0, 3] for frame in frames] == [0, 2, 4]


def test_transform_that_no_frame_has_is_an_error_that_names_it(tmp_path):
    source = open_source(write_mcap(tmp_path / "a.mcap", Messages().clouds(range(2))))
    with pytest.raises(InputError, match="no transform from 'camera' to 'base'"):
        list(placed(source, Params().updated({"target_frame": "base"})))


@pytest.mark.parametrize("write", [write_mcap, write_ros1, write_ros2])
def test_memory_is_flat_at_ten_times_the_length(tmp_path, write):
    peaks = []
    for length in (4, 4, 40):  # The first loads the libraries.
        entries = Messages(write is write_ros1).clouds(range(length), points=20_000)
        bag = write(tmp_path / f"{len(peaks)}.bag", entries)
        tracemalloc.start()
        assert sum(1 for _ in open_source(bag)) == length
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("name", "frames", "points"),
    [
        ("moveit_perception_tutorial.bag", 1, 307_200),
        ("converted_moveit_mcap", 1, 307_200),
        ("embag_test.bag", 5, None),
        ("converted_embag_sqlite3", 5, None),
        ("realsense_single_depth_color_640x480.bag", 2, 307_200),
        ("pointcloudset_ros1_profile.mcap", 2, 131_072),
        ("cloudini_dds_message.bin", 1, 64_000),
    ],
)
def test_public_bags_give_their_frames(data, name, frames, points):
    Messages()
    source = open_source(data / "bags" / name)
    found = [frame.cloud.xyz() for frame in source]
    assert (len(found), source.warnings) == (frames, [])
    assert points in (None, len(found[0]))
    if "moveit" in name:
        assert np.isfinite(found[0]).all(axis=1).sum() == 233_301


def test_public_ros1_bag_and_its_conversion_give_the_same_points(data):
    Messages()
    old, new = (points_of(data / "bags" / n) for n in ("embag_test.bag", "converted_embag_sqlite3"))
    for before, after in zip(old, new, strict=True):
        np.testing.assert_array_equal(before, after)


def test_archive_is_refused_with_the_command_that_unpacks_it(tmp_path):
    tarfile.open(tmp_path / "my run.tar.xz", "w:xz").close()
    with pytest.raises(InputError, match=r"tar xf '.*my run.tar.xz'"):
        open_source(tmp_path / "my run.tar.xz")


def test_several_topics_come_in_order_of_time_and_are_selected_apart(tmp_path):
    entries = Messages().clouds([0, 2, 4, 6], "/front") + Messages().clouds([1, 3], "/rear")
    bag = write_mcap(tmp_path / "a.mcap", sorted(entries, key=lambda entry: entry[1]))
    source = open_source(bag, SourceOptions(topic=("/rear", "/front"), every=2))
    frames = [(frame.topic, frame.index) for frame in assert_blobs(source, [0, 1, 4])]
    assert frames == [("/front", 0), ("/rear", 0), ("/front", 2)]
    assert (source.count, source.warnings) == (3, [])


@pytest.mark.parametrize("where", ["option", "image"])
def test_a_recorded_depth_unit_is_used_unless_one_is_given(tmp_path, monkeypatch, where):
    made, sensor, plain = Messages(True), "/device_0/sensor_0", Messages.serialise
    entries = [(f"{sensor}/Depth_0/image/data", 2, made.image(DEPTH, 1))]
    if where == "option":
        entries.append(
            (f"{sensor}/option/Depth Units/value", 3, made.new("std_msgs/Float32", 25e-5))
        )
    else:
        monkeypatch.setattr(
            Messages, "serialise", lambda *a: plain(*a) + np.float32(25e-5).tobytes()
        )
    bag, lens = write_ros1(tmp_path / "a.bag", entries), (2, 2, 0, 0)
    np.testing.assert_array_equal(points_of(bag, intrinsics=lens), [np.array(DEPTH_POINTS) / 4])
    np.testing.assert_array_equal(points_of(bag, intrinsics=lens, depth_scale=1000), [DEPTH_POINTS])


@pytest.mark.parametrize("ros1", [False, True])
@pytest.mark.parametrize(("frame_id", "count"), [("livox_frame", 3), ("a", 0), ("lidar", 1)])
def test_livox_custom_messages_are_clouds(tmp_path, ros1, frame_id, count):
    made = Messages(ros1)
    from rosbags.typesys import get_types_from_msg

    for name, fields in {
        "CustomPoint": "uint32 offset_time;float32 x;float32 y;float32 z;uint8 reflectivity;"
        "uint8 tag;uint8 line",
        "CustomMsg": "std_msgs/Header header;uint64 timebase;uint32 point_num;uint8 lidar_id;"
        "uint8[3] rsvd;CustomPoint[] points",
    }.items():
        made.store.register(get_types_from_msg(fields.replace(";", "\n"), f"livox_x/msg/{name}"))
    xyz = blobs()[:count]
    points = [made.new("livox_x/CustomPoint", 9, *point, 1, 2, 3) for point in xyz]
    header = made.header(START_NS, frame_id)
    message = made.new("livox_x/CustomMsg", header, 5, count, 1, np.zeros(3, np.uint8), points)
    (frame,) = open_source(write_mcap(tmp_path / "a.mcap", [("/livox", 1, message)], ros1=ros1))
    np.testing.assert_array_equal(frame.cloud.xyz(), xyz)
    assert (frame.cloud.stamp_ns, frame.cloud.frame_id) == (START_NS, frame_id)


@pytest.mark.parametrize("topic", [None, "/depth/compressed"])
def test_depth_through_jpeg_is_refused_with_the_cure(tmp_path, topic):
    message = Messages().compressed(b"\xff\xd8\xff\xe0" + bytes(40), 1, "jpeg")
    bag = write_mcap(tmp_path / "a.mcap", [("/depth/compressed", 1, message)])
    with pytest.raises(InputError, match=r"JPEG.*compressedDepth"):
        open_source(bag, SourceOptions(topic=topic))


def test_parts_named_by_count_name_and_time_are_joined(tmp_path):
    parts = ["0_run_2026_01_01-10_00_00", "1_run_2026_01_01-10_00_59", "0_run_2026_01_02-09_00_00"]
    parts += [f"{count}_run_2026_01_02-09_{count:02}_00" for count in range(1, 11)]
    for index, name in enumerate(parts):
        write_mcap(tmp_path / f"{name}.mcap", Messages().clouds([index]))
    frames = assert_blobs(open_source(tmp_path), range(13))
    assert [frame.index for frame in frames if frame.new_scene] == [0, 2]
