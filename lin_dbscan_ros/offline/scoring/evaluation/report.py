"""The outcome of `evaluate`: as text, as JSON, and as one HTML page that loads nothing else."""

import base64
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from html import escape
from typing import Any, Literal

import numpy as np

from lin_dbscan_ros import __version__
from lin_dbscan_ros.offline.drawing.plots import encoded, new_figure
from lin_dbscan_ros.offline.scoring.evaluation.inputs import Evaluation
from lin_dbscan_ros.offline.scoring.evaluation.measures import (
    Measures,
    Series,
    joined,
    scores_by_frame,
    scores_of,
)
from lin_dbscan_ros.offline.scoring.evaluation.scores import SCORES, Gate, is_amount, shown
from lin_dbscan_ros.offline.scoring.evaluation.worst import KEPT
from lin_dbscan_ros.params.files import format_file

HEADLINES = (
    "object_f1",
    "f",
    "ari",
    "floor_recall",
    "obstacles_lost",
    "doubted_share",
    "unsure_share",
    "clusters",
    "noise_share",
    "id_stability",
    "latency_ms",
    "changed_share",
)
HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<link rel="icon" href="data:,">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2128; background: #fff;
  max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.5rem }
h2 { font-size: 1.15rem; margin-top: 2rem; border-bottom: 1px solid #d0d7de }
div, pre { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .15rem 1.5rem .15rem .4rem }
tr:nth-child(even), pre { background: #f4f6f8 }
pre { padding: .8rem }
figure { margin: 0 0 1.2rem }
img { max-width: 100%; max-height: 56rem }
.passed, .failed { padding: .4rem .8rem; border-left: 4px solid }
.passed { background: #e4f6e8; border-color: #1a7f37 }
.failed { background: #fde9e7; border-color: #c62828 }
</style>"""
MAX_MARKED = 150  # Frames. More dots than this would hide the line.


@dataclass(frozen=True, eq=False)
class Summary:
    """The inputs that could be scored, and why the others could not."""

    inputs: Mapping[str, Evaluation]
    errors: Sequence[str]
    gates: Sequence[Gate]
    params: Mapping[str, object]  # Those that had an effect.
    differences: Mapping[str, object] | None = None  # Where those of --compare differ.

    @cached_property
    def series(self) -> Series:
        """The measures of all frames."""
        return joined([each["series"] for each in self.inputs.values()])

    @cached_property
    def scores(self) -> Measures:
        """The scores of all frames together."""
        return scores_of(self.series)

    @cached_property
    def compared_series(self) -> Series:
        """The measures of all frames under --compare."""
        return joined([each["compared"] for each in self.inputs.values()])

    def score_rows(self) -> list[list[str]]:
        """Each score's name, its value, that under --compare if asked for, and its meaning."""
        runs = (
            [self.scores]
            if self.differences is None
            else [self.scores, scores_of(self.compared_series)]
        )
        return [
            [name, *(shown(name, run.get(name, math.nan)) for run in runs), SCORES[name].meaning]
            for name in self.scores
        ]

    def comparison(self) -> str:
        """What --compare changes, in a line."""
        changes = [
            f"{name} {value} (not {self.params.get(name)})"
            for name, value in (self.differences or {}).items()
        ]
        return f"--compare has {', '.join(changes) or 'the same parameters'}"

    @property
    def frames(self) -> int:
        """How many frames were scored."""
        return len(self.series["clusters"])

    def objects(self) -> dict[str, int]:
        """The counts behind the object scores. There are none without truth."""
        names = ("true", "found", "matched") if "object_f1" in self.scores else ()
        return {name: int(sum(v for v in self.series[name] if v > 0)) for name in names}

    def extent(self) -> str:
        """What the scores rest on, in a line."""
        text = f"{self.frames:,} frame{'s' * (self.frames != 1)}"
        counts = ", ".join(f"{count:,} {name}" for name, count in self.objects().items())
        return f"{text}; objects: {counts}" if counts else f"{text}, with no true labels"

    def by_input(self) -> list[list[str]]:
        """A header, and a row of the main scores for each input."""
        names = [name for name in HEADLINES if not math.isnan(self.scores.get(name, math.nan))]
        rows = [["input", "frames", *names]]
        for path, each in self.inputs.items():
            scores = scores_of(each["series"])
            cells = [shown(name, scores.get(name, math.nan)) for name in names]
            rows.append([path, str(len(each["frames"])), *cells])
        return rows

    def lines(self) -> Iterator[str]:
        """For a terminal."""
        if len(self.inputs) > 1:
            rows = self.by_input()
            widths = [max(map(len, column)) for column in zip(*rows)]
            for first, *cells in rows:
                yield "  ".join([first.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
            yield ""
        yield self.extent()
        if self.differences is not None:
            yield self.comparison()
            yield f"{'--params':>26}{'--compare':>11}"
        for name, value, *others, meaning in self.score_rows():
            yield f"{name:<19}{value:>7}{''.join(f'{each:>11}' for each in others)}  {meaning}"

    def as_json(self) -> str:
        """One line. A score with no value is null."""
        inputs = [
            {
                "input": path,
                "frames": len(each["frames"]),
                "gamma": each["gamma"],
                "scores": with_nulls(scores_of(each["series"])),
                "warnings": each["warnings"],
            }
            for path, each in self.inputs.items()
        ]
        compared = {
            "scores": with_nulls(scores_of(self.compared_series)),
            "params": self.differences,
        }
        return json.dumps(
            {
                "frames": self.frames,
                "scores": with_nulls(self.scores),
                "objects": self.objects() or None,
                "gates": [
                    asdict(gate) | {"passed": gate.holds(self.scores)} for gate in self.gates
                ],
                "inputs": inputs,
                "errors": self.errors,
                "params": self.params,
                "compared": None if self.differences is None else compared,
            }
        )


def with_nulls(tree: Any) -> Any:
    """Nested dictionaries with None for NaN, which JSON cannot hold."""
    if isinstance(tree, dict):
        return {name: with_nulls(branch) for name, branch in tree.items()}
    return None if isinstance(tree, float) and math.isnan(tree) else tree


def report_page(summary: Summary) -> bytes:
    """The page. A file's name need not be valid text, and is then spelt out."""
    return "\n".join([HEAD, *_body(summary), "</html>\n"]).encode("utf-8", "backslashreplace")


def _body(summary: Summary) -> Iterator[str]:
    first, *others = summary.inputs
    title = f"Evaluation of {first}" + (f" and {len(others):,} more" if others else "")
    evaluations = summary.inputs.values()
    yield _tag("title", title) + _tag("h1", title)
    yield _tag("p", f"{summary.extent()}. Made by lin-dbscan {__version__}.")
    for gate in summary.gates:
        outcome = "passed" if gate.holds(summary.scores) else "failed"
        yield _tag("p", gate.verdict(summary.scores), outcome)
    for loss in (*summary.errors, *(text for each in evaluations for text in each["warnings"])):
        yield _tag("p", f"Not scored: {loss}", "failed")

    columns = ["value"] if summary.differences is None else ["--params", "--compare"]
    yield _tag("h2", "Scores") + _table([("score", *columns, "meaning"), *summary.score_rows()])
    if others:
        yield _tag("h2", "Inputs") + _table(summary.by_input())
    if summary.frames > 1:
        plot = base64.b64encode(_plot_over_time(summary)).decode()
        yield _tag("h2", "Over time") + _image(plot, "The main scores, frame by frame")
    if summary.differences is not None:
        yield _tag("h2", "Frames that differ most") + _tag("p", f"{summary.comparison()}.")
        yield from _pictures(summary, "most_changed")
    order = (
        "object F1, then ARI" if summary.objects() else "doubt, unsure ground, lost ids and noise"
    )
    yield _tag("h2", "Worst frames") + _tag("p", f"Worst first, by {order}.")
    yield from _pictures(summary, "worst")
    yield _tag("h2", "Parameters") + _tag("pre", format_file(summary.params))
    if notes := dict.fromkeys(text for each in evaluations for text in each["notes"]):
        yield _tag("h2", "Notes") + "".join(_tag("p", note) for note in notes)


def _pictures(summary: Summary, which: Literal["worst", "most_changed"]) -> Iterator[str]:
    pictures = [(path, each) for path, result in summary.inputs.items() for each in result[which]]
    for path, each in sorted(pictures, key=lambda pair: pair[1]["rank"])[:KEPT]:
        name = each["name"] if len(summary.inputs) == 1 else f"{path}: {each['name']}"
        caption = _tag("b", path if path.endswith(each["name"]) else name) + " "
        caption += escape(each["caption"])
        yield f"<figure><figcaption>{caption}</figcaption>{_image(each['png'], name)}</figure>"


def _plot_over_time(summary: Summary) -> bytes:
    frames, compared = map(scores_by_frame, (summary.series, summary.compared_series))
    curves = {name: [each.get(name, math.nan) for each in frames] for name in HEADLINES}
    curves = {name: values for name, values in curves.items() if not np.isnan(values).all()}
    parts = [each["frames"] for each in summary.inputs.values()]
    places = parts[0] if len(parts) == 1 else range(summary.frames)
    figure, panels = new_figure(1, (11, 0.5 + 1.2 * len(curves)), rows=len(curves))
    for axes, (name, values) in zip(panels, curves.items()):
        axes.plot(places, values, ".-" if summary.frames <= MAX_MARKED else "-", linewidth=1)
        others = [each.get(name, math.nan) for each in compared]
        if len(others) == len(values):
            axes.plot(places, others, "--", linewidth=1)
        axes.set_ylabel(name)
        axes.grid(axis="y", alpha=0.3)
        if is_amount(name) or name.endswith(("_share", "_lost")):
            highest = np.nanmax(values + others) or 1
            axes.set_ylim(-0.04 * highest, 1.1 * highest)
        else:
            axes.set_ylim(top=1.02)
        for end in np.cumsum([len(part) for part in parts[:-1]]):
            axes.axvline(end - 0.5, color="0.75", linewidth=0.6)
    if len(compared) == len(frames):
        panels[0].legend(["--params", "--compare"], ncol=2)
    panels[-1].set_xlabel("frame" if len(parts) == 1 else "frames, one input after another")
    panels[-1].xaxis.get_major_locator().set_params(integer=True)
    return encoded(figure)


def _tag(name: str, text: str, style: str = "") -> str:
    opening = f'{name} class="{style}"' if style else name
    return f"<{opening}>{escape(text)}</{name}>"


def _table(rows: Iterable[Sequence[str]]) -> str:
    lines = [
        "<tr>" + "".join(_tag("td" if place else "th", cell) for cell in row) + "</tr>"
        for place, row in enumerate(rows)
    ]
    return "<div><table>" + "\n".join(lines) + "</table></div>"


def _image(png: str, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{png}">'
