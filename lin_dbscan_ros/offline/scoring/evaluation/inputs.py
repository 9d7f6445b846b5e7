"""All that `lin-dbscan evaluate` does with one input, here or on a worker."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.drawing.plots import encoded, plot_hulls
from lin_dbscan_ros.offline.reading.frames import Source, SourceOptions
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.reading.tables import Table, TableOptions, read_table
from lin_dbscan_ros.offline.replay import replay
from lin_dbscan_ros.offline.scoring.evaluation.measures import (
    Measures,
    Series,
    as_series,
    frame_measures,
    truth_measures,
)
from lin_dbscan_ros.offline.scoring.evaluation.truth import (
    Truth,
    TruthOptions,
    TruthReader,
    table_truth,
)
from lin_dbscan_ros.offline.scoring.evaluation.worst import Picture, Worst, draw_frame
from lin_dbscan_ros.offline.scoring.plateau import sweep_table
from lin_dbscan_ros.offline.writing.segment_task import Progress
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.segmenter import Segmenter


@dataclass(frozen=True)
class Task:
    """One input, and how to score it. The type of `reading` says whether it is a table."""

    input: Path
    reading: SourceOptions | TableOptions
    truth: TruthOptions
    params: Params
    choose_gamma: bool = False  # For a table, whose units no preset knows.
    pictures: bool = False


class Evaluation(TypedDict):
    """How an input scored, as a JSON value."""

    frames: list[int]  # Their indices.
    series: Series
    gamma: float
    worst: list[Picture]
    warnings: list[str]
    notes: list[str]


def evaluate_input(task: Task, progress: Progress | None = None) -> Evaluation:
    """Score every selected frame of an input. A table is one frame."""
    if isinstance(task.reading, TableOptions):
        return _evaluate_table(task, *read_scored_table(task.input, task.reading, task.truth))
    source = open_source(task.input, task.reading)
    worst, frames = Worst(source.count), list[int]()
    series = as_series(_score_frames(source, task, progress, frames, worst))
    return Evaluation(
        frames=frames,
        series=series,
        gamma=task.params.gamma,
        worst=worst.pictures(),
        warnings=source.warnings,
        notes=source.notes,
    )


def read_scored_table(
    path: Path, reading: TableOptions, options: TruthOptions | None
) -> tuple[Table, Truth | None]:
    """A table, and its truth if it has any and `options` asks for it."""
    table = read_table(path, reading, truth=options is not None and options.path is None)
    return table, table_truth(table.truth, len(table.points), options) if options else None


def label_table(points: np.ndarray, params: Params) -> np.ndarray:
    """The plain algorithm: a table has no floor and no sensor."""
    return lin_dbscan(points, params.gamma, params.min_pts, params.min_cluster_size)


def _score_frames(
    source: Source, task: Task, progress: Progress | None, frames: list[int], worst: Worst
) -> Iterator[Measures]:
    truths, before = TruthReader(source, task.truth), None
    results: Iterable[Any] = replay(source, task.params)
    for frame, result in progress(results, source.count, source.name) if progress else results:
        measures = frame_measures(result, None if frame.new_scene else before)
        if not frames:
            measures["seconds"] = _warm_seconds(frame.cloud, task.params)
        if truth := truths.read(frame):
            measures |= truth_measures(truth, result.labels, result.valid)
        if task.pictures:
            worst.offer(frame.name, measures, partial(draw_frame, result, truth), frame.new_scene)
        before = result.clusters
        frames.append(frame.index)
        yield measures
    truths.finish()


def _warm_seconds(cloud: Cloud, params: Params) -> float:
    """Time a first frame again: it loaded the kernels, as the node does before it subscribes."""
    segmenter = Segmenter(params)
    segmenter.segment(cloud, 0.0)
    segmenter.segment(cloud, 0.03)  # Only a second frame has tracks to match.
    return sum(segmenter.segment(cloud, 0.06).seconds.values())


def _evaluate_table(task: Task, table: Table, truth: Truth | None) -> Evaluation:
    params, notes = task.params, list(table.notes)
    if task.choose_gamma:
        try:
            sweep = sweep_table(table.points, params.min_pts)
        except InputError as error:
            raise InputError(f"{task.input}: {error}; or give --gamma") from None
        params = params.updated({"gamma": sweep.chosen.gamma})
        notes.append(f"{task.input}: chose --gamma {params.gamma:g}: {sweep.explanation()}")
    label_table(table.points[:100], params)  # Loads the kernels.
    start = time.perf_counter()
    labels = label_table(table.points, params)
    measures: Measures = {
        "seconds": time.perf_counter() - start,
        "clusters": int(labels.max()) + 1,
        "to_cluster": len(labels),
        "noise": int((labels < 0).sum()),
    }
    if truth:
        measures |= truth_measures(truth, labels, slice(None))
    worst = Worst(1)
    if task.pictures:
        figure = plot_hulls(table.points, labels, table.names, f"gamma {params.gamma:g}")
        worst.offer(task.input.name, measures, partial(encoded, figure))
    return Evaluation(
        frames=[0],
        series=as_series([measures]),
        gamma=params.gamma,
        worst=worst.pictures(),
        warnings=[],
        notes=notes,
    )
