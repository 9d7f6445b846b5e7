"""Serialise a visualization_msgs MarkerArray, as Humble and later define it."""

import struct
from collections.abc import Iterable, Sequence
from itertools import repeat

import numpy as np

from lin_dbscan_ros.messages.cdr import PREAMBLE, header, padded, string

ARROW, CUBE, LINE_LIST, CUBE_LIST, TEXT = 0, 1, 5, 6, 9
ADD, DELETEALL = 0, 3
NO_ROTATION = (0.0, 0.0, 0.0, 1.0)
ORIGIN = (0.0, 0.0, 0.0, *NO_ROTATION)

# Id, type and action; pose, scale and colour; no lifetime, and not frame-locked. The second form
# is for a marker whose pose would not start at a multiple of 8.
FIXED_FIELDS = struct.Struct("<Iii7d3d4f12x"), struct.Struct("<Iii4x7d3d4f12x")
NO_TEXT, NO_ITEMS = padded(string("")), bytes(4)
# texture_resource; texture's header, format and data; uv_coordinates.
NO_TEXTURE = NO_TEXT + header(0, "") + NO_TEXT + NO_ITEMS + NO_ITEMS
# mesh_resource; mesh_file's name and data; mesh_use_embedded_materials.
NO_MESH = NO_TEXT + NO_TEXT + NO_ITEMS + b"\0"
NO_CONTENT = NO_ITEMS + NO_ITEMS + NO_TEXTURE + NO_TEXT
GAP = bytes(3)  # From the end of one marker to the start of the next.


class MarkerArray:
    """Markers that replace all earlier ones, so that no lost message leaves one on screen."""

    def __init__(self, start: bytes) -> None:
        self._start = start
        self._size = 4  # The count of markers comes first.
        self._markers: list[bytes] = []
        # RViz checks this marker too for a repeated id, so all others have a namespace.
        self.add("", CUBE, [0], [(*ORIGIN, *[1.0] * 7)], action=DELETEALL)

    def add(
        self,
        namespace: str,
        kind: int,
        ids: Iterable[int],
        looks: Iterable[Sequence[float]],
        contents: Iterable[bytes] = repeat(NO_CONTENT),
        action: int = ADD,
    ) -> None:
        """Add markers of one kind. A look is position, quaternion, scale and RGBA."""
        opening = self._start + padded(string(namespace))
        for number, look, content in zip(ids, looks, contents):
            fields = FIXED_FIELDS[(self._size + len(opening)) % 8 == 0]
            marker = opening + fields.pack(number, kind, action, *look) + content + NO_MESH
            self._markers.append(marker)
            self._size += len(marker) + len(GAP)

    def finish(self) -> bytes:
        """The serialised message."""
        return PREAMBLE + struct.pack("<I", len(self._markers)) + GAP.join(self._markers)


def text(words: str) -> bytes:
    """The content of a marker that is text."""
    return NO_ITEMS + NO_ITEMS + NO_TEXTURE + padded(string(words))


def vertices(points: np.ndarray, colours: np.ndarray | None = None) -> bytes:
    """The content of a marker that is drawn from (n, 3) points, with an RGBA for each."""
    rgba = NO_ITEMS if colours is None else _sequence(colours, "<f4")
    return _sequence(points, "<f8") + rgba + NO_TEXTURE + NO_TEXT


def _sequence(rows: np.ndarray, dtype: str) -> bytes:
    return struct.pack("<I", len(rows)) + rows.astype(dtype).tobytes()
