"""Frames from bags: clouds or depth images, with the TF that was recorded beside them."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages import depth
from lin_dbscan_ros.messages.fields import read_stamp
from lin_dbscan_ros.offline.reading.bags.decoding import appended_unit, cloud_in, decode, is_cloud
from lin_dbscan_ros.offline.reading.bags.recording import METADATA, Recording, listed_in, recordings
from lin_dbscan_ros.offline.reading.bags.records import Record, Topic
from lin_dbscan_ros.offline.reading.bags.topics import Choice, choose, is_static, tf_topics
from lin_dbscan_ros.offline.reading.formats.parsing import Points
from lin_dbscan_ros.offline.reading.frames import (
    Backlog,
    InputFrame,
    RecordedTransforms,
    Source,
    SourceOptions,
    cause_of,
)

STATIC_AHEAD = 50  # Each publisher sends its static transforms once, as the recording starts.
DEPTH_UNITS = (1e-6, 1.0)  # Metres. A recorded unit outside this range was never filled in.


class Chosen(NamedTuple):
    """What is read of one recording."""

    bag: Recording
    sensors: list[Choice]
    tf: list[Topic]


@dataclass
class Stream:
    """How far one sensor's topic has been read. Its frames count on from earlier recordings."""

    choice: Choice
    index: int  # Of the next frame.
    end: int  # One past the last that this recording promises.

    def has_more(self, selected: range) -> bool:
        """Whether a selected frame may still come."""
        return max(self.index, selected.start) < min(self.end, selected[-1] + 1)


def open_bags(name: str, files: list[Path], options: SourceOptions) -> Source:
    """The frames of one recording or of several, each of which has topics of its own."""
    chosen: list[Chosen] = []
    source = Source(name, files, None, partial(_frames, chosen), options=options)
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
            title = name if len(groups) == 1 else str(group[0])
            sensors = choose(title, bag, options)
            chosen.append(Chosen(bag, sensors, tf_topics(title, bag, sensors, options.namespace)))
        except InputError as error:
            if len(groups) == 1:
                raise InputError("\n".join([str(error), *damage[:1]])) from None
            source.warn(str(error))
    if not chosen:
        raise InputError(source.warnings[0])
    counts = [[each.bag.counts[sensor.topic] for sensor in each.sensors] for each in chosen]
    source.count = sum(len(options.selected(sum(of_sensor))) for of_sensor in zip(*counts))
    source.topics = tuple(sensor.topic.name for sensor in chosen[0].sensors)
    return source


def _frames(chosen: list[Chosen], source: Source) -> Iterator[InputFrame]:
    firsts = [0] * len(source.topics)
    for each in chosen:
        streams = [
            Stream(sensor, first, first + each.bag.counts[sensor.topic])
            for sensor, first in zip(each.sensors, firsts)
        ]
        if any(stream.has_more(source.options.selected()) for stream in streams):
            yield from _frames_of(each, streams, source)
        firsts = [stream.end for stream in streams]


def _frames_of(chosen: Chosen, streams: list[Stream], source: Source) -> Iterator[InputFrame]:
    by_topic = {stream.choice.topic: stream for stream in streams}
    calibrations = [topic for each in chosen.sensors for topic in (each.info, each.unit) if topic]
    ahead = dict.fromkeys(filter(is_static, chosen.tf), STATIC_AHEAD)
    ahead |= dict.fromkeys(calibrations, 1)
    latest: dict[Topic | None, Record] = {}  # Of each calibration topic.
    selected, new_scene, waiting_tf = source.options.selected(), True, Backlog()
    with closing(chosen.bag.records([*by_topic, *calibrations, *chosen.tf], ahead)) as records:
        for path, record in records:
            if not (stream := by_topic.get(record.topic)):
                record = record._replace(data=bytes(record.data))  # A copy frees its chunk.
                if record.topic in calibrations:
                    latest[record.topic] = record
                else:
                    static, time_ns = is_static(record.topic), record.time_ns
                    waiting_tf.add(RecordedTransforms(static, partial(decode, record), time_ns))
                continue
            index, stream.index = stream.index, stream.index + 1
            where = f"{record.topic.name} " * (len(streams) > 1) + f"frame {index}"
            if index in selected:
                try:
                    points, image = _read(record, stream.choice, latest, source.options)
                except (InputError, MemoryError) as error:
                    source.warn(f"{path}, {where}: {cause_of(error)}")
                    continue
                yield InputFrame(
                    index,
                    f"{path.name}, {where}",
                    points.cloud,
                    points.truth,
                    new_scene,
                    record.time_ns,
                    image,
                    waiting_tf.take(),
                    path.name,
                    record.topic.name,
                )
                new_scene = False
            if all(each.index > selected[-1] for each in streams):
                return
    for stream in streams:
        if stream.has_more(selected):
            promised = chosen.bag.counts[stream.choice.topic]
            missing = stream.end - stream.index
            source.warn(f"{source.name}: {missing} of {promised} frames cannot be found")


def _read(
    record: Record, choice: Choice, latest: dict[Topic | None, Record], options: SourceOptions
) -> tuple[Points, depth.DepthImage | None]:
    if is_cloud(record.topic):
        return cloud_in(record), None
    message = decode(record)
    values = depth.read_depth_values(message)
    if options.intrinsics:
        intrinsics = depth.Intrinsics(*options.intrinsics)
    elif choice.info in latest:
        intrinsics = depth.read_intrinsics(decode(latest[choice.info]), values.shape)
    else:
        raise InputError("no camera_info can be read: give --intrinsics FX FY CX CY")
    units = options.depth_scale or _recorded_units(record, message, latest.get(choice.unit))
    image = depth.DepthImage(values, intrinsics, units or depth.units_of(values))
    cloud = depth.depth_to_cloud(*image, read_stamp(message.header), message.header.frame_id)
    return Points(cloud), image


def _recorded_units(record: Record, image: Any, option: Record | None) -> float:
    """Units in a metre, from the image itself or the camera's recorded option; else 0."""
    for metres in (appended_unit(record, image), decode(option).data if option else 0.0):
        if DEPTH_UNITS[0] <= metres <= DEPTH_UNITS[1]:
            return float(f"{1 / metres:.6g}")  # As a float32, 0.001 is not quite a millimetre.
    return 0.0
