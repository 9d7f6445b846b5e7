"""What one frame shows that may be a person."""

import math

import numpy as np

from lin_dbscan_ros.params.legs import LegParams
from lin_dbscan_ros.scene.people.heads import by_heads
from lin_dbscan_ros.scene.people.limbs import by_legs
from lin_dbscan_ros.scene.people.uprights import Figure, Section

HEADS_APART, BODIES_APART = 0.3, 0.42  # Metres. Two figures closer than this are one.
MAX_FIGURES = 64


def find_figures(rows: np.ndarray, has_floor: bool, params: LegParams) -> list[Figure]:
    """The figures among linked sections. Legs are told by their height, so they need the floor."""
    sections = [Section(*row) for row in rows.tolist()]
    figures: list[Figure] = []
    for figure in by_heads(sections, has_floor, params):
        add(figures, figure, HEADS_APART)
    for figure in by_legs(sections, params) if has_floor else ():
        add(figures, figure, BODIES_APART)
    return sorted(figures, key=lambda figure: -figure.evidence)[:MAX_FIGURES]


def add(figures: list[Figure], new: Figure, apart: float) -> None:
    """Append a figure, or add its evidence to the one that stands there already."""
    gap, k = min(
        ((math.dist(new[:2], old[:2]), k) for k, old in enumerate(figures)), default=(apart, 0)
    )
    if gap < apart:
        figures[k] = figures[k]._replace(evidence=max(figures[k].evidence, new.evidence))
    else:
        figures.append(new)
