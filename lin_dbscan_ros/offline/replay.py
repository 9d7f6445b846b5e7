"""Run recorded frames through the node's own pipeline."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.depth import depth_to_cloud
from lin_dbscan_ros.messages.points import in_metres
from lin_dbscan_ros.messages.stamps import StampRepair
from lin_dbscan_ros.messages.transforms import TransformTree, frames_named
from lin_dbscan_ros.offline.reading.frames import Backlog, InputFrame, Source, cause_of
from lin_dbscan_ros.offline.sensors import name_sensors
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.halves.world import WorldHalf
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.segmenter import Segmenter

FRAME_PARAMETERS = ("target_frame", "fixed_frame", "output_frame", "sensor.frame")
FAR = 10_000.0  # Metres. From here on, float32 rounds a coordinate by half a millimetre or more.
ORIGIN_STEP = 1000.0  # Metres. So neighbouring frames of a map get the same origin.
OFF_GRID = 1e-6  # Metres. Keeps a round coordinate from becoming (0, 0, 0), which is no reading.
MAX_DEPTH = 100.0  # Metres. No depth camera has most of its readings further off.


def replay(
    frames: Iterable[InputFrame], params: Params, world: WorldHalf | None = None
) -> Iterator[tuple[InputFrame, Segmentation]]:
    """Segment a `Source`, or frames that were kept from `placed`. All sensors share `world`.

    As on the node, a frame that passes a limit is lost alone: the `Source` gets a warning.
    """
    source, world = frames if isinstance(frames, Source) else None, world or WorldHalf()
    segmenters: dict[str, Segmenter] = {}
    answered, failure, unused_tf = False, "", Backlog()
    for frame in placed(source, params) if source else frames:
        if frame.sensor not in segmenters:
            own = params.of_sensor(frame.sensor)
            segmenters[frame.sensor] = Segmenter(own, world=world, name=frame.sensor)
        for segmenter in segmenters.values() if frame.new_scene else ():
            segmenter.reset()
        unused_tf.add(*frame.transforms)
        try:
            result = segmenters[frame.sensor].segment(frame.cloud)
        except (InputError, MemoryError) as error:
            failure = f"{frame.name}: {cause_of(error)}"
            if not source:
                raise InputError(failure) from None
            source.warn(failure)
            continue
        if source and not result.kept.any() and result.valid.any():
            scale = "-p cloud_scale:=1000" if frame.depth is None else "--depth-scale 1000"
            source.note(
                f"{source.name}: the crop leaves no point of a frame. Points must be in metres "
                f"from the sensor: see crop.max_range, give {scale} for millimetres, or try "
                "--params paper"
            )
        answered = True
        yield replace(frame, transforms=unused_tf.take()), result
    if failure and not answered:
        raise InputError(failure)


def placed(source: Source, params: Params) -> Iterator[InputFrame]:
    """The frames in metres, with their sensor, a usable time, and the TF recorded before each."""
    sensors = name_sensors(source.topics, params)
    tree, repairs = TransformTree(), defaultdict[str, StampRepair](StampRepair)
    unused_tf = Backlog()  # That of a lost frame goes with the next, so that --bag keeps it.
    new_scene, any_placed, failure = False, False, ""
    for frame in source:
        if frame.new_scene:  # The next frame that can be placed starts the scene.
            tree, new_scene = TransformTree(), True
            repairs.clear()
        _hear(frame, tree, source)
        unused_tf.add(*frame.transforms)
        sensor = sensors.get(frame.topic, "")
        own, repair = params.of_sensor(sensor), repairs[sensor]
        frame = _near_origin(_in_metres(frame, own, source), own, source)
        place = partial(tree.place, params=own)
        try:
            now = frame.time_ns if frame.topic else None  # Only a bag has a clock of its own.
            cloud = place(frame.cloud) if now is None else repair.place(frame.cloud, now, place)
        except InputError as error:
            way_out = " ".join(f"-p {name}:=" for name in FRAME_PARAMETERS if own.values()[name])
            failure = f"{frame.name}: {str(error).rstrip('.')}. To do without TF, give {way_out}"
            source.warn(f"{frame.name}: {error}")
            continue
        if repair.fault:
            source.note(
                f"{source.name}: stamps on {frame.topic} are {repair.fault}, so the times of "
                "recording are used"
            )
        transforms = unused_tf.take()
        yield replace(frame, cloud=cloud, sensor=sensor, transforms=transforms, new_scene=new_scene)
        new_scene, any_placed = False, True
    if not any_placed:
        raise InputError(failure)


def _hear(frame: InputFrame, tree: TransformTree, source: Source) -> None:
    for recorded in frame.transforms:
        try:
            tree.add(recorded.decode(), recorded.static)
        except InputError as error:
            source.note(f"{source.name}: a transform is passed over: {error}")
    if tree.refused:
        source.note(f"{source.name}: {tree.refused}")


def _in_metres(frame: InputFrame, params: Params, source: Source) -> InputFrame:
    """Apply `cloud_scale`, and `depth_scale` unless --depth-scale has set the unit."""
    cloud, depth = frame.cloud, frame.depth
    if depth is None:
        return replace(frame, cloud=in_metres(cloud, params.cloud_scale))
    if source.options.depth_scale:
        return frame
    units = params.depth_scale
    if not units and depth.units_per_metre == 1 and _are_millimetres(depth.values):
        units = 1000.0
        source.note(f"{source.name}: its floats are whole and large, so are taken as millimetres")
    elif not units and not frame.topic and depth.units_per_metre != 1:
        source.note(
            f"{source.name}: an image file does not give its unit, so depth is taken as "
            "millimetres. --depth-scale sets another, such as 5000 for TUM's sets"
        )
    if not units or units == depth.units_per_metre:
        return frame
    depth = depth._replace(units_per_metre=units)
    return replace(frame, depth=depth, cloud=depth_to_cloud(*depth, cloud.stamp_ns, cloud.frame_id))


def _are_millimetres(values: np.ndarray) -> bool:
    """Whether a float image is an integer one that was converted with no scaling."""
    sample = values[::8, ::8]
    with np.errstate(invalid="ignore"):
        readings = sample[np.isfinite(sample) & (sample > 0)]
    varied = len(readings) and readings.min() < readings.max()  # Not a simulator's far plane.
    return bool(varied and np.median(readings) > MAX_DEPTH and (readings % 1 == 0).all())


def _near_origin(frame: InputFrame, params: Params, source: Source) -> InputFrame:
    """Move a map's coordinates to where float32 holds them, unless a stage needs the sensor."""
    cloud = frame.cloud
    needs_sensor = params.crop.enabled or params.sensor.model != "none" or frames_named(params)
    if needs_sensor or cloud.x.dtype.itemsize <= 4:
        return frame
    xyz = cloud.xyz().astype(np.float64)
    readings = np.isfinite(xyz).all(axis=1) & xyz.any(axis=1)
    if not readings.any() or abs(centre := np.median(xyz[readings], axis=0)).max() < FAR:
        return frame
    origin = np.round(centre / ORIGIN_STEP) * ORIGIN_STEP - [0, 0, OFF_GRID]
    source.note(
        f"{source.name}: its coordinates are too large for float32, so it is segmented about a "
        "nearer origin. Positions are given back as they came, but not `nearest` or --bag"
    )
    xyz[~readings] = np.nan
    x, y, z = (xyz - origin).T.reshape(3, *cloud.shape)
    return replace(frame, cloud=replace(cloud, x=x, y=y, z=z), origin=origin)
