"""The paper's algorithm: arrays in, labels out. Knows nothing of robots."""

from lin_dbscan_ros.clustering.estimator import LinDBSCAN
from lin_dbscan_ros.clustering.labelling import cell_leaders, lin_dbscan

__all__ = ["LinDBSCAN", "cell_leaders", "lin_dbscan"]
