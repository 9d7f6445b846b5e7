"""Serialise a visualization_msgs MarkerArray, as Humble and later define it."""

import struct
from collections.abc import Sequence

import numpy as np

from lin_dbscan_ros.messages.cdr import Writer, header, padded, string

ARROW, CUBE, LINE_LIST, TEXT_VIEW_FACING = 0, 1, 5, 9
ADD, DELETEALL = 0, 3
UNTURNED = (0.0, 0.0, 0.0, 1.0)
ORIGIN = (0.0, 0.0, 0.0, *UNTURNED)

NAME = struct.Struct("<Iii")  # Id, type and action.
# Pose, scale and colour; no lifetime and not frame-locked; the number of points.
LOOK = struct.Struct("<7d3d4f12xI")
NO_TEXT, NO_ITEMS = padded(string("")), bytes(4)
# texture_resource; texture's header, format and data; uv_coordinates.
NO_TEXTURE = NO_TEXT + header(0, "") + NO_TEXT + NO_ITEMS + NO_ITEMS
# mesh_resource; mesh_file's name and data; mesh_use_embedded_materials.
NO_MESH = NO_TEXT + NO_TEXT + NO_ITEMS + b"\0"


class MarkerArray:
    """Markers that replace all earlier ones, so that no lost message leaves one on screen."""

    def __init__(self, start: bytes) -> None:
        self._start = start
        self._markers: list[tuple[bytes, bytes]] = []
        # RViz counts this one among its repeated ids, so no other is without a namespace.
        self.group("", CUBE, DELETEALL)
        self.add(0, (*ORIGIN, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0))

    def group(self, namespace: str, kind: int, action: int = ADD) -> None:
        """Say what the markers that follow are."""
        self._opening = self._start + padded(string(namespace))
        self._kind, self._action = kind, action

    def add(
        self,
        number: int,
        look: Sequence[float],
        points: np.ndarray | None = None,
        colours: np.ndarray | None = None,
        text: str = "",
    ) -> None:
        """Add a marker. `look` is position, quaternion, scale and RGBA; `colours` is per point."""
        body = LOOK.pack(*look, 0 if points is None else len(points))
        if points is not None:
            body += points.astype("<f8").tobytes()
        if colours is not None:
            body += struct.pack("<I", len(colours)) + colours.astype("<f4").tobytes()
        else:
            body += NO_ITEMS
        body += NO_TEXTURE + (padded(string(text)) if text else NO_TEXT) + NO_MESH
        self._markers.append((self._opening + NAME.pack(number, self._kind, self._action), body))

    def finish(self) -> bytes:
        """The serialised message."""
        writer = Writer(struct.pack("<I", len(self._markers)))
        for opening, body in self._markers:
            writer.put_block(opening)
            writer.put_block(body, 8)
        return bytes(writer)
