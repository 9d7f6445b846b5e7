"""What a robot steers by: obstacle points, clearing rays, the scan and near-field memory."""

from lin_dbscan_ros.scene.navigation.navigator import Navigation, Navigator

__all__ = ["Navigation", "Navigator"]
