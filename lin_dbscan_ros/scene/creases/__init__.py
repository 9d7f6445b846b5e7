"""Part touching objects at the concave creases between them."""

from lin_dbscan_ros.scene.creases.parting import split

__all__ = ["split"]
