"""Run recorded frames through the node's own pipeline."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.transforms import TransformTree
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source, cause_of
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.segmenter import Segmenter


def replay(
    frames: Iterable[InputFrame], params: Params
) -> Iterator[tuple[InputFrame, Segmentation]]:
    """Segment a `Source`, or frames that were kept from `placed`.

    As on the node, a frame that passes a limit is lost alone: the `Source` gets a warning.
    """
    source = frames if isinstance(frames, Source) else None
    segmenter, answered, failure = Segmenter(params), False, ""
    for frame in placed(source, params) if source else frames:
        if frame.new_scene:
            segmenter.reset()
        try:
            result = segmenter.segment(frame.cloud)
        except (InputError, MemoryError) as error:
            failure = f"{frame.name}: {cause_of(error)}"
            if not source:
                raise InputError(failure) from None
            source.warn(failure)
            continue
        if source and not result.kept.any() and result.valid.any():
            source.note(
                f"{source.name}: the crop leaves no point of a frame. Points must be in metres "
                "from the sensor: see crop.max_range, or try --params paper"
            )
        answered = True
        yield frame, result
    if failure and not answered:
        raise InputError(failure)


def placed(source: Source, params: Params) -> Iterator[InputFrame]:
    """The frames with the transforms that `params` asks for, from the TF recorded before each."""
    if not (params.target_frame or params.fixed_frame):
        yield from source
        return
    tree, new_scene, any_placed, failure = TransformTree(), False, False, ""
    for frame in source:
        if frame.new_scene:  # The next frame that can be placed starts the scene.
            tree, new_scene = TransformTree(), True
        for recorded in frame.transforms:
            try:
                tree.add(recorded.decode(), recorded.static)
            except InputError as error:
                source.note(f"{source.name}: a transform is passed over: {error}")
        try:
            cloud = tree.place(frame.cloud, params)
        except InputError as error:
            failure = f"{frame.name}: {error}"
            source.warn(failure)
            continue
        yield replace(frame, cloud=cloud, transforms=(), new_scene=new_scene)
        new_scene, any_placed = False, True
    if not any_placed:
        way_out = "To do without TF, give -p target_frame:= -p fixed_frame:="
        raise InputError(f"{failure.rstrip('.')}. {way_out}")
