"""Draw labelled points, with no display and no Open3D. A picture is (height, width, 3) uint8."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from lin_dbscan_ros.messages.colours import colours
from lin_dbscan_ros.offline.drawing.outlines import Outline, outlines
from lin_dbscan_ros.offline.drawing.viewpoints import VIEWS, View, forward_of, nearest_points
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.prepare.axes import rough_up
from lin_dbscan_ros.scene.segmentation import Segmentation

SIZE = (640, 480)  # Width and height of one view.
BACKGROUND, GROUND, UNLABELLED, TEXT = (20, 22, 26), (70, 74, 82), (150, 150, 150), (255, 255, 255)
MAX_NUMBERED = 40  # More ids than this would hide the points.


def draw(
    result: Segmentation,
    views: Sequence[str] = ("front", "top"),
    size: tuple[int, int] = SIZE,
    caption: str = "",
    like: Segmentation | None = None,
) -> np.ndarray:
    """A frame's clusters with their boxes, velocities and people, in `views` side by side.

    The views are fitted to `like` if given, which keeps the frames of a film steady.
    """
    xyz, rgb = coloured_points(result)
    fitted_to = like or result
    extent = fitted_to.xyz.T[fitted_to.valid] if like else xyz
    panels = []
    for name in views:
        view = VIEWS[name](extent, fitted_to.ground.up, size)
        image = _image(_shaded(view, xyz, rgb))
        _trace(image, view, outlines(result, flat=name == "top"))
        if name == "top" and result.params.tracks.enabled and len(result.clusters) <= MAX_NUMBERED:
            for place, number in zip(view.project(result.clusters.center), result.clusters.id):
                _write(image, place, str(number))
        panels.append(np.asarray(image))
    return captioned(np.hstack(panels), caption)


def draw_points(
    xyz: np.ndarray,
    ids: np.ndarray,
    views: Sequence[str] = ("front", "top"),
    size: tuple[int, int] = SIZE,
    caption: str = "",
    up: np.ndarray | None = None,
) -> np.ndarray:
    """`draw` for bare (n, 3) points and their ids, with 0 for none: a message, or true labels."""
    xyz = xyz.reshape(-1, 3)
    valid = np.isfinite(xyz).all(axis=1) & xyz.any(axis=1)
    xyz, rgb = xyz[valid], _paint(ids.ravel()[valid], GROUND)
    up = rough_up(forward_of(xyz), None, Params()) if up is None else up
    panels = [_shaded(VIEWS[name](xyz, up, size), xyz, rgb) for name in views]
    return captioned(np.hstack(panels), caption)


def coloured_points(result: Segmentation) -> tuple[np.ndarray, np.ndarray]:
    """The (m, 3) points that have a reading, and their colours: the ground is dark, noise grey."""
    rgb = _paint(result.ids()[result.valid], UNLABELLED)
    rgb[result.ground.mask[result.valid]] = GROUND
    return result.xyz.T[result.valid], rgb


def captioned(picture: np.ndarray, caption: str) -> np.ndarray:
    """The picture with a line of text in its top left corner."""
    if not caption:
        return picture
    image = _image(picture)
    _write(image, np.array([6, 4]), caption)
    return np.asarray(image)


def png(picture: np.ndarray) -> bytes:
    """The bytes of a PNG file."""
    file = io.BytesIO()
    _image(picture).save(file, "PNG")
    return file.getvalue()


def _paint(ids: np.ndarray, unlabelled: tuple[int, int, int]) -> np.ndarray:
    return np.where(ids[:, None] > 0, colours(ids), np.array(unlabelled, np.uint8))


def _shaded(view: View, xyz: np.ndarray, rgb: np.ndarray) -> np.ndarray:
    """Pixels behind their neighbours are darkened, which shows shape with no need of normals."""
    shown, depth = nearest_points(view, xyz)
    picture = np.vstack([rgb, np.array([BACKGROUND], np.uint8)])[shown]
    padded = np.pad(depth, 2, mode="edge")
    nearest = np.minimum.reduce(
        [padded[:-4, 2:-2], padded[4:, 2:-2], padded[2:-2, :-4], padded[2:-2, 4:], depth]
    )
    with np.errstate(invalid="ignore", over="ignore"):
        pixels_behind = (depth - nearest) * view.scale / (depth if view.perspective else 1.0)
        light = np.where(shown < 0, 1.0, 0.5 + 0.5 * np.exp(-pixels_behind / 25))
    return (picture * light[..., None]).astype(np.uint8)


def _trace(image: Any, view: View, lines: Sequence[Outline]) -> None:
    pen = require("PIL.ImageDraw", "Drawing").Draw(image)
    for segments, colour in lines:
        ends = view.project(segments.reshape(-1, 3))[:, :2].reshape(-1, 4)
        for segment in ends[(np.abs(ends) < 20 * max(view.size)).all(axis=1)]:
            pen.line(segment.tolist(), colour)


def _write(image: Any, place: np.ndarray, text: str) -> None:
    if (np.abs(place[:2]) < max(image.size)).all():
        pen = require("PIL.ImageDraw", "Drawing").Draw(image)
        printable = text.encode("latin-1", "replace").decode("latin-1")  # All that its font has.
        pen.text(place[:2].tolist(), printable, TEXT, stroke_width=1, stroke_fill=BACKGROUND)


def _image(picture: np.ndarray) -> Any:
    return require("PIL.Image", "Drawing").fromarray(picture)
