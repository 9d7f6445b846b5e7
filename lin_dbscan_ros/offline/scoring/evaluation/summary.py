"""The outcome of a whole run of `evaluate`, as text and as JSON."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from lin_dbscan_ros.offline.scoring.evaluation.figures import Figures, Series, joined, scores_of
from lin_dbscan_ros.offline.scoring.evaluation.gates import Gate
from lin_dbscan_ros.offline.scoring.evaluation.inputs import Evaluation
from lin_dbscan_ros.offline.scoring.evaluation.names import SCORES, shown

HEADLINES = ("object_f1", "f", "ari", "clusters", "noise_share", "id_stability", "latency_ms")


@dataclass(frozen=True, eq=False)
class Summary:
    """The inputs that could be scored, and why the others could not."""

    inputs: Mapping[str, Evaluation]
    errors: Sequence[str]
    gates: Sequence[Gate]
    params: Mapping[str, object]  # Those that had an effect.

    @cached_property
    def series(self) -> Series:
        """The figures of all frames."""
        return joined([each["series"] for each in self.inputs.values()])

    @cached_property
    def scores(self) -> Figures:
        """The scores of all frames together."""
        return scores_of(self.series)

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
        for name, value in self.scores.items():
            yield f"{name:<19}{shown(name, value):>7}  {SCORES[name].meaning}"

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
            }
        )


def with_nulls(tree: Any) -> Any:
    """Nested dictionaries with None for NaN, which JSON cannot hold."""
    if isinstance(tree, dict):
        return {name: with_nulls(branch) for name, branch in tree.items()}
    return None if isinstance(tree, float) and math.isnan(tree) else tree
