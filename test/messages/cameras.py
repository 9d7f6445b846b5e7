"""Messages as drivers send them, made without the code under test."""

import struct
import zlib
from types import SimpleNamespace as Message

import numpy as np

from lin_dbscan_ros import Params, Segmenter

HEIGHT, WIDTH = 48, 64
LENS = (52.5, 52.0, 31.5, 23.5)  # fx, fy, cx, cy
DATATYPES = {"i1": 1, "u1": 2, "i2": 3, "u2": 4, "i4": 5, "u4": 6, "f4": 7, "f8": 8}
XYZ = {"x": ("f4", 0), "y": ("f4", 4), "z": ("f4", 8)}
PAPER = Params.load("paper").updated({"gamma": 0.11})
KINECT = Params().updated({"gamma": 0.11, "min_cluster_size": 10})


def header(frame_id="camera", stamp_ns=12_000_000_034):
    return Message(
        stamp=Message(sec=stamp_ns // 10**9, nanosec=stamp_ns % 10**9), frame_id=frame_id
    )


def millimetres():
    """A floor, a wall, two boxes, and holes with no reading."""
    down = (np.arange(HEIGHT)[:, None] - LENS[3]) / LENS[1] + np.zeros(WIDTH)
    depth = 500 / np.maximum(down, 500 / 2500)
    depth[20:44, 8:20], depth[14:40, 40:54] = 1200, 1600
    depth += np.random.default_rng(0).integers(-3, 4, depth.shape)
    depth[::7, ::5] = depth[:, -3:] = 0
    return depth.astype(np.uint16)


def room():
    """The (height, width, 3) cloud of that depth image, with NaN for no reading."""
    fx, fy, cx, cy = LENS
    row, column = np.indices((HEIGHT, WIDTH))
    z = np.where(millimetres(), millimetres() / 1000, np.nan).astype(np.float32)
    return np.stack([z * ((column - cx) / fx), z * ((row - cy) / fy), z], -1).astype(np.float32)


def labels(cloud, params=PAPER):
    return Segmenter(params).segment(cloud).labels.tolist()


def point_cloud(xyz, layout=XYZ, step=16, order="<", row_padding=0, **changes):
    """A PointCloud2. Other fields and all padding hold junk."""
    xyz = xyz if xyz.ndim == 3 else xyz[None]
    height, width, _ = xyz.shape
    row_step = width * step + row_padding
    data = np.random.default_rng(1).integers(0, 256, (height, row_step), np.uint8)
    for name, axis in zip("xyz", np.moveaxis(xyz, -1, 0)):
        kind, offset = layout[name]
        raw = axis.astype(order + kind, order="C")[..., None].view(np.uint8)
        data[:, offset + step * np.arange(width)[:, None] + np.arange(raw.shape[-1])] = raw
    fields = [
        Message(name=name, offset=offset, datatype=DATATYPES[kind], count=1)
        for name, (kind, offset) in layout.items()
    ]
    message = Message(header=header(), height=height, width=width, fields=fields, is_dense=False)
    message.is_bigendian, message.point_step, message.row_step = order == ">", step, row_step
    message.data = data.tobytes()
    return changed(message, **changes)


def image(values, encoding="16UC1", row_padding=0, **changes):
    """An Image in the byte order of `values`."""
    rows = np.pad(values.view(np.uint8), ((0, 0), (0, row_padding)), constant_values=77)
    message = Message(header=header(), encoding=encoding, step=rows.shape[1], data=rows.tobytes())
    message.height, message.width = values.shape
    message.is_bigendian = values.dtype.byteorder == ">"
    return changed(message, **changes)


def camera_info(lens=LENS, **changes):
    fx, fy, cx, cy = lens
    message = Message(height=HEIGHT, width=WIDTH, binning_x=0, binning_y=0)
    message.roi = Message(x_offset=0, y_offset=0, width=0, height=0)
    message.k = [fx, 0, cx, 0, fy, cy, 0, 0, 1]
    message.p = [fx, 0, cx, 0, 0, fy, cy, 0, 0, 0, 1, 0]
    return changed(message, **changes)


def compressed(payload, form="16UC1; compressedDepth png", terms=(0, 0)):
    return Message(header=header(), format=form, data=struct.pack("<iff", 0, *terms) + payload)


def png(values, method=0, bits=16, size=None, packed=None):
    """A PNG whose rows all have one filter, in two data chunks after a text chunk."""
    here = values.astype(">u2").view(np.uint8).astype(int)
    around = np.pad(here, ((1, 0), (2, 0)))
    left, up, corner = near = np.stack([around[1:, :-2], around[:-1, 2:], around[:-1, :-2]])
    paeth = np.choose(abs(left + up - corner - near).argmin(axis=0), near)
    rows = np.insert(here - (0, left, up, (left + up) // 2, paeth)[method], 0, method, axis=1)
    packed = packed or zlib.compress(rows.astype(np.uint8).tobytes())
    description = struct.pack(">IIB4x", *(size or values.shape[::-1]), bits)
    chunks = b"IHDR" + description, b"tEXta\0b", b"IDAT" + packed[:3], b"IDAT" + packed[3:], b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(f">I{len(chunk)}sI", len(chunk) - 4, chunk, zlib.crc32(chunk))
        for chunk in chunks
    )


def rvl(values):
    """Wilson's encoder, after the width and height."""
    pixels, numbers, last, at = values.ravel().tolist(), [], 0, 0
    while at < len(pixels):
        start = next((i for i in range(at, len(pixels)) if pixels[i]), len(pixels))
        end = next((i for i in range(start, len(pixels)) if not pixels[i]), len(pixels))
        numbers += [start - at, end - start]
        for pixel in pixels[start:end]:
            numbers.append(2 * (pixel - last) if pixel >= last else 2 * (last - pixel) - 1)
            last = pixel
        at = end
    digits = ""
    for number in numbers:
        *more, final = (int(digit) for digit in reversed(f"{number:o}"))
        digits += "".join(f"{digit + 8:x}" for digit in more) + str(final)
    words = np.frombuffer(bytes.fromhex(digits + "0" * (-len(digits) % 8)), ">u4")
    return struct.pack("<II", *values.shape[::-1]) + words.astype("<u4").tobytes()


def transform(parent, child, move=(0, 0, 0), turn=(0, 0, 0, 1), seconds=0):
    """A TFMessage with one transform."""
    vector, quaternion = (Message(**dict(zip("xyzw", each))) for each in (move, turn))
    stamped = Message(header=header(parent, round(seconds * 10**9)), child_frame_id=child)
    stamped.transform = Message(translation=vector, rotation=quaternion)
    return Message(transforms=[stamped])


def changed(message, **changes):
    return Message(**{**vars(message), **changes})
