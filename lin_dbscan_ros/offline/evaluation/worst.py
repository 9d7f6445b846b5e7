"""Keep the worst frames of a stream, and draw them."""

import base64
import math
from collections.abc import Callable
from typing import TypedDict

import numpy as np

from lin_dbscan_ros.offline.evaluation.figures import Figures, as_series, scores_of
from lin_dbscan_ros.offline.evaluation.names import shown
from lin_dbscan_ros.offline.evaluation.truth import Truth
from lin_dbscan_ros.offline.pictures import draw, draw_points, png
from lin_dbscan_ros.scene.segmentation import Segmentation

KEPT = 6
SIZE = (480, 360)
CAPTIONED = ("object_f1", "ari", "clusters", "noise_share", "id_stability")


class Picture(TypedDict):
    """A frame for the report, as a JSON value."""

    merit: list[float]  # The lowest is the worst.
    name: str
    caption: str
    png: str  # In base 64.


class Worst:
    """Only the frames that are still among the worst at the end get drawn."""

    def __init__(self) -> None:
        self._kept: list[tuple[list[float], str, Figures, Callable[[], bytes]]] = []

    def offer(self, name: str, figures: Figures, render: Callable[[], bytes]) -> None:
        """Keep a frame, if it is worse than those kept so far."""
        scores = scores_of(as_series([figures]))
        self._kept.append((merit(scores), name, scores, render))
        self._kept = sorted(self._kept, key=lambda each: each[0])[:KEPT]

    def pictures(self) -> list[Picture]:
        """The frames kept, worst first."""
        return [
            Picture(
                merit=rank,
                name=name,
                caption=_caption(scores),
                png=base64.b64encode(render()).decode(),
            )
            for rank, name, scores, render in self._kept
        ]


def merit(scores: Figures) -> list[float]:
    """Frames with truth come first, by object F1 and ARI. Others, by lost ids and noise."""
    known = {name: value for name, value in scores.items() if not math.isnan(value)}
    if "object_f1" in scores:
        return [0, known.get("object_f1", 1), known.get("ari", 1)]
    # A frame that leaves nothing to cluster has no noise share, and is the most suspect of all.
    return [1, known.get("id_stability", 1) - known.get("noise_share", 1)]


def draw_frame(result: Segmentation, truth: Truth | None) -> bytes:
    """A PNG of the clusters from the front and from above, with the true objects beside them."""
    picture = draw(result, size=SIZE, caption="found")
    if truth is not None:
        ids = np.maximum(truth.labels.astype(np.int64) - truth.first_object + 1, 0)
        true = draw_points(result.xyz.T, ids, ["front"], SIZE, "truth", result.ground.up)
        picture = np.hstack([true, picture])
    return png(picture)


def _caption(scores: Figures) -> str:
    names = [name for name in CAPTIONED if not math.isnan(scores.get(name, math.nan))]
    return ", ".join(f"{name} {shown(name, scores[name]).removesuffix('.0')}" for name in names)
