"""Draw labelled points, with no display and no Open3D. A picture is (height, width, 3) uint8."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lin_dbscan_ros.messages.colours import colours, is_structure
from lin_dbscan_ros.offline.drawing.outlines import (
    EDGE,
    GROUND,
    WHITE,
    Outline,
    outlines,
    point_colours,
)
from lin_dbscan_ros.offline.drawing.viewpoints import VIEWS, View, nearest_points, up_of
from lin_dbscan_ros.offline.optional import require
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.segmentation import Segmentation

SIZE = (640, 480)  # Width and height of one view.
BACKGROUND, SENSOR = (20, 22, 26), (255, 215, 0)
STRIP = 18  # Pixels of a view's height that the caption takes, and that the scale takes.
GRID_PIXELS, GRID_LIGHT = 40, 18  # The least spacing of the grid, and how much it lightens.
EDGE_RADIUS, SENSOR_RADIUS = 2, 5  # Pixels.
MAX_NUMBERED = 40  # More ids than this would hide the points.


@dataclass(frozen=True, eq=False)
class Sketch:
    """All that a picture shows, in one frame of coordinates."""

    xyz: np.ndarray  # (n, 3) readings.
    rgb: np.ndarray  # (n, 3) uint8.
    overhead: np.ndarray  # (n,) bool: ceilings, which would hide all else from above.
    up: np.ndarray
    sensors: Sequence[np.ndarray] = (np.eye(4),)  # Their poses.
    boxes: Sequence[Outline] = ()  # For the front view.
    footprints: Sequence[Outline] = ()  # For the top view, as are the ids and their places.
    ids: dict[int, np.ndarray] = field(default_factory=dict)
    edges: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))  # Of drop-offs.

    @classmethod
    def of(cls, result: Segmentation) -> "Sketch":
        """A frame's points, clusters, velocities, people and drop-off edges."""
        clusters, valid, to_sensor = result.clusters, result.valid, result.cloud.to_sensor
        kinds = result.kinds()[valid]
        numbered = ~is_structure(clusters.kind) & result.params.tracks.enabled
        return cls(
            xyz=result.xyz.T[valid],
            rgb=point_colours(result.ids()[valid], kinds),
            overhead=kinds == Kind.CEILING,
            up=result.ground.up,
            sensors=[np.eye(4) if to_sensor is None else np.linalg.inv(to_sensor)],
            boxes=outlines(result),
            footprints=outlines(result, flat=True),
            ids=dict(zip(clusters.id[numbered].tolist(), clusters.center[numbered])),
            edges=result.ground.edges,
        )


def draw(
    result: Segmentation,
    views: Sequence[str] = ("front", "top"),
    size: tuple[int, int] = SIZE,
    caption: str = "",
    like: Segmentation | None = None,
) -> np.ndarray:
    """A frame in `views` side by side.

    The views are fitted to `like` if given, which keeps the frames of a film steady.
    """
    return render(Sketch.of(result), views, size, caption, Sketch.of(like) if like else None)


def draw_points(
    xyz: np.ndarray,
    ids: np.ndarray,
    views: Sequence[str] = ("front", "top"),
    size: tuple[int, int] = SIZE,
    caption: str = "",
    up: np.ndarray | None = None,
) -> np.ndarray:
    """`draw` for bare (n, 3) points and their ids, with 0 for none, such as true labels."""
    valid = np.isfinite(xyz).all(axis=1) & xyz.any(axis=1)
    xyz, ids = xyz[valid], ids.ravel()[valid]
    rgb = np.where(ids[:, None] > 0, colours(ids), np.array(GROUND, np.uint8))
    up = up_of(xyz) if up is None else up
    return render(Sketch(xyz, rgb, np.zeros(len(xyz), bool), up), views, size, caption)


def render(
    sketch: Sketch,
    views: Sequence[str] = ("front", "top"),
    size: tuple[int, int] = SIZE,
    caption: str = "",
    like: Sketch | None = None,
) -> np.ndarray:
    """The views side by side, each of `size` with its share of the caption's strip."""
    like, (width, height) = like or sketch, size
    height -= STRIP * bool(caption)
    panels = []
    for name in views:
        is_top = name == "top"
        view = VIEWS[name](like.xyz, like.up, (width, height - STRIP * is_top), like.sensors)
        panels.append(
            _map(sketch, view) if is_top else np.asarray(_panel(sketch, view, sketch.boxes))
        )
    strips = [np.asarray(_strip(width * len(views), caption))] if caption else []
    return np.vstack([*strips, np.hstack(panels)])


def png(picture: np.ndarray) -> bytes:
    """The bytes of a PNG file."""
    file = io.BytesIO()
    _image(picture).save(file, "PNG")
    return file.getvalue()


def _panel(sketch: Sketch, view: View, lines: Sequence[Outline]) -> Any:
    shown = slice(None) if view.perspective else ~sketch.overhead
    image = _image(_shaded(view, sketch.xyz[shown], sketch.rgb[shown]))
    pen = _pen(image)
    for segments, colour in lines:
        ends = view.project(segments.reshape(-1, 3))[:, :2].reshape(-1, 4)
        for segment in ends[(np.abs(ends) < 20 * max(view.size)).all(axis=1)]:
            pen.line(segment.tolist(), colour)
    for x, y in _places(view, sketch.edges):
        pen.rectangle([x - EDGE_RADIUS, y - EDGE_RADIUS, x + EDGE_RADIUS, y + EDGE_RADIUS], EDGE)
    return image


def _map(sketch: Sketch, view: View) -> np.ndarray:
    """The top view, with a grid through the first sensor, and a scale under it."""
    picture = np.array(_panel(sketch, view, sketch.footprints))
    least = GRID_PIXELS / view.scale
    step = next(
        s for k in (1, 2, 5, 10) if (s := k * 10.0 ** math.floor(math.log10(least))) >= least
    )
    sensors = np.array([pose[:3, 3] for pose in sketch.sensors])
    column, row = (
        np.arange(start % (step * view.scale), side, step * view.scale).astype(int)
        for start, side in zip(view.project(sensors)[0], view.size)
    )
    on_grid = np.zeros(picture.shape[:2], bool)
    on_grid[row], on_grid[:, column] = True, True
    picture[on_grid] = np.minimum(picture[on_grid], 255 - GRID_LIGHT) + GRID_LIGHT

    image = _image(picture)
    pen = _pen(image)
    for number, center in sketch.ids.items() if len(sketch.ids) <= MAX_NUMBERED else ():
        for place in _places(view, center[None]):
            pen.text(place, str(number), WHITE, stroke_width=1, stroke_fill=BACKGROUND)
    for x, y in _places(view, sensors):
        pen.regular_polygon((x, y, SENSOR_RADIUS), 4, 45, SENSOR, BACKGROUND)

    length = round(step * view.scale)
    scale = _strip(view.size[0], f"{step:g} m", indent=length + 6)
    _pen(scale).line([(6, 5), (6, 10), (6 + length, 10), (6 + length, 5)], WHITE)
    return np.vstack([image, scale])


def _places(view: View, xyz: np.ndarray) -> list[list[float]]:
    """The column and row of those points that are in the picture."""
    places = view.project(xyz)[:, :2]
    return list(places[((places >= 0) & (places < view.size)).all(axis=1)].tolist())


def _strip(width: int, text: str, indent: int = 0) -> Any:
    image = _image(np.full((STRIP, width, 3), BACKGROUND, np.uint8))
    printable = text.encode("latin-1", "replace").decode("latin-1")  # All that its font has.
    _pen(image).text((6 + indent, 3), printable, WHITE)
    return image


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


def _pen(image: Any) -> Any:
    return require("PIL.ImageDraw", "Drawing").Draw(image)


def _image(picture: np.ndarray) -> Any:
    return require("PIL.Image", "Drawing").fromarray(picture)
