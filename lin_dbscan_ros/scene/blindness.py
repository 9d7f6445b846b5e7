"""Tell when a sensor is blinded.

A robot must not steer by such a frame: the little that it shows may be the far wall, past the edge
of whatever covers the camera.
"""

import numpy as np

from lin_dbscan_ros.scene.segmentation import Segmentation

BLIND_SHARE = 0.03


class Sight:
    """How much one sensor sees."""

    def __init__(self) -> None:
        self.share = 1.0  # Of the last frame's points, those with a reading.
        self._most_points = 0
        self._frame_id = ""

    def is_blinded(self, result: Segmentation) -> bool:
        """Judge the next frame."""
        cloud = result.cloud
        # Some drivers leave out the pixels with no reading: there, a blinded frame is a small one.
        before = self._most_points if cloud.frame_id == self._frame_id else 0
        self._most_points = max(before, len(cloud)) if cloud.shape[0] < 2 else 0
        self._frame_id = cloud.frame_id
        self.share = int(np.count_nonzero(result.valid)) / max(len(cloud), self._most_points, 1)
        return self.share < BLIND_SHARE
