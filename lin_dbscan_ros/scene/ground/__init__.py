"""Find the ground, so that it does not join all that stands on it."""

from lin_dbscan_ros.scene.ground.finder import GroundFinder
from lin_dbscan_ros.scene.ground.result import Ground

__all__ = ["Ground", "GroundFinder"]
