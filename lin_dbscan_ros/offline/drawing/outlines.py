"""What a frame is drawn from: coloured points, and the lines of boxes, velocities and people."""

import itertools
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.messages.colours import cluster_colours
from lin_dbscan_ros.scene.objects.kinds import Kind
from lin_dbscan_ros.scene.segmentation import Segmentation

MAX_OUTLINED = 300  # The largest clusters.
PERSON_RADIUS = 0.3  # Metres.
WHITE, EDGE = (255, 255, 255), (255, 30, 30)
GROUND, UNLABELLED, BELOW = (70, 74, 82), (150, 150, 150), (40, 60, 110)
CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
BOX_EDGES = np.array([(a, b) for a, b in itertools.combinations(CORNERS, 2) if (a != b).sum() == 1])


class Outline(NamedTuple):
    """Straight lines of one colour."""

    segments: np.ndarray  # (m, 2, 3) their ends.
    colour: tuple[int, ...]


def point_colours(ids: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """(n, 3) the colour of each point. Objects stand out from the ground and from structure."""
    rgb = cluster_colours(ids, kinds)
    rgb[ids == 0] = UNLABELLED
    rgb[kinds == Kind.GROUND], rgb[kinds == Kind.BELOW] = GROUND, BELOW
    return rgb


def box_outline(
    center: np.ndarray, size: np.ndarray, rotation: np.ndarray, rgb: np.ndarray
) -> Outline:
    """The twelve edges of a box."""
    return Outline(center + (BOX_EDGES * size) @ rotation.T, tuple(rgb.tolist()))


def outlines(result: Segmentation, flat: bool = False) -> list[Outline]:
    """A box, or if `flat` a footprint, for each cluster; a ring for each person; and velocities.

    A velocity is a line to where the thing will be in a second. Ceilings and what lies below the
    ground get no outline.
    """
    clusters, people = result.clusters, result.people
    rgb, lines = cluster_colours(clusters.id, clusters.kind), []
    largest = np.argsort(-clusters.points.astype(np.int64), kind="stable")
    for k in largest[~np.isin(clusters.kind[largest], (Kind.BELOW, Kind.CEILING))][:MAX_OUTLINED]:
        center = clusters.center[k]
        if flat:
            first, last = clusters.footprint_starts[k : k + 2]
            lines.append(
                Outline(_loop(clusters.footprint_corners[first:last]), tuple(rgb[k].tolist()))
            )
        else:
            lines.append(box_outline(center, clusters.size[k], clusters.rotation[k], rgb[k]))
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
