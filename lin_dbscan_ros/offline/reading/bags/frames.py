"""Frames from bags: clouds or depth images, with the TF that was recorded beside them."""

from collections import deque
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages import depth
from lin_dbscan_ros.messages.fields import read_stamp
from lin_dbscan_ros.messages.points import read_cloud, read_field
from lin_dbscan_ros.offline.reading.bags.recording import METADATA, Recording, listed_in, recordings
from lin_dbscan_ros.offline.reading.bags.records import Record, Topic
from lin_dbscan_ros.offline.reading.bags.topics import (
    CLOUD,
    OLD_TRANSFORMS,
    TRANSFORMS,
    Choice,
    choose,
    decode,
)
from lin_dbscan_ros.offline.reading.formats.parsing import Points, as_truth
from lin_dbscan_ros.offline.reading.frames import (
    InputFrame,
    RecordedTransforms,
    Source,
    SourceOptions,
    cause_of,
)

MAX_TRANSFORMS = 5000  # Messages kept from one selected frame to the next; the oldest go.
STATIC_AHEAD = 50  # Each publisher sends its static transforms once, as the recording starts.


def open_bags(name: str, files: list[Path], options: SourceOptions) -> Source:
    """The frames of one recording or of several, each of which has a topic of its own."""
    chosen: list[tuple[Recording, Choice]] = []
    source = Source(name, files, None, partial(_frames, chosen, options))
    for path in files:
        if path.name == METADATA and not listed_in(path.parent):
            source.note(f"{path} gives no list of files: they are read in the order of their names")
    groups = recordings(files)
    for group in groups:
        known = len(source.warnings)
        bag = Recording(group, source.warn)
        damage = source.warnings[known:]
        if damage and not any(bag.counts.values()):
            continue
        try:
            chosen.append((bag, choose(name if len(groups) == 1 else str(group[0]), bag, options)))
        except InputError as error:
            if len(groups) == 1:
                raise InputError("\n".join([str(error), *damage[:1]])) from None
            source.warn(str(error))
    if not chosen:
        raise InputError(source.warnings[0])
    source.count = len(options.selected(sum(bag.counts[choice.topic] for bag, choice in chosen)))
    return source


def _frames(
    chosen: list[tuple[Recording, Choice]], options: SourceOptions, source: Source
) -> Iterator[InputFrame]:
    selected, first = options.selected(), 0
    for bag, choice in chosen:
        after = first + bag.counts[choice.topic]
        if selected.start < after and first < selected.stop:
            yield from _frames_of(bag, choice, first, options, source)
        first = after


def _frames_of(
    bag: Recording, choice: Choice, first: int, options: SourceOptions, source: Source
) -> Iterator[InputFrame]:
    tf_topics = [topic for topic in bag.counts if topic.type in (TRANSFORMS, OLD_TRANSFORMS)]
    infos = [choice.info] if choice.info else []
    ahead = dict.fromkeys(filter(_is_static, tf_topics), STATIC_AHEAD) | dict.fromkeys(infos, 1)
    static: deque[RecordedTransforms] = deque(maxlen=MAX_TRANSFORMS)
    moving: deque[RecordedTransforms] = deque(maxlen=MAX_TRANSFORMS)
    selected, index, info, new_scene = options.selected(), first - 1, None, True
    with closing(bag.records([choice.topic, *infos, *tf_topics], ahead)) as records:
        for path, record in records:
            if record.topic != choice.topic:
                record = record._replace(data=bytes(record.data))  # A copy frees its chunk.
                if record.topic == choice.info:
                    info = record
                elif _is_static(record.topic):
                    static.append(RecordedTransforms(True, partial(decode, record)))
                else:
                    moving.append(RecordedTransforms(False, partial(decode, record)))
                continue
            index += 1
            if index in selected:
                try:
                    (cloud, truth, _), image = _read(record, info, options)
                except (InputError, MemoryError) as error:
                    source.warn(f"{path}, frame {index}: {cause_of(error)}")
                    continue
                name, transforms = f"{path.name}, frame {index}", (*static, *moving)
                time = record.time_ns
                yield InputFrame(
                    index, name, cloud, truth, new_scene, time, image, transforms, path.name
                )
                new_scene = False
                static.clear()
                moving.clear()
            if index >= selected[-1]:
                return
    found, promised = index + 1 - first, bag.counts[choice.topic]
    if found < promised:
        source.warn(f"{source.name}: {promised - found} of {promised} frames cannot be found")


def cloud_in(record: Record) -> Points:
    """The cloud of a serialised PointCloud2, and its `label` field."""
    message = decode(record)
    cloud = read_cloud(message)
    try:
        return Points(cloud, as_truth(read_field(message, "label")))
    except InputError:  # A field that only scoring needs does not lose the frame.
        return Points(cloud)


def _read(
    record: Record, info: Record | None, options: SourceOptions
) -> tuple[Points, depth.DepthImage | None]:
    if record.topic.type == CLOUD:
        return cloud_in(record), None
    message = decode(record)
    values = depth.read_depth_values(message)
    if options.intrinsics:
        intrinsics = depth.Intrinsics(*options.intrinsics)
    elif info:
        intrinsics = depth.read_intrinsics(decode(info), values.shape)
    else:
        raise InputError("no camera_info can be read: give --intrinsics FX FY CX CY")
    image = depth.DepthImage(values, intrinsics, options.depth_scale or depth.units_of(values))
    cloud = depth.depth_to_cloud(*image, read_stamp(message.header), message.header.frame_id)
    return Points(cloud), image


def _is_static(topic: Topic) -> bool:
    return topic.name.endswith("tf_static")
