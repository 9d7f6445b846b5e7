"""Find people by their legs. This is no safety-rated detector."""

from lin_dbscan_ros.scene.people.finder import PeopleFinder
from lin_dbscan_ros.scene.people.result import People

__all__ = ["People", "PeopleFinder"]
