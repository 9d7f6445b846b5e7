"""People who stand, or walk on two legs with each foot planted in turn."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lin_dbscan_ros.offline.simulation.shapes import Shape, cylinder, ellipsoid

TICK = 0.1  # Seconds between the points of a path.
STANCE = 0.6  # The share of a stride for which a foot is on the floor.


@dataclass(frozen=True, eq=False)
class Person:
    """The truth about a person at one moment, in the world's frame."""

    label: int
    position: np.ndarray  # (3,) on the floor, below the hips.
    velocity: np.ndarray  # (3,) metres a second.
    heading: float  # Radians from the world's x.


@dataclass(frozen=True, eq=False)
class Walker:
    """A person and their path. They stand still at its end."""

    label: int
    path: np.ndarray  # (m, 2) a point for each TICK.
    heading: float = 0.0  # Radians, until the first step.
    stature: float = 1.75  # Metres.
    girth: float = 1.0  # Of limbs and trunk with their clothes, against the average.
    feet_apart: float = 0.22  # Metres between the ankles.

    @classmethod
    def straight(cls, label: int, start: ArrayLike, end: ArrayLike, speed: float = 1.2) -> "Walker":
        """Someone who walks from one (x, y) to another."""
        first, last = np.asarray(start, float), np.asarray(end, float)
        ticks = round(math.dist(first, last) / speed / TICK)
        return cls(label, np.linspace(first, last, ticks + 1))

    def at(self, seconds: float) -> tuple[Person, list[Shape]]:
        """Where the person is, and their body."""
        steps = np.diff(self.path, axis=0, append=self.path[-1:])
        lengths = np.hypot(steps[:, 0], steps[:, 1])
        tick = min(int(seconds / TICK), len(steps) - 1)
        share = seconds / TICK - tick
        x, y = self.path[tick] + share * steps[tick]
        moves = np.flatnonzero(lengths[: tick + 1] > 0.005)
        heading = math.atan2(*steps[moves[-1], ::-1]) if len(moves) else self.heading
        walked = lengths[:tick].sum() + share * lengths[tick]
        body = self.body(walked, min(1.0, lengths[tick] / TICK / 0.6))
        person = Person(self.label, np.array([x, y, 0]), np.append(steps[tick] / TICK, 0), heading)
        return person, [part.moved(x, y, heading) for part in body]

    def body(self, walked: float, vigour: float) -> list[Shape]:
        """The body at the origin, facing x. `vigour` is 0 when standing and 1 in full stride."""
        tall, wide, label = self.stature, self.girth * self.stature, self.label
        stride = 0.7 * tall
        parts = [
            ellipsoid((0, 0, 0.53 * tall), (0.14 * wide, 0.21 * wide, 0.2 * tall), label),
            ellipsoid((0, 0, 0.68 * tall), (0.14 * wide, 0.2 * wide, 0.36 * tall), label),
            ellipsoid((0, 0, 0.785 * tall), (0.11 * wide, 0.26 * wide, 0.11 * tall), label),
            cylinder((0, 0, 0.8 * tall), (0, 0, 0.9 * tall), 0.03 * tall, label),
            ellipsoid((0.01, 0, 0.93 * tall), (0.115 * tall, 0.09 * tall, 0.14 * tall), label),
        ]
        for side in (-1, 1):
            ahead, lift = foot_offset((walked / stride + side / 4) % 1.0)
            ahead, lift = vigour * ahead * stride, vigour * lift * 0.07 * tall
            hip = np.array([0, side * 0.05 * wide, 0.51 * tall])
            ankle = np.array([ahead, side * self.feet_apart / 2, 0.045 * tall + lift])
            knee = (hip + ankle) / 2 + (0.01 + 1.2 * lift, 0, 0)
            shoulder = np.array([0, side * 0.11 * wide, 0.79 * tall])
            hand = np.array([0.03 - 0.5 * ahead, side * 0.14 * wide, 0.44 * tall])
            shoe = (0.16 * tall, 0.06 * tall, 0.055 * tall)
            parts += [
                cylinder(hip, knee, 0.052 * wide, label, 0.037 * wide),
                ellipsoid(knee, (0.075 * wide,) * 3, label),
                cylinder(knee, ankle, 0.037 * wide, label, 0.028 * wide),
                ellipsoid(ankle + tall * np.array([0.035, 0, -0.02]), shoe, label),
                cylinder(shoulder, hand, 0.03 * wide, label, 0.018 * wide),
            ]
        return parts


def foot_offset(phase: float) -> tuple[float, float]:
    """How far a foot is ahead of the hips, in strides, and how far it is lifted, from 0 to 1."""
    if phase < STANCE:
        return STANCE / 2 - phase, 0.0
    swing = math.pi * (phase - STANCE) / (1 - STANCE)
    return -STANCE / 2 * math.cos(swing), math.sin(swing)
