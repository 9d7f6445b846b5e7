"""Part touching objects at the concave creases between them."""

from lin_dbscan_ros.scene.creases.parting import part, split

__all__ = ["part", "split"]
