"""Furniture of random sizes. Each piece stands at the origin; `Shape.moved` places it."""

import itertools
import math

import numpy as np

from lin_dbscan_ros.offline.simulation.shapes import Shape, box, cylinder


def table(rng: np.random.Generator, label: int) -> list[Shape]:
    """A top on four legs, from thin steel to stout wood."""
    length, width, height = rng.uniform((0.7, 0.55, 0.68), (1.5, 0.85, 0.78))
    top = box((0, 0, height - 0.02), (length, width, 0.04), label)
    return [top, *four_legs(rng, (length - 0.12, width - 0.12, height - 0.04), 0.1, label)]


def chair(rng: np.random.Generator, label: int) -> list[Shape]:
    """A seat and a back on four legs."""
    side, height, back = rng.uniform((0.38, 0.42, 0.35), (0.48, 0.48, 0.5))
    return [
        box((0, 0, height - 0.02), (side, side, 0.04), label),
        box((0.02 - side / 2, 0, height + back / 2), (0.04, side, back), label),
        *four_legs(rng, (side - 0.05, side - 0.05, height - 0.04), 0.05, label),
    ]


def waste_bin(rng: np.random.Generator, label: int) -> list[Shape]:
    """A round bin, from an umbrella stand to a kitchen's."""
    radius, height, foot = rng.uniform((0.09, 0.28, 0.75), (0.2, 0.75, 1.0))
    return [cylinder((0, 0, 0), (0, 0, height), radius * foot, label, radius)]


def carton(rng: np.random.Generator, label: int) -> list[Shape]:
    """A box on the floor, which may be as low as a book."""
    size = rng.uniform((0.2, 0.15, 0.06), (0.6, 0.45, 0.55))
    return [box((0, 0, size[2] / 2), size, label)]


def cabinet(rng: np.random.Generator, label: int) -> list[Shape]:
    """A cupboard, from a sideboard to a wardrobe."""
    size = rng.uniform((0.4, 0.35, 0.8), (1.0, 0.55, 1.9))
    return [box((0, 0, size[2] / 2), size, label)]


def post(rng: np.random.Generator, label: int) -> list[Shape]:
    """A standard lamp's pole or a pillar."""
    radius, height = rng.uniform((0.015, 1.3), (0.16, 2.4))
    return [cylinder((0, 0, 0), (0, 0, height), radius, label)]


def four_legs(
    rng: np.random.Generator, span: tuple[float, float, float], thickest: float, label: int
) -> list[Shape]:
    """Round or square legs at the corners of a box."""
    length, width, height = span
    side, is_round = rng.uniform(0.025, thickest), rng.random() < 0.5
    return [
        cylinder((x, y, 0), (x, y, height), side / 2, label)
        if is_round
        else box((x, y, height / 2), (side, side, height), label)
        for x, y in itertools.product((-length / 2, length / 2), (-width / 2, width / 2))
    ]


def reach(piece: list[Shape]) -> float:
    """The radius of a circle about the origin that holds the piece."""
    return max(math.hypot(*(abs(part.center) + abs(part.axes).sum(axis=1))[:2]) for part in piece)


FURNITURE = {
    "table": table,
    "bin": waste_bin,
    "chair": chair,
    "box": carton,
    "cabinet": cabinet,
    "post": post,
}
