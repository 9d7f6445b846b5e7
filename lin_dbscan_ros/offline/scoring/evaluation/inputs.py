"""All that `lin-dbscan evaluate` does with one input, here or on a worker."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypedDict

import numpy as np

from lin_dbscan_ros.clustering import lin_dbscan
from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.drawing.plots import encoded, plot_hulls
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source, SourceOptions
from lin_dbscan_ros.offline.reading.sources import open_source
from lin_dbscan_ros.offline.reading.tables import Table, TableOptions, read_table
from lin_dbscan_ros.offline.replay import replay
from lin_dbscan_ros.offline.scoring.evaluation.measures import (
    Measures,
    Series,
    as_series,
    change_measures,
    count_switches,
    frame_measures,
    ground_measures,
    truth_measures,
)
from lin_dbscan_ros.offline.scoring.evaluation.truth import (
    Truth,
    TruthOptions,
    TruthReader,
    table_truth,
)
from lin_dbscan_ros.offline.scoring.evaluation.worst import Picture, Worst, draw_frame, draw_pair
from lin_dbscan_ros.offline.scoring.plateau import sweep_table
from lin_dbscan_ros.offline.writing.segment_task import Progress
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud
from lin_dbscan_ros.scene.segmentation import Segmentation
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
    compared: Params | None = None  # A second set, to run on the same frames.


class Evaluation(TypedDict):
    """How an input scored, as a JSON value."""

    frames: list[int]  # Their indices.
    series: Series
    gamma: float
    worst: list[Picture]
    compared: Series  # Of the second set of parameters.
    most_changed: list[Picture]
    warnings: list[str]
    notes: list[str]


class Scored(NamedTuple):
    """One frame of a run."""

    frame: InputFrame
    result: Segmentation
    truth: Truth | None
    measures: Measures


def evaluate_input(task: Task, progress: Progress | None = None) -> Evaluation:
    """Score every selected frame of an input. A table is one frame."""
    if isinstance(task.reading, TableOptions):
        return _evaluate_table(task, *read_scored_table(task.input, task.reading, task.truth))
    source = open_source(task.input, task.reading)
    worst, most_changed = Worst(source.count), Worst(source.count, by_change=True)
    run = _scored(source, task.params, task.truth)
    # The input is read twice, since each set of parameters may ask for other transforms.
    second_source = open_source(task.input, task.reading) if task.compared else source
    second_run = _scored(second_source, task.compared, task.truth) if task.compared else iter(())
    frames, measured, compared = [], [], []
    second = next(second_run, None)
    for frame, result, truth, measures in (
        progress(run, source.count, source.name) if progress else run
    ):
        while second and second.frame.index <= frame.index:
            compared.append(second.measures)
            if second.frame.index == frame.index:
                measures |= change_measures(result, second.result)
                if task.pictures and measures["changed"]:
                    render = partial(draw_pair, result, second.result)
                    most_changed.offer(frame.name, measures, render, frame.new_scene)
            second = next(second_run, None)
        if task.pictures:
            worst.offer(frame.name, measures, partial(draw_frame, result, truth), frame.new_scene)
        frames.append(frame.index)
        measured.append(measures)
    if second:
        compared += [second.measures, *(each.measures for each in second_run)]
    return Evaluation(
        frames=frames,
        series=as_series(measured),
        gamma=task.params.gamma,
        worst=worst.pictures(),
        compared=as_series(compared),
        most_changed=most_changed.pictures(),
        warnings=source.warnings + _only_in(second_source.warnings, source.warnings),
        notes=source.notes + _only_in(second_source.notes, source.notes),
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


def _scored(source: Source, params: Params, options: TruthOptions) -> Iterator[Scored]:
    """Segment and measure each frame. At the end, the source gets a note of each kind of fault."""
    truths, before, last_ids = TruthReader(source, options), None, dict[int, int]()
    faults, first_reason, frames = Counter[str](), dict[str, str](), 0
    for frames, (frame, result) in enumerate(replay(source, params), 1):
        if frame.new_scene:
            before, last_ids = None, {}
        measures = frame_measures(result, before)
        if frames == 1:
            measures["seconds"] = _warm_seconds(frame.cloud, params)
        if truth := truths.read(frame):
            measures |= truth_measures(truth, result.labels, result.valid)
            measures |= ground_measures(truth, result)
            measures["id_switches"] = count_switches(truth, result, last_ids)
        for fault, reason in (("doubted", result.doubt), ("unsure", result.ground.reason)):
            if measures[fault]:
                faults[fault] += 1
                first_reason.setdefault(fault, f"In {frame.name}: {reason}")
        before = result.clusters
        yield Scored(frame, result, truth, measures)
    truths.finish()
    for fault, count in faults.items():
        what = "the ground was unsure" if fault == "unsure" else "there was doubt"
        source.note(
            f"{source.name}: {what} in {count:,} of {frames:,} frames. {first_reason[fault]}"
        )


def _only_in(second: list[str], first: list[str]) -> list[str]:
    return [f"with --compare: {text}" for text in second if text not in first]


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
        compared=as_series([]),
        most_changed=[],
        warnings=[],
        notes=notes,
    )
