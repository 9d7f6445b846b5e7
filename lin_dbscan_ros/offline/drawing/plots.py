"""Plots of tables, searches and scores. They need matplotlib, but no display."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages.colours import colours
from lin_dbscan_ros.offline import AnyPath
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.offline.writing.atomic import check_output, whole_file

FORMATS = ("png", "svg", "pdf", "jpg")
MAX_HULLS = 500
MAX_DOTS = 200_000


def new_figure(columns: int, size: tuple[float, float], rows: int = 1) -> tuple[Any, Sequence[Any]]:
    """A figure of `size` inches, and its panels row by row. A column shares its x axis."""
    figure = require("matplotlib.figure", "Plotting").Figure(size, 100, constrained_layout=True)
    return figure, figure.subplots(rows, columns, sharex="col", squeeze=False).ravel()


def check_plot(path: AnyPath, inputs: Sequence[AnyPath], overwrite: bool) -> None:
    """Refuse now what `save_plot` would refuse after the work."""
    if Path(path).suffix[1:].lower() not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in .{', .'.join(FORMATS)}")
    check_output(path, inputs, overwrite)
    require("matplotlib.figure", "Plotting")


def save_plot(figure: Any, path: AnyPath, inputs: Sequence[AnyPath], overwrite: bool) -> None:
    """Write a figure in the format that its name says."""
    with whole_file(path, inputs, overwrite) as temporary:
        temporary.write_bytes(encoded(figure, Path(path).suffix[1:].lower(), figure.dpi))


def encoded(figure: Any, kind: str = "png", dpi: float = 150) -> bytes:
    """A figure as the bytes of a file. The default is sharp on a dense screen."""
    with io.BytesIO() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Such as for a letter that the font lacks.
        figure.savefig(file, format=kind, dpi=dpi)
        return file.getvalue()


def plot_hulls(points: np.ndarray, labels: np.ndarray, names: Sequence[str], title: str) -> Any:
    """The first two coordinates, with each cluster's convex hull, as the paper draws them."""
    figure, (axes,) = new_figure(1, (8, 6.5))
    if points.shape[1] == 1:
        points, names = np.column_stack([points, np.arange(len(points)) + 1]), [*names, "point"]
    else:
        axes.set_aspect("equal", "datalim")
    finite = np.isfinite(points[:, :2]).all(axis=1)
    flat, labels = points[finite, :2].astype(float), labels[finite]
    every = max(len(flat) // MAX_DOTS, 1)
    size = np.clip(15_000 / max(len(flat), 1), 1, 16)
    axes.scatter(*flat[::every].T, size, colours(labels[::every] + 1) / 255, linewidths=0)
    sizes = np.bincount(labels + 1)[1:]
    for label in np.argsort(-sizes, kind="stable")[: min(MAX_HULLS, (sizes > 1).sum())]:
        colour = colours(np.array([label + 1]))[0] / 255
        axes.fill(*_hull(flat[labels == label]).T, facecolor=(*colour, 0.15), edgecolor=colour)
    axes.set(xlabel=_plain(names[0]), ylabel=_plain(names[1]), title=_plain(title))
    return figure


def _hull(points: np.ndarray) -> np.ndarray:
    spatial = require("scipy.spatial", "Plotting hulls")
    try:
        return points[spatial.ConvexHull(points - points[0]).vertices]
    except RuntimeError:  # They lie on one line.
        return np.unique(points, axis=0)[[0, -1]]


def _plain(text: str) -> str:
    """Text that matplotlib draws as it is, and not as a formula."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text).replace("$", r"\$")
