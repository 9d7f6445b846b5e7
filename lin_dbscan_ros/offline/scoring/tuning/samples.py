"""The frames or tables that a search runs on, held in memory."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lin_dbscan_ros.offline.reading.frames import Source
from lin_dbscan_ros.offline.reading.tables import TableOptions
from lin_dbscan_ros.offline.replay import placed
from lin_dbscan_ros.offline.scoring.evaluation.figures import (
    Figures,
    as_series,
    scores_of,
    truth_figures,
)
from lin_dbscan_ros.offline.scoring.evaluation.inputs import label_table, read_scored_table
from lin_dbscan_ros.offline.scoring.evaluation.truth import Truth, TruthOptions, TruthReader
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.segmenter import Segmenter


@dataclass(frozen=True, eq=False)
class Sample:
    """A frame, or the (n, d) points of a table."""

    name: str
    points: Cloud | np.ndarray
    truth: Truth | None
    new_scene: bool = True

    def figures(self, params: Params) -> Figures:
        """How it scores against its truth. Each frame is segmented as if it were the first."""
        if self.truth is None:
            return {}
        if isinstance(self.points, np.ndarray):
            return truth_figures(self.truth, label_table(self.points, params), slice(None))
        result = Segmenter(params).segment(self.points)
        return truth_figures(self.truth, result.labels, result.valid)


def score(samples: Sequence[Sample], params: Params, name: str) -> float:
    """The score that `evaluate` gives these samples together."""
    return scores_of(as_series(sample.figures(params) for sample in samples))[name]


def samples_of(source: Source, params: Params, options: TruthOptions | None) -> Iterator[Sample]:
    """Every selected frame of a source. Without `options`, none has truth."""
    truths = TruthReader(source, options or TruthOptions())
    for frame in placed(source, params):
        yield Sample(
            frame.name, frame.cloud, truths.read(frame) if options else None, frame.new_scene
        )
    truths.finish()


def table_sample(
    path: Path, reading: TableOptions, options: TruthOptions | None, notes: list[str]
) -> Sample:
    """A table, which adds to `notes` how it was read. Without `options`, it has no truth."""
    table, truth = read_scored_table(path, reading, options)
    notes += table.notes
    return Sample(path.name, table.points, truth)


def spread(samples: Iterable[Sample], most: int) -> list[Sample]:
    """At most `most` samples, evenly from a stream. If any has truth, only such are taken."""
    kept: list[Sample] = []
    count, stride = 0, 1
    for sample in samples:
        if kept and bool(sample.truth) != bool(kept[0].truth):
            if not sample.truth:
                continue
            kept, count, stride = [], 0, 1
        if count % stride == 0:
            kept.append(sample)
        count += 1
        if len(kept) > 2 * most:
            kept, stride = kept[::2], 2 * stride
    places = np.linspace(0, len(kept) - 1, min(most, len(kept)))
    return [kept[round(place)] for place in places]


def split(samples: Sequence[Sample]) -> tuple[list[Sample], list[Sample]]:
    """Those to fit, and a third to check on. A single sample is fitted, and none is left."""
    count = len(samples)
    if count > 2 and all(sample.new_scene for sample in samples):
        held = range(1, count, 3)
    else:  # Neighbours in a recording are nearly alike, so only its end is a fair check.
        held = range(count - round(count / 3), count)
    return [s for k, s in enumerate(samples) if k not in held], [samples[k] for k in held]
