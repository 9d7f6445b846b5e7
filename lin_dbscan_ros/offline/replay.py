"""Run recorded frames through the node's own pipeline."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.transforms import TransformTree
from lin_dbscan_ros.offline.frames import Frame, Source
from lin_dbscan_ros.scene.params import Params
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.segmenter import Segmenter


def replay(frames: Iterable[Frame], params: Params) -> Iterator[tuple[Frame, Segmentation]]:
    """Segment a `Source`, or frames that were kept from `placed`."""
    segmenter = Segmenter(params)
    for frame in placed(frames, params) if isinstance(frames, Source) else frames:
        if frame.new_scene:
            segmenter.reset()
        yield frame, segmenter.segment(frame.cloud)


def placed(source: Source, params: Params) -> Iterator[Frame]:
    """The frames with the transforms that `params` asks for, from the TF recorded before each."""
    if not (params.target_frame or params.fixed_frame):
        yield from source
        return
    tree = TransformTree()
    for frame in source:
        for recorded in frame.transforms:
            tree.add(recorded.decode(), recorded.static)
        try:
            cloud = tree.place(frame.cloud, params)
        except InputError as error:
            source.warn(f"{frame.name}: {error}")
            continue
        yield replace(frame, cloud=cloud, transforms=())
