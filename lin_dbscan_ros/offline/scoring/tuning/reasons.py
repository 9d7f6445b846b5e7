"""Plot why a search chose what it did."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lin_dbscan_ros.offline.drawing.plots import new_figure
from lin_dbscan_ros.offline.scoring.knee import NEIGHBOUR
from lin_dbscan_ros.offline.scoring.plateau import Sweep
from lin_dbscan_ros.offline.scoring.tuning.search import Search, number_of

CHOSEN = "tab:red"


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
