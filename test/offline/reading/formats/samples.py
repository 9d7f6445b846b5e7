"""One small cloud, in every format that holds a single frame."""

import io
import struct

import numpy as np
import pytest

XYZ = np.array([[0.5, -1.25, 2], [np.nan] * 3, [3, 4, 5], [-0.125, 0, 1]], np.float32)
LABELS = [7, 0, 20, 21]
PCD_HEADER = """# .PCD v0.7 - Point Cloud Data file format
VERSION 0.7
FIELDS label x y z
SIZE 4 4 4 4
TYPE U F F F
COUNT 1 1 1 1
WIDTH 2
HEIGHT 2
VIEWPOINT 0 0 0 1 0 0 0
POINTS 4
DATA {}
"""
PLY_HEADER = """ply
format {} 1.0
comment a square
element vertex 4
property uint label
property float x
property float y
property float z
element face 1
property list uchar int vertex_indices
end_header
"""
ROWS = "7 0.5 -1.25 2\n0 nan nan nan\n20 3 4 5\n21 -0.125 0 1\n"
DEPTH = np.arange(1000, 1400, dtype=np.uint16).reshape(20, 20)


def records(order="<"):
    return b"".join(struct.pack(f"{order}I3f", k, *point) for k, point in zip(LABELS, XYZ))


def lzf_literals(plain):
    runs = [plain[start : start + 32] for start in range(0, len(plain), 32)]
    return b"".join(bytes([len(run) - 1]) + run for run in runs)


def pcd(encoding):
    packed = lzf_literals(struct.pack("<4I", *LABELS) + XYZ.T.tobytes())
    body = {
        "ascii": ROWS.encode(),
        "binary": records(),
        "binary_compressed": struct.pack("<II", len(packed), 64) + packed,
    }
    return PCD_HEADER.format(encoding).encode() + body[encoding]


def ply(encoding):
    order = ">" if "big" in encoding else "<"
    binary = records(order) + struct.pack(f"{order}B3i", 3, 0, 2, 3)
    body = f"{ROWS}3 0 2 3\n".encode() if encoding == "ascii" else binary
    return PLY_HEADER.format(encoding).encode() + body


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def image(values, kind="PNG", **options):
    pillow = pytest.importorskip("PIL.Image")
    pillow.fromarray(values).save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


CLOUD_FILES = {
    **{f"{each}.pcd": pcd(each) for each in ("ascii", "binary", "binary_compressed")},
    **{f"{each}.ply": ply(each) for each in ("ascii", "binary_little_endian", "binary_big_endian")},
    "table.npy": npy(XYZ),
    "columns.npy": npy(np.asfortranarray(XYZ.astype(">f8"))),
    "fields.npy": npy(np.frombuffer(records(), [("label", "<u4"), *((a, "<f4") for a in "xyz")])),
    "kitti.bin": np.c_[XYZ, np.ones(4, "f4")].tobytes(),
    "nuscenes.pcd.bin": np.c_[XYZ, np.ones((4, 2), "f4")].tobytes(),
}
