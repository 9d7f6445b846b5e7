"""Choose parameters for some samples, and say why."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.scoring.evaluation.names import shown
from lin_dbscan_ros.offline.scoring.plateau import sweep_frames, sweep_table
from lin_dbscan_ros.offline.scoring.tuning.reasons import plot_search, plot_sweep
from lin_dbscan_ros.offline.scoring.tuning.samples import Sample, score, split
from lin_dbscan_ros.offline.scoring.tuning.search import Search
from lin_dbscan_ros.offline.scoring.tuning.trade import frame_trade, point_angle, table_trade
from lin_dbscan_ros.offline.writing.segment_task import Progress
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud


@dataclass(frozen=True, eq=False)
class Choice:
    """The parameters chosen, and the reasons in words and as a figure."""

    params: Params
    lines: list[str]
    plot: Callable[[], Any]
    facts: dict[str, Any]  # The figures of `lines`, for JSON.


def choose_by_score(
    samples: Sequence[Sample], start: Params, name: str, varied: Sequence[str], progress: Progress
) -> Choice:
    """Maximise the score `name` on some of the samples, and check it on the rest."""
    fitted, held = split(samples)
    search = Search(fitted, start, name)
    for _ in progress(search.run(varied), None, "parameter sets"):
        pass
    lines = [f"Tried {len(search.tried):,} sets of parameters for the best {name}."]
    facts: dict[str, Any] = {"score": name, "fitted": None, "held_out": None}
    for key, part in (("fitted", fitted), ("held_out", held)):
        if part:
            before, after = (score(part, params, name) for params in (start, search.best))
            facts[key] = {"frames": [each.name for each in part], "before": before, "after": after}
            lines.append(
                f"{name} on {_count(part)} {key.replace('_', ' ')}: "
                f"{shown(name, after)} (was {shown(name, before)})"
            )
    if not held:
        lines.append("Nothing is left to check on, so expect a lower score on other data.")
    elif facts["held_out"]["after"] < facts["held_out"]["before"]:
        lines.append("The held-out score fell: keep your parameters, or tune on more frames.")
    return Choice(search.best, lines, partial(plot_search, search, varied), facts)


def choose_by_plateau(samples: Sequence[Sample], start: Params, progress: Progress) -> Choice:
    """Choose gamma where the clusters are stable."""
    first = samples[0].points
    if isinstance(first, Cloud):
        clouds = [each.points for each in samples if isinstance(each.points, Cloud)]
        sweep = sweep_frames(clouds, start, lambda gammas: progress(gammas, len(gammas), "gammas"))
    elif len(samples) == 1:
        sweep = sweep_table(first, start.min_pts)
    else:
        raise InputError("tables without true labels are tuned one at a time")
    facts = {"knee": sweep.knee.eps, "plateau": [sweep.plateau[0].gamma, sweep.plateau[-1].gamma]}
    return Choice(
        start.updated({"gamma": sweep.chosen.gamma}),
        [f"With no true labels, {sweep.explanation()}."],
        partial(plot_sweep, sweep),
        facts,
    )


def trade(samples: Sequence[Sample], params: Params) -> list[str]:
    """What the parameters resolve and keep, for the sensor that took the samples."""
    clouds = [each.points for each in samples if isinstance(each.points, Cloud)]
    if not clouds:
        return list(table_trade(params))
    fullest = max(clouds, key=lambda cloud: int(np.isfinite(cloud.z).sum()))
    return list(frame_trade(params, point_angle(fullest)))


def _count(samples: Sequence[Sample]) -> str:
    kind = "frame" if isinstance(samples[0].points, Cloud) else "table"
    return f"{len(samples)} {kind}{'s' * (len(samples) != 1)}"
