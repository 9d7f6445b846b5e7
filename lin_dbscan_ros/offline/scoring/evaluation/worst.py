"""Keep the worst frames of a stream, or those that two runs differ on most, and draw them."""

import base64
import math
from collections.abc import Callable
from typing import NamedTuple, TypedDict

import numpy as np

from lin_dbscan_ros.offline.drawing.pictures import draw, draw_points, png
from lin_dbscan_ros.offline.scoring.evaluation.measures import Measures, as_series, scores_of
from lin_dbscan_ros.offline.scoring.evaluation.scores import shown
from lin_dbscan_ros.offline.scoring.evaluation.truth import Truth
from lin_dbscan_ros.scene.segmentation import Segmentation

KEPT = 6
NEIGHBOURS = 15  # Frames this close are neighbours: half a second of a camera.
SIZE = (480, 360)
IN_CAPTION = ("object_f1", "ari", "obstacles_lost", "clusters", "noise_share", "id_stability")


class Picture(TypedDict):
    """A frame for the report, as a JSON value."""

    rank: list[float]  # The lowest is the worst.
    name: str
    caption: str
    png: str  # In base 64.


class Candidate(NamedTuple):
    """A frame that may get drawn."""

    rank: list[float]
    place: int
    name: str
    caption: str
    render: Callable[[], bytes]


class Worst:
    """The worst of about `count` frames. Of neighbours, which look alike, only one is kept."""

    def __init__(self, count: int | None, by_change: bool = False) -> None:
        self._by_change = by_change
        self._kept: list[Candidate] = []
        self._place = 0
        self._near = NEIGHBOURS if count is None else min(count // (3 * KEPT), NEIGHBOURS)

    def offer(
        self, name: str, measures: Measures, render: Callable[[], bytes], new_scene: bool = True
    ) -> None:
        """Take the next frame."""
        self._place += 1 + self._near * new_scene
        scores = scores_of(as_series([measures]))
        order = [-scores["changed_share"]] if self._by_change else rank(scores)
        near = [each for each in self._kept if self._place - each.place <= self._near]
        if all(order < each.rank for each in near):
            kept = [each for each in self._kept if each not in near]
            kept.append(
                Candidate(order, self._place, name, _caption(scores, self._by_change), render)
            )
            self._kept = sorted(kept, key=lambda each: each.rank)[:KEPT]

    def pictures(self) -> list[Picture]:
        """Draw the frames kept, worst first."""
        return [
            Picture(rank=rank, name=name, caption=caption, png=base64.b64encode(render()).decode())
            for rank, _, name, caption, render in self._kept
        ]


def rank(scores: Measures) -> list[float]:
    """Frames with truth come first, by object F1 and ARI.

    Of the others, doubted frames are worst, then those with unsure ground, then lost ids and noise.
    """
    known = {name: value for name, value in scores.items() if not math.isnan(value)}
    if "object_f1" in scores:
        return [0, known.get("object_f1", 1), known.get("ari", 1)]
    faults = [-known.get("doubted_share", 0), -known.get("unsure_share", 0)]
    return [1, *faults, known.get("id_stability", 1) - known.get("noise_share", 0)]


def draw_frame(result: Segmentation, truth: Truth | None) -> bytes:
    """A PNG of the clusters from the front and from above, with the true objects beside them."""
    picture = draw(result, size=SIZE, caption=_state("found", result))
    if truth is not None:
        ids = np.maximum(truth.objects.astype(np.int64) - truth.first_object + 1, 0)
        true = draw_points(result.xyz.T, ids, ["front"], SIZE, "truth", result.ground.up)
        picture = np.hstack([true, picture])
    return png(picture)


def draw_pair(first: Segmentation, second: Segmentation) -> bytes:
    """A PNG of what two runs made of one frame, the first above the second."""
    runs = {"--params": first, "--compare": second}
    rows = [draw(r, size=SIZE, caption=_state(name, r), like=first) for name, r in runs.items()]
    return png(np.vstack(rows))


def _state(name: str, result: Segmentation) -> str:
    doubt = f", doubted: {result.doubt}" if result.doubt else ""
    return f"{name}: clusters {len(result.clusters)}, ground {result.ground.state}{doubt}"


def _caption(scores: Measures, by_change: bool) -> str:
    names = [name for name in IN_CAPTION if not math.isnan(scores.get(name, math.nan))]
    names = ["changed_share"] if by_change else names
    return ", ".join(f"{name} {shown(name, scores[name]).removesuffix('.0')}" for name in names)
