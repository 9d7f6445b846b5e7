"""Decide whether a frame can be trusted.

A robot must not steer by a blinded frame: the little that it shows may be the far wall, past the
edge of whatever covers the camera.
"""

import numpy as np

from lin_dbscan_ros.scene.frame import Frame

BLIND_SHARE = 0.03


class Trust:
    """Judges the frames of one sensor."""

    def __init__(self) -> None:
        self._most_points = 0

    def doubt(self, frame: Frame) -> str:
        """Why the frame cannot be trusted; empty if it can."""
        cloud = frame.cloud
        # Some drivers leave out the pixels with no reading: there, a blinded frame is a small one.
        self._most_points = max(self._most_points, len(cloud)) if cloud.shape[0] < 2 else 0
        share = int(np.count_nonzero(frame.valid)) / max(len(cloud), self._most_points, 1)
        if share >= BLIND_SHARE:
            return ""
        return (
            f"the camera is blinded: only {share:.1%} of its points are valid. "
            "Look for a cover, sunlight or something too near"
        )
