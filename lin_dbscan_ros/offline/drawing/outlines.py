"""The lines that show a frame's boxes, velocities and people."""

import itertools
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.messages.colours import colours
from lin_dbscan_ros.scene.segmentation import Segmentation

MAX_OUTLINED = 300  # The largest clusters.
PERSON_RADIUS = 0.3  # Metres.
WHITE = (255, 255, 255)
CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
EDGES = np.array([(a, b) for a, b in itertools.combinations(CORNERS, 2) if (a != b).sum() == 1])


class Outline(NamedTuple):
    """Straight lines of one colour."""

    segments: np.ndarray  # (m, 2, 3) their ends.
    colour: tuple[int, ...]


def outlines(result: Segmentation, flat: bool = False) -> list[Outline]:
    """A box, or if `flat` a footprint, for each cluster; a ring for each person; and velocities.

    A velocity is a line to where the thing will be in a second.
    """
    clusters, people = result.clusters, result.people
    lines = []
    for k in np.argsort(-clusters.points.astype(np.int64), kind="stable")[:MAX_OUTLINED]:
        center, colour = clusters.center[k], tuple(colours(clusters.id[k : k + 1])[0].tolist())
        if flat:
            first, last = clusters.footprint_starts[k : k + 2]
            segments = _loop(clusters.footprint_corners[first:last])
        else:
            segments = center + (EDGES * clusters.size[k]) @ clusters.rotation[k].T
        lines.append(Outline(segments, colour))
        if clusters.velocity[k].any():
            lines.append(Outline(np.array([[center, center + clusters.velocity[k]]]), WHITE))
    for position, velocity in zip(people.position, people.velocity):
        angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
        circle = np.column_stack([np.cos(angles), np.sin(angles)]) @ result.ground.axes[:2]
        ring = _loop(position + PERSON_RADIUS * circle)
        lines.append(Outline(np.vstack([ring, [[position, position + velocity]]]), WHITE))
    return lines


def _loop(corners: np.ndarray) -> np.ndarray:
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
