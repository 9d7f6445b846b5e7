"""Choose parameters for some samples, and say why, in words and in a plot."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.drawing.plots import new_figure
from lin_dbscan_ros.offline.scoring.evaluation.scores import shown
from lin_dbscan_ros.offline.scoring.plateau import NEIGHBOUR, Sweep, sweep_frames, sweep_table
from lin_dbscan_ros.offline.scoring.tuning.search import Sample, Search, number_of, score, split
from lin_dbscan_ros.offline.writing.segment_task import Progress
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud

CHOSEN = "tab:red"


@dataclass(frozen=True, eq=False)
class Choice:
    """The parameters chosen, and the reasons in words and as a figure."""

    params: Params
    lines: list[str]
    plot: Callable[[], Any]
    facts: dict[str, Any]  # The measures of `lines`, for JSON.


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


def _count(samples: Sequence[Sample]) -> str:
    kind = "frame" if isinstance(samples[0].points, Cloud) else "table"
    return f"{len(samples)} {kind}{'s' * (len(samples) != 1)}"


def plot_sweep(sweep: Sweep) -> Any:
    """The knee that the sweep starts from, and the plateau that it ends on."""
    figure, (left, middle, right) = new_figure(3, (14, 4.4))
    knee, shares = sweep.knee, np.linspace(0, 100, len(sweep.knee.distances))
    left.plot(shares, knee.distances)
    left.plot(shares[knee.place], knee.eps, "o", color=CHOSEN, label=f"knee: {knee.eps:.3g}")
    left.set(xlabel="points, sorted (%)", ylabel=f"distance to the {NEIGHBOUR}th neighbour")
    left.set_title(f"The knee puts gamma at {knee.gamma:.3g} or more")
    left.legend()
    gammas = [step.gamma for step in sweep.steps]
    middle.plot(gammas, [step.clusters for step in sweep.steps], ".-")
    middle.set(ylabel="clusters, without strays", title="On the plateau, few points change cluster")
    right.plot(gammas, [100 * step.stray_share for step in sweep.steps], ".-")
    right.set(ylabel="stray points (%)", title="Too small a gamma leaves strays")
    for axes in (middle, right):
        if len(sweep.plateau) > 1:
            low, high = sweep.plateau[0].gamma, sweep.plateau[-1].gamma
            axes.axvspan(low, high, color="tab:green", alpha=0.2, label="plateau")
        axes.set_ylim(bottom=0)
        _mark(axes, "gamma", sweep.chosen.gamma)
    return figure


def plot_search(search: Search, varied: Sequence[str]) -> Any:
    """The best score seen at each value of each parameter."""
    figure, panels = new_figure(len(varied), (1 + 5 * len(varied), 4.4))
    for axes, name in zip(panels, varied):
        for min_pts, curve in search.curves(name).items():
            if not min_pts or min_pts in (search.start.min_pts, search.best.min_pts):
                label = f"min_pts {min_pts}" if min_pts else None
                axes.plot(*zip(*curve), ".-" if len(curve) < 60 else "-", linewidth=1, label=label)
        axes.set_ylabel(f"best {search.name} seen")
        _mark(axes, name, number_of(search.best, name))
    return figure


def _mark(axes: Any, name: str, value: float) -> None:
    axes.axvline(value, color=CHOSEN, linestyle="--", label=f"chosen: {value:g}")
    axes.set_xlabel(name)
    axes.set_xscale("log")
    axes.xaxis.get_major_locator().set_params(subs=(1, 2, 5))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.legend()
