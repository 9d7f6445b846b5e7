"""A seeded room: walls, furniture, and people who find their way between them."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lin_dbscan_ros.offline.simulation.furniture import FURNITURE, reach
from lin_dbscan_ros.offline.simulation.noise import Gloss
from lin_dbscan_ros.offline.simulation.shapes import FLOOR, WALLS, Shape, box, floor
from lin_dbscan_ros.offline.simulation.walkers import TICK, Walker

Circle = tuple[float, float, float]  # x, y and radius.
BODY = 0.28  # Metres: the radius that a person keeps clear.
CAMERA = (0.0, 0.0, 0.6)
WALL_HEIGHT = 2.7


@dataclass(frozen=True, eq=False)
class Room:
    """All that a camera can see. Build your own, or take a `random_room`."""

    shapes: Sequence[Shape]
    walkers: Sequence[Walker] = ()
    names: Mapping[int, str] = field(default_factory=dict)  # What each label is: "table", …
    gloss: Gloss | None = None  # None: the floor is matt.


def random_room(
    seed: int, seconds: float, furniture: int = 6, people: int = 2, standing: int = 0
) -> Room:
    """A room about a camera at the origin that looks along x, with paths for so many seconds.

    `people` walk, and `standing` more stand still. Furniture that finds no space is left out.
    """
    rng = np.random.default_rng([seed, 0])
    back, left, right, skew = rng.uniform((5.2, 2.6, 2.6, -0.15), (6.5, 3.4, 3.4, 0.15))
    shapes = [floor(), *(wall.moved(0, 0, skew) for wall in walls(back, left, right))]
    names = {FLOOR: "floor", WALLS: "walls"}
    taken = [CAMERA]
    for name in itertools.islice(itertools.cycle(FURNITURE), furniture):
        label = len(names) + 1
        piece = FURNITURE[name](rng, label)
        if spot := free_spot(rng, taken, reach(piece)):
            yaw = rng.uniform(0, math.tau)
            shapes += [part.moved(spot[0], spot[1], yaw) for part in piece]
            names[label] = name
            taken.append(spot)
    starts: list[Circle] = []
    for _ in range(people + standing):
        if spot := free_spot(rng, taken + starts, BODY):
            starts.append(spot)
    paths = [np.array([start[:2]]) for start in starts]
    route = np.random.default_rng([seed, 1])
    paths[:people] = wander(route, starts[:people], taken + starts[people:], seconds)
    walkers = []
    for path in paths:
        build = rng.uniform((0.0, 1.5, 0.85, 0.14), (math.tau, 1.95, 1.2, 0.32))
        walkers.append(Walker(len(names) + 1, path, *build))
        names[len(names) + 1] = "person"
    return Room(shapes, walkers, names)


def walls(back: float, left: float, right: float) -> list[Shape]:
    """Three walls, so far from the origin."""
    up = WALL_HEIGHT / 2
    return [
        box((back + 0.1, 0, up), (0.2, 8.0, WALL_HEIGHT), WALLS),
        box((2.5, left + 0.1, up), (9.0, 0.2, WALL_HEIGHT), WALLS),
        box((2.5, -right - 0.1, up), (9.0, 0.2, WALL_HEIGHT), WALLS),
    ]


def free_spot(rng: np.random.Generator, taken: Sequence[Circle], radius: float) -> Circle | None:
    """A circle in the camera's view that touches no other."""
    for _ in range(200):
        x = rng.uniform(1.2, 4.8 - radius)
        y = rng.uniform(-1, 1) * min(0.55 * x, 2.0 - radius)
        if all(math.hypot(x - a, y - b) > radius + r + 0.15 for a, b, r in taken):
            return x, y, radius
    return None


def wander(
    rng: np.random.Generator, starts: Sequence[Circle], taken: Sequence[Circle], seconds: float
) -> list[np.ndarray]:
    """Paths from goal to goal across the view, which bend round furniture and one another."""
    if not starts:
        return []
    position = np.array(starts)[:, :2]
    pace = rng.uniform(0.7, 1.4, (len(starts), 1))
    goal, patience = position.copy(), np.zeros(len(starts))
    velocity = np.zeros_like(position)
    path = [position]
    for tick in range(math.ceil(seconds / TICK) + 1):
        patience -= TICK
        for who in np.flatnonzero((np.hypot(*(goal - position).T) < 0.4) | (patience < 0)):
            spots = [free_spot(rng, taken, BODY) or starts[int(who)] for _ in range(3)]
            goal[who] = max(spots, key=lambda spot: abs(spot[1] - position[who, 1]))[:2]
            patience[who] = 5.0
        wanted = pace * unit(unit(goal - position) + avoidance(position, taken))
        velocity = velocity + (0.3 if tick else 1.0) * (wanted - velocity)
        position = position + TICK * velocity
        away, gap = clearances(position, taken)
        position = position + (away * np.maximum(-gap, 0)).sum(axis=1)  # Nobody walks through.
        position = np.clip(position, (0.5, -1.8), (4.6, 1.8))
        path.append(position)
    return list(np.stack(path, axis=1))


def avoidance(position: np.ndarray, taken: Sequence[Circle]) -> np.ndarray:
    """A push away from all that is near, and round it, so that no one stalls head-on."""
    away, gap = clearances(position, taken)
    push = (away * np.exp(-np.maximum(gap, 0) / 0.2)).sum(axis=1)
    return push + 0.8 * push[:, ::-1] * (-1, 1)


def clearances(position: np.ndarray, taken: Sequence[Circle]) -> tuple[np.ndarray, np.ndarray]:
    """From each person to each circle and person: the direction away, and the gap."""
    circles = np.vstack([taken, np.column_stack([position, np.full(len(position), BODY)])])
    offset = position[:, None] - circles[:, :2]
    return unit(offset), np.linalg.norm(offset, axis=2, keepdims=True) - circles[:, 2:] - BODY


def unit(vectors: np.ndarray) -> np.ndarray:
    """Vectors of length one; zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)
