"""Where a frame's true labels come from, and which of them are objects."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.reading.frames import InputFrame, Source
from lin_dbscan_ros.offline.reading.label_files import LabelFile, label_files_in, read_labels
from lin_dbscan_ros.offline.scoring.metrics import MIN_OBJECT_POINTS, MOSD_FIRST_OBJECT

MOSD_TABLE = tuple(range(1, 10))
NOISE_CLASSES = ("noise", "outlier", "-1", "-1.0")  # What tables call the points of no object.


@dataclass(frozen=True)
class TruthOptions:
    """The options of the true labels, as the command line has them. None leaves it to the input."""

    path: Path | None = None
    first_object: int | None = None
    min_object_points: int | None = None
    floor_labels: tuple[int, ...] | None = None

    def files(self) -> list[Path]:
        """The files that `path` stands for."""
        if self.path and self.path.is_dir():
            return list(label_files_in(self.path).values())
        return [self.path] if self.path else []


@dataclass(frozen=True, eq=False)
class Truth:
    """The true labels of one frame or table."""

    labels: np.ndarray  # (n,) integers.
    first_object: int  # Lower labels are background.
    min_object_points: int
    floor_labels: tuple[int, ...] = ()  # They are background too.

    @cached_property
    def floor(self) -> np.ndarray:
        """(n,) bool: the point is floor."""
        return np.isin(self.labels, self.floor_labels)

    @cached_property
    def objects(self) -> np.ndarray:
        """`labels`, with all of the floor below `first_object`."""
        if max(self.floor_labels, default=-math.inf) < self.first_object:
            return self.labels
        return np.where(self.floor, self.first_object - 1, self.labels.astype(np.int64))


class TruthReader:
    """Gives each frame of a source its truth: from the label files, or else its `label` field."""

    def __init__(self, source: Source, options: TruthOptions) -> None:
        self._source, self._path = source, options.path
        self._first_object = options.first_object
        self._floor_labels = options.floor_labels
        self._min_points = options.min_object_points or MIN_OBJECT_POINTS
        self._by_index: LabelFile | None = None
        self._by_name: dict[str, Path] | None = None
        self._frames = self._labelled = 0
        if self._path and self._path.is_dir():
            self._by_name = label_files_in(self._path)
        elif self._path and self._path.suffix.lower() == ".npz":
            self._by_index = LabelFile(self._path)

    def read(self, frame: InputFrame) -> Truth | None:
        """The frame's truth, or None if it has none."""
        self._frames += 1
        labels = self._labels(frame)
        if labels is None:
            return None
        self._labelled += 1
        _check_length(labels, len(frame.cloud), f"{self._path}: {frame.name}")
        if self._first_object is None:
            self._first_object = _first_object(labels, np.isfinite(frame.cloud.z).ravel())
            self._source.note(
                f"true labels from {self._first_object} are taken as objects, and lower ones as "
                "background: --first-object chooses otherwise"
            )
        if self._floor_labels is None:
            is_mosd = _first_object(labels, np.isfinite(frame.cloud.z).ravel()) == MOSD_FIRST_OBJECT
            self._floor_labels = (
                MOSD_TABLE if is_mosd and self._first_object > MOSD_TABLE[-1] else ()
            )
        return Truth(labels, self._first_object, self._min_points, self._floor_labels)

    def finish(self) -> None:
        """Refuse label files that fitted no frame, and tell of frames that had no truth."""
        if self._path and not self._labelled:
            naming = "the frame's file, or its number" if self._by_name else "the frame's number"
            raise InputError(
                f"{self._path} labels no frame of {self._source.name}: name each by {naming}"
            )
        if 0 < self._labelled < self._frames:
            self._source.note(
                f"{self._source.name}: only {self._labelled:,} of {self._frames:,} frames have "
                "true labels, and are scored against them"
            )

    def _labels(self, frame: InputFrame) -> np.ndarray | None:
        if self._path is None:
            return frame.truth
        if self._by_index is not None:
            return self._by_index.get(frame.index)
        if self._by_name is not None:
            # Files are matched by name alone: 1.pcd may well be frame 0.
            is_file = frame.name == frame.file
            path = self._by_name.get(Path(frame.file).stem if is_file else str(frame.index))
            return read_labels(path) if path else None
        if self._frames > 1:
            raise InputError(
                f"{self._path} labels one frame, and {self._source.name} has more: "
                "give an .npz, or a folder with a file for each"
            )
        return read_labels(self._path)


def table_truth(column: np.ndarray | None, rows: int, options: TruthOptions) -> Truth | None:
    """A table's truth, from --truth or else its column. Every class but noise is an object."""
    if options.path:
        column = read_labels(options.path)
        _check_length(column, rows, str(options.path))
    if column is None:
        return None
    if options.first_object is not None and column.dtype.kind in "fiu":
        is_background = column < options.first_object
    else:
        is_background = np.isin(np.char.lower(column.astype(str)), NOISE_CLASSES)
    numbers = np.unique(column, return_inverse=True)[1]
    return Truth(np.where(is_background, -1 - numbers, numbers), 0, options.min_object_points or 1)


def _check_length(labels: np.ndarray, points: int, name: str) -> None:
    if len(labels) != points:
        raise InputError(f"{name}: there are {len(labels):,} true labels for {points:,} points")


def _first_object(labels: np.ndarray, has_reading: np.ndarray) -> int:
    """20 for labels laid out as mOSD's, 0 where -1 is noise, and else 1, as for our own ids."""
    if (labels < 0).any():
        return 0
    bounds = (1, 10, MOSD_FIRST_OBJECT)
    none, table, unused, objects = np.bincount(
        np.digitize(labels[has_reading], bounds), minlength=4
    )
    return MOSD_FIRST_OBJECT if table > none and objects and not unused else 1
