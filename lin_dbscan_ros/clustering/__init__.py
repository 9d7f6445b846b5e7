"""The paper's algorithm: arrays in, labels out. Knows nothing of robots."""

from lin_dbscan_ros.clustering.labelling import cell_leaders, cell_numbers, label_runs, lin_dbscan

__all__ = ["cell_leaders", "cell_numbers", "label_runs", "lin_dbscan"]
