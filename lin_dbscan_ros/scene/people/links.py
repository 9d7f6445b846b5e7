"""Stack the sections into uprights, and note where the sensor cannot see their outline."""

from typing import Any

import numpy as np

from lin_dbscan_ros.jit import inline, kernel
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.people.sections import SLICE, sample

LEAN = 0.03  # Metres of gap, across the line of sight, that a limb may leave between two slices,
STEP = 0.1  # and along it.
IN_FRONT = 0.25  # Metres. What is nearer by less belongs to the same body.
SHADOW = 0.025  # Radians beside a near thing in which a depth camera gets no reading.
WIDEST = 1.6  # Metres. A wider section is never asked about.


def link(frame: Frame, axes: np.ndarray, sections: np.ndarray) -> None:
    """Fill `above`, `below`, `masked` and `capped`."""
    stack(sections)
    find_hidden(sections)
    if len(sections):
        mark_view_edges(frame, axes, sections)


@kernel
def stack(sections: np.ndarray) -> None:
    """Join each section to the one that it overlaps most, in the slice above and in that below."""
    best = np.full((len(sections), 2), -np.inf)
    for i in range(len(sections)):
        lower = sections[i]
        for j in range(i + 1, len(sections)):
            upper = sections[j]
            if upper.slice > lower.slice + 1:
                break
            across, along = offset(lower, upper)
            overlap = (lower.width + upper.width) / 2 - abs(across)
            touches = overlap > -LEAN and abs(along) < (lower.depth + upper.depth) / 2 + STEP
            if upper.slice > lower.slice and touches:
                score = min(overlap, lower.width, upper.width) - abs(along) / 4
                if score > best[i, 0]:
                    best[i, 0], lower.above = score, j
                if score > best[j, 1]:
                    best[j, 1], upper.below = score, i


@kernel
def find_hidden(sections: np.ndarray) -> None:
    """Mark the sections that have a nearer one beside or above them, as the sensor sees it."""
    for i in range(len(sections)):
        far = sections[i]
        for j in range(len(sections) if far.width < WIDEST else 0):
            near = sections[j]
            if near.range > far.range - IN_FRONT:
                continue
            across, along = offset(far, near)
            ahead = far.range + along
            if ahead <= 0.0:
                continue
            # `near` is scaled as its outline would fall at the range of `far`.
            scale = far.range / ahead
            gap = scale * (abs(across) - near.width / 2)
            half = scale * (SLICE + abs(near.z) * near.depth / near.range) / 2
            rise = near.z * far.range / near.range - far.z
            if gap < far.width / 2 + SHADOW * far.range and abs(rise) < half:
                far.masked = True
            if gap < far.width / 4 and abs(rise - SLICE) < half + SLICE / 2:
                far.capped = True


@inline
def offset(origin: Any, other: Any) -> tuple[float, float]:
    """From one section to another: across the first's line of sight, and along it."""
    x, y = other.x - origin.x, other.y - origin.y
    cos, sin = origin.x / origin.range, origin.y / origin.range
    return cos * y - sin * x, cos * x + sin * y


def mark_view_edges(frame: Frame, axes: np.ndarray, sections: np.ndarray) -> None:
    """A camera's view is symmetric about its axis, so the floor tells how far up it reaches."""
    picks, forward = sample(len(frame.valid))[::16], frame.forward
    seen = frame.xyz[:, picks[frame.valid[picks]]].astype(float)
    ahead = seen[forward]
    if not len(ahead) or not ((ahead > 0).all() or (ahead < 0).all()):
        return  # No camera: it sees all round.
    limits = np.abs(seen / ahead).max(axis=1)[:, None]
    middle = np.array([sections["x"], sections["y"], sections["z"]])
    left = np.array([-middle[1], middle[0], 0 * middle[2]]) / sections["range"]
    side = left * (sections["width"] / 2 + SHADOW * sections["range"])

    def outside(levelled: np.ndarray) -> np.ndarray:
        points = np.abs(axes.T @ levelled)
        return (points > limits * points[forward]).any(axis=0)

    sideways = np.arange(3) != np.abs(axes[2]).argmax()
    sections["capped"] |= outside(middle + np.array([[0.0], [0.0], [1.25 * SLICE]]))
    limits = np.where(sideways[:, None], limits, np.inf)
    sections["masked"] |= outside(middle + side) | outside(middle - side)
