"""Find people by their legs. This is no safety-rated detector."""

from lin_dbscan_ros.scene.people.finder import People, PeopleFinder

__all__ = ["People", "PeopleFinder"]
