"""Keep an id with each object from frame to frame, and give it a velocity."""

from lin_dbscan_ros.scene.tracks.tracker import Tracker

__all__ = ["Tracker"]
