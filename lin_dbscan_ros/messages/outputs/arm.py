"""The outputs for an arm: the table's outline, and MoveIt's collision objects."""

import numpy as np

from lin_dbscan_ros.messages.cdr import Writer, header, string
from lin_dbscan_ros.scene.boxes.clusters import quaternions
from lin_dbscan_ros.scene.segmentation import Segmentation

COLLISION_OBJECT = "moveit_msgs/msg/CollisionObject"
ADD, REMOVE = 0, 1  # An ADD replaces the object that has the same id.
BOX = 1  # shape_msgs/SolidPrimitive's type.
IDENTITY = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
TABLE_THICKNESS = 0.02  # Metres, under its top. The camera cannot see it.
MIN_SIDE = 0.005  # Metres. A flat patch must still be a solid.


def support(result: Segmentation) -> bytes | None:
    """A PolygonStamped of the table's outline, which is empty while no table is found."""
    if result.params.ground.surface != "table":
        return None
    writer = Writer(header(result.cloud.stamp_ns, result.cloud.frame_id))
    writer.put("I", len(result.ground.outline))
    writer.put_block(result.ground.outline.astype("<f4").tobytes())
    return bytes(writer)


class CollisionObjects:
    """Keeps MoveIt's planning scene in step with one sensor's objects and table."""

    def __init__(self, prefix: str) -> None:
        """The objects' ids are `prefix` and then `_table`, or `_` and the cluster's id."""
        self._prefix = prefix
        self._added: list[str] = []
        self._start = header(0, "")

    def messages(self, result: Segmentation) -> list[bytes]:
        """Add or move each object, then remove those that went. A doubted frame changes nothing."""
        if result.doubt:
            return []
        result = result.for_output(points=False)
        clusters, table = result.clusters, result.support()
        rows = np.hstack([clusters.center, clusters.orientation, clusters.size.clip(MIN_SIDE)])
        boxes = {f"{self._prefix}_{number}": row for number, row in zip(clusters.id.tolist(), rows)}
        if table is not None:
            center = table.center - table.plane[:3] * TABLE_THICKNESS / 2
            pose = *center, *quaternions(table.rotation[np.newaxis])[0]
            boxes[f"{self._prefix}_table"] = np.array([*pose, *table.size, TABLE_THICKNESS])
        self._start = header(result.cloud.stamp_ns, result.cloud.frame_id)
        gone = [name for name in self._added if name not in boxes]
        self._added = list(boxes)
        added = [self._message(name, box) for name, box in boxes.items()]
        return added + [self._message(name, None) for name in gone]

    def remove_all(self) -> list[bytes]:
        """Remove every object that was added, and none of anyone else's."""
        gone, self._added = self._added, []
        return [self._message(name, None) for name in gone]

    def _message(self, name: str, box: np.ndarray | None) -> bytes:
        """`box` is a position, a quaternion and a size. With none, the object is removed."""
        writer = Writer(self._start)
        writer.put("d", *(IDENTITY if box is None else box[:7]))
        for text in (name, "", ""):  # The id, and the type's key and database.
            writer.put_block(string(text))
        if box is None:
            writer.put("I", 0, 0)
        else:
            writer.put("I", 1, BOX, 3)  # One primitive. Its type is one byte and three of padding.
            writer.put("d", *box[7:])
            writer.put("I", 0, 1)  # It has no polygon. One pose for it follows.
            writer.put("d", *IDENTITY)
        writer.put("I", *[0] * 6)  # No meshes, planes or subframes, and no poses for them.
        writer.put("B", REMOVE if box is None else ADD)
        return bytes(writer)
