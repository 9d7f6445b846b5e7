"""What every output is written from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from lin_dbscan_ros.offline.reading.frames import InputFrame
from lin_dbscan_ros.scene.segmentation import Segmentation


@dataclass(frozen=True, eq=False)
class Step:
    """One frame, and what the pipeline made of it."""

    frame: InputFrame
    result: Segmentation  # In the cloud's own frame.
    merged: Segmentation | None = None  # The objects of all sensors, where there are several.

    @cached_property
    def output(self) -> Segmentation:
        """The result in `output_frame`."""
        return self.result.for_output()

    def name(self, separator: str, digits: int = 0) -> str:
        """The frame's number, after its sensor's name if it has one."""
        return separator.join(
            filter(None, (self.frame.sensor, str(self.frame.index).zfill(digits)))
        )


Write = Callable[[Step], None]
