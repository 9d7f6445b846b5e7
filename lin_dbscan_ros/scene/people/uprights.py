"""An upright is a stack of sections, such as a leg with the body above it. These are its traits."""

import math
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from lin_dbscan_ros.scene.people.sections import SLICE

DOUBTFUL, LIKELY, SURE = 0.0, 0.5, 1.0
WOBBLE = 0.006  # Radians by which a depth camera's outlines make a width vary,
LEAST_WOBBLE = 0.015  # and the metres by which it varies at any range.
PARALLEL = 0.94  # A post's least width, as a share of its greatest.
THINNEST_SHIN, THICKEST_SHIN = 0.085, 0.18  # Metres, bare or in trousers.
THIGH_GAIN, THIGH_PER_SHIN = 0.012, 1.1  # A thigh is wider by these metres, and this ratio.
WIDENING = 0.65  # The share of a leg's slices that are wider than the one below.


class Section(NamedTuple):
    """A row of `SECTION`, which describes the fields. Plain Python reads this much faster."""

    slice: int
    points: int
    x: float
    y: float
    z: float
    range: float
    width: float
    depth: float
    bulge: float
    above: int
    below: int
    masked: bool
    capped: bool

    @property
    def height(self) -> float:
        """Above the floor, where that is known."""
        return (self.slice + 0.5) * SLICE

    @property
    def girth(self) -> float:
        """A size that is about the same from every side."""
        return math.hypot(self.width, self.depth)


class Figure(NamedTuple):
    """Something that may be a person, in level axes about the sensor."""

    x: float
    y: float
    z: float  # The lowest that is seen of it.
    evidence: float  # DOUBTFUL, LIKELY or SURE, from its shape alone.


Upright = list[Section]


def follow(sections: list[Section], first: Section, way: str) -> Upright:
    """The upright that goes from a section by its links `way`: "above" or "below"."""
    upright = [first]
    while (following := getattr(upright[-1], way)) >= 0:
        upright.append(sections[following])
    return upright


def figure_at(parts: Upright, bottom: float, evidence: float) -> Figure:
    """A figure in the middle of some sections."""
    return Figure(median(s.x for s in parts), median(s.y for s in parts), bottom, evidence)


def apart(a: Section, b: Section) -> float:
    """Their distance, seen from above."""
    return math.hypot(a.x - b.x, a.y - b.y)


def width(parts: Upright) -> float:
    """The usual width, or 0 of nothing."""
    return median(s.width for s in parts) if parts else 0.0


def bulge(parts: Upright) -> float:
    """About 0 for a board, 0.4 for a trunk, 0.7 for a cylinder and 1 for a corner."""
    return median(s.bulge for s in parts) if parts else 0.0


def is_straight(parts: Upright) -> bool:
    """Whether its sides are parallel, as those of posts and cupboards are. No body's are."""
    widths = sorted(s.width for s in parts)
    if len(widths) < 4:
        return False
    strays, noise = len(widths) // 8, max(LEAST_WOBBLE, WOBBLE * parts[0].range)
    return widths[strays] > PARALLEL * widths[-1 - strays] - noise


def tapers(leg: Upright) -> bool:
    """Whether it widens steadily from a shin to a thigh."""
    if len(leg) < 4:
        return False
    shin, thigh = width(leg[: len(leg) // 2]), width(leg[-(len(leg) // 2) :])
    rises = sum(upper.width > lower.width for lower, upper in pairwise(leg))
    steady = rises >= WIDENING * (len(leg) - 1)
    widens = max(shin + THIGH_GAIN, THIGH_PER_SHIN * shin) < thigh < 2 * shin
    return steady and widens and THINNEST_SHIN < shin < THICKEST_SHIN
