"""Part touching objects at the concave creases between them."""

from lin_dbscan_ros.scene.objects.creases.parting import split

__all__ = ["split"]
