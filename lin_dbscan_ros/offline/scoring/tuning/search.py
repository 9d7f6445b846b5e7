"""Search for the parameters that score best on a sample of frames or tables with true labels."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.frames import Source
from lin_dbscan_ros.offline.reading.tables import TableOptions
from lin_dbscan_ros.offline.replay import placed
from lin_dbscan_ros.offline.scoring.evaluation.inputs import label_table, read_scored_table
from lin_dbscan_ros.offline.scoring.evaluation.measures import (
    Measures,
    as_series,
    scores_of,
    truth_measures,
)
from lin_dbscan_ros.offline.scoring.evaluation.truth import Truth, TruthOptions, TruthReader
from lin_dbscan_ros.offline.scoring.plateau import find_knee, four_distances, log_steps
from lin_dbscan_ros.params import Params, declaration_of
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.segmenter import Segmenter

# Each round tries factors up to `span` either way from the best value so far, `step` apart.
ROUNDS = ((8.0, 2.0), (2.0, 2 ** (1 / 3)), (1.2, 1.06))
SIZE_SPAN = 4.0  # A larger size filter drops obstacles, and the scores count no small ones.
GRID_MIN_PTS = (1, 2, 3, 4, 5, 6, 8, 12)
GRID_SPAN = 32
GRID_POINTS = 200_000  # Times the gammas of one `min_pts`: large tables get a coarser grid.
GRID_PEAKS, PEAK_SPAN = 3, 1.4  # The best few `min_pts` get a finer grid around their best gamma.


@dataclass(frozen=True, eq=False)
class Sample:
    """A frame, or the (n, d) points of a table."""

    name: str
    points: Cloud | np.ndarray
    truth: Truth | None
    new_scene: bool = True

    def measures(self, params: Params) -> Measures:
        """How it scores against its truth. Each frame is segmented as if it were the first."""
        if self.truth is None:
            return {}
        if isinstance(self.points, np.ndarray):
            return truth_measures(self.truth, label_table(self.points, params), slice(None))
        result = Segmenter(params).segment(self.points)
        return truth_measures(self.truth, result.labels, result.valid)


def score(samples: Sequence[Sample], params: Params, name: str) -> float:
    """The score that `evaluate` gives these samples together."""
    return scores_of(as_series(sample.measures(params) for sample in samples))[name]


def samples_of(source: Source, params: Params, options: TruthOptions | None) -> Iterator[Sample]:
    """Every selected frame of a source. Without `options`, none has truth."""
    truths = TruthReader(source, options or TruthOptions())
    for frame in placed(source, params):
        truth = truths.read(frame) if options else None
        yield Sample(frame.name, frame.cloud, truth, frame.new_scene)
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


class Search:
    """Remembers every set of parameters tried. Of equal scores, the first tried stays the best."""

    def __init__(self, samples: Sequence[Sample], start: Params, name: str) -> None:
        self.samples, self.start, self.name = samples, start, name
        self.best = start
        self.tried = {start: score(samples, start, name)}

    def run(self, varied: Sequence[str]) -> Iterator[Params]:
        """Try set after set, and yield each, so that the caller can show progress."""
        tables = [each.points for each in self.samples if isinstance(each.points, np.ndarray)]
        if tables and "gamma" in varied:
            yield from self._try_all(self._grid(tables, "min_pts" in varied))
        for span, step in ROUNDS:
            for name in varied:
                yield from self._try_all({name: value} for value in self._around(name, span, step))

    def curves(self, name: str) -> dict[int, list[tuple[float, float]]]:
        """For each `min_pts` tried, the best score seen at each value of the parameter `name`."""
        best: dict[int, dict[float, float]] = {}
        for params, value in self.tried.items():
            curve = best.setdefault(params.min_pts if name == "gamma" else 0, {})
            place = number_of(params, name)
            curve[place] = max(value, curve.get(place, math.nan), key=_comparable)
        return {key: sorted(curve.items()) for key, curve in sorted(best.items())}

    def _try_all(self, changes: Iterable[dict[str, float]]) -> Iterator[Params]:
        base = self.best
        for change in changes:
            try:
                params = base.updated(change)
            except InputError:  # Out of its range.
                continue
            if params not in self.tried:
                self.tried[params] = score(self.samples, params, self.name)
                if _comparable(self.tried[params]) > _comparable(self.tried[self.best]):
                    self.best = params
                yield params

    def _around(self, name: str, span: float, step: float) -> list[float]:
        """Values near the best so far, the nearest first, so that a tie moves it least."""
        centre = number_of(self.best, name)
        values = log_steps(centre / span, centre * span, step)
        if isinstance(declaration_of(name).default, int):
            values = sorted({max(round(value), 1) for value in values})
        if name == "min_cluster_size" and self.start.min_cluster_size > 1:
            values = [v for v in values if v <= SIZE_SPAN * self.start.min_cluster_size]
        return sorted(values, key=lambda value: abs(math.log(value / centre)))

    def _grid(self, tables: list[np.ndarray], vary_min_pts: bool) -> Iterator[dict[str, float]]:
        """In a sparse table the score jumps with every shift of the cells, so try them densely."""
        knee = find_knee(np.concatenate([four_distances(t) for t in tables]), tables[0].shape[1])
        count = min(max(GRID_POINTS // sum(map(len, tables)), 24), 120)
        gammas = log_steps(knee.gamma / 2, knee.gamma * GRID_SPAN / 2, GRID_SPAN ** (1 / count))
        for min_pts in GRID_MIN_PTS if vary_min_pts else [self.start.min_pts]:
            yield from ({"gamma": gamma, "min_pts": min_pts} for gamma in gammas)
        ranked = sorted(self.tried, key=lambda params: _comparable(self.tried[params]))
        peaks = {params.min_pts: params for params in ranked}
        for peak in sorted(peaks.values(), key=ranked.index)[-GRID_PEAKS:]:
            low, high = peak.gamma / PEAK_SPAN, peak.gamma * PEAK_SPAN
            gammas = log_steps(low, high, PEAK_SPAN ** (24 / count**2), digits=4)
            yield from ({"gamma": gamma, "min_pts": peak.min_pts} for gamma in gammas)


def number_of(params: Params, name: str) -> float:
    """The value of a parameter that can be searched: a number above 0."""
    declaration_of(name)
    value = params.values()[name]
    if isinstance(value, bool) or not isinstance(value, int | float) or value <= 0:
        raise InputError(f"--vary needs a number above 0 to start from, and {name} is {value!r}")
    return value


def _comparable(value: float) -> float:
    return -math.inf if math.isnan(value) else value
