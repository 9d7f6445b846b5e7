"""Step back and forth through an input, and change gamma on the way."""

from collections import deque
from contextlib import suppress

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source
from lin_dbscan_ros.offline.replay import placed
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.segmentation import Segmentation
from lin_dbscan_ros.scene.segmenter import Segmenter

KEPT = 30  # Frames. To go further back, the input is read again.
GAMMA_STEP = 1.25


class Playback:
    """Holds one `frame` of a source, its `result`, and the number of its `scene`."""

    def __init__(self, source: Source, params: Params) -> None:
        self._source = source
        self._segmenter = Segmenter(params)
        self._first_gamma, self._gamma_steps = params.gamma, 0
        self.restart()

    @property
    def params(self) -> Params:
        """The parameters, with gamma as it is now."""
        return self._segmenter.params

    def restart(self) -> bool:
        """Go to the first frame."""
        self._frames = placed(self._source, self.params)
        self._recent: deque[tuple[InputFrame, Segmentation]] = deque(maxlen=KEPT)
        self._read = self._behind = self.scene = 0
        self._segmenter.reset()
        return self.forward()

    def forward(self) -> bool:
        """Go to the next frame, and tell whether there was one."""
        if self._behind:
            self._behind -= 1
        elif frame := next(self._frames, None):
            self._recent.append((frame, self._segment(frame)))
            self._read += 1
        else:
            return False
        self._refresh()
        self.scene += self.frame.new_scene
        return True

    def back(self) -> bool:
        """Go to the frame before, and tell whether there was one."""
        before = self._read - self._behind - 1
        if before == 0:
            return False
        if self._behind + 1 < len(self._recent):
            self._behind += 1
            self.scene -= self.frame.new_scene
            self._refresh()
        else:
            self.restart()
            for _ in range(before - 1):
                self.forward()
        return True

    def change_gamma(self, steps: int) -> bool:
        """Widen or narrow the cells, and tell whether gamma's range allowed it."""
        total = self._gamma_steps + steps
        gamma = self._first_gamma * GAMMA_STEP**total
        gamma = float(f"{gamma:.2g}") if total else gamma
        with suppress(InputError):
            self._segmenter.params = self.params.updated({"gamma": gamma})
            self._gamma_steps = total
        self._refresh()
        return self._gamma_steps == total

    def _refresh(self) -> None:
        self.frame, self.result = self._recent[-1 - self._behind]
        if self.result.params != self.params:
            self.result = self._segment(self.frame)
            self._recent[-1 - self._behind] = self.frame, self.result

    def _segment(self, frame: InputFrame) -> Segmentation:
        if frame.new_scene:
            self._segmenter.reset()
        return self._segmenter.segment(frame.cloud)


def caption(frame: InputFrame, result: Segmentation) -> str:
    """One line on a frame."""
    people = f", people {len(result.people)}" if result.params.legs.enabled else ""
    doubt = f", doubted: {result.doubt}" if result.doubt else ""
    return (
        f"{frame.name}: gamma {result.params.gamma:g}, clusters {len(result.clusters)}{people}, "
        f"ground {result.ground.state}{doubt}"
    )
