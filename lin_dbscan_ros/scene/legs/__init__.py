"""Find people by their legs. This is no safety-rated detector."""

from lin_dbscan_ros.scene.legs.finder import PeopleFinder
from lin_dbscan_ros.scene.legs.people import People

__all__ = ["People", "PeopleFinder"]
