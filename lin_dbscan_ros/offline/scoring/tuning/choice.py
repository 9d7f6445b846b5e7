"""Choose parameters for some samples, and say why, in words and in a plot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.offline.drawing.plots import new_figure
from lin_dbscan_ros.offline.scoring.evaluation.inputs import Task, evaluate_input
from lin_dbscan_ros.offline.scoring.evaluation.measures import joined, scores_of
from lin_dbscan_ros.offline.scoring.evaluation.scores import SCORES, shown
from lin_dbscan_ros.offline.scoring.plateau import NEIGHBOUR, Sweep, sweep_frames, sweep_table
from lin_dbscan_ros.offline.scoring.tuning.search import Sample, Search, number_of, score, split
from lin_dbscan_ros.offline.writing.segment_task import Progress
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.cloud import Cloud

CHOSEN = "tab:red"
MOST_SPLITTING = (
    2.0  # Times the clusters. Without truth, nothing shows that more are not fragments.
)
LOST_ALLOWED = 0.005  # `obstacles_lost` may rise to this: a thicker slab takes the feet of things.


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
    worse = ""
    if not held:
        lines.append("Nothing is left to check on, so expect a lower score on other data.")
    elif facts["held_out"]["after"] < facts["held_out"]["before"]:
        worse = "The held-out score fell"
    choice = Choice(search.best, lines, partial(plot_search, search, varied), facts)
    return rejected(choice, start, worse) if worse else choice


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


def checked(choice: Choice, tasks: Sequence[Task], name: str | None, progress: Progress) -> Choice:
    """The choice, unless `evaluate` scores it worse than the tasks' own parameters.

    That runs on every frame in order, with memory and tracks, which the search did without. `name`
    is the score that was maximised, if there was truth.
    """
    start = tasks[0].params
    if choice.params == start:
        return choice
    before, after = (
        scores_of(
            joined(
                [evaluate_input(replace(task, params=params), progress)["series"] for task in tasks]
            )
        )
        for params in (start, choice.params)
    )
    names = [name, "obstacles_lost"] if name else ["clusters", "noise_share", "id_stability"]
    names += ["doubted_share", "unsure_share"]
    pairs = {each: (before[each], after[each]) for each in names if not math.isnan(before[each])}
    lines = [
        f"{each} on all frames: {shown(each, new)} (was {shown(each, old)})"
        for each, (old, new) in pairs.items()
        if each == names[0] or old != new
    ]
    scores = {each: {"before": old, "after": new} for each, (old, new) in pairs.items()}
    choice = replace(
        choice, lines=choice.lines + lines, facts=choice.facts | {"all_frames": scores}
    )
    worse = [each for each, pair in pairs.items() if is_worse(each, *pair)]
    return rejected(choice, start, f"It is worse by {' and '.join(worse)}") if worse else choice


def is_worse(name: str, before: float, after: float) -> bool:
    """Whether a score got worse, or lost its value."""
    if name == "clusters":  # A single one may be all things joined: any number is better then.
        return before >= 2 and after > MOST_SPLITTING * before
    if name == "id_stability" or SCORES[name].maximised:
        return not after >= before
    return not after <= max(before, LOST_ALLOWED if name == "obstacles_lost" else 0.0)


def rejected(choice: Choice, start: Params, reason: str) -> Choice:
    """Keep the starting parameters, and say what was found and why it is not proposed."""
    found = changes(start, choice.params)
    values = ", ".join(f"{name} {value:g}" for name, value in found.items())
    line = f"The search found {values}. {reason}, so your parameters are kept."
    return Choice(start, [*choice.lines, line], choice.plot, choice.facts | {"rejected": found})


def changes(start: Params, end: Params) -> dict[str, Any]:
    """The values of `end` that are not those of `start`."""
    before = start.values()
    return {name: value for name, value in end.values().items() if value != before[name]}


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
    axes.axvline(value, color=CHOSEN, linestyle="--", label=f"found: {value:g}")
    axes.set_xlabel(name)
    axes.set_xscale("log")
    axes.xaxis.get_major_locator().set_params(subs=(1, 2, 5))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()
    axes.legend()
