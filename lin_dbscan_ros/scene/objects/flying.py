"""Flying pixels: at an edge, a depth camera blends the near surface with the far one.

They trail along the line of sight, and would tie an object to the wall behind it.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import ONE, Vectors, fetch_ahead, first_bit, vectors_at
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.jit.intrinsics import load
from lin_dbscan_ros.jit.vectors import WIDTH, bits_of, vector_at
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.prepare.sensor_model import Spacing, range_of

LONGEST_TRAIL = 8  # Pixels. A longer one is a real surface, seen edge-on.
EDGE_CELLS = 2.0  # A smaller jump is no edge, but the camera's own depth steps.
CLEAR_CELLS = 3.0  # A gap this wide nearly always separates clusters.
WIDEST_VIEW = 3.0  # tan 72°.
CHUNK = 32  # Consecutive pixels that are searched together, or not at all.
MAX_HOLES = 20  # Pixels for each point. A sparser image is not worth rebuilding.


class Steps(NamedTuple):
    """The steps from each pixel to its neighbours, and the grid's cell size."""

    steep: np.ndarray  # Two rows of bytes, across and down, with a bit for each pixel.
    margin: int  # Blank bytes before and after the image's: more than a row of pixels.
    width: int
    gamma: float
    depth_step: float


def drop_flying(frame: Frame, spacing: Spacing, scratch: Scratch, mask: np.ndarray) -> None:
    """Clear the flying pixels in `mask`, if the cloud is a camera's and in scan order."""
    params, shape = frame.params, frame.cloud.shape
    if params.sensor.model != "camera" or params.sensor.flying_angle == 0:
        return
    if min(shape) > 1:
        drop_in_image(frame.xyz, shape[1], params, mask)
    elif spacing.in_scan_order:
        pixels = np.empty(len(mask), np.int32)
        width, size = find_pixels(
            frame.xyz, frame.forward, int(frame.kept.argmax()), 1 / spacing.angle, pixels
        )
        if width < size <= MAX_HOLES * len(mask):
            image, stays = scratch.lend((3, size + 1), np.float32), np.zeros(size + 1, np.bool_)
            image[0] = np.nan
            scatter(frame.xyz, mask, pixels, image, stays)
            drop_in_image(image, width, params, stays)
            gather(stays, pixels, mask)


def drop_in_image(xyz: np.ndarray, width: int, params: Params, mask: np.ndarray) -> None:
    """Clear the flying pixels of an image, along its rows and along its columns."""
    limit = math.cos(math.radians(params.sensor.flying_angle)) ** 2
    margin = (width + CHUNK) // 8 + 16
    steep = np.zeros((2, len(mask) // 8 + 2 * margin), np.uint8)
    steps = Steps(steep, margin, width, float(params.gamma), float(params.sensor.depth_step))
    mark_steep(xyz, mask, limit, steps)
    drop_trails(xyz, steps, mask)


@bare_kernel
def find_pixels(
    xyz: np.ndarray, forward: int, anchor: int, focal: float, pixels: np.ndarray
) -> tuple[int, int]:
    """Each point's pixel, in an image that has the point `anchor` at the centre of a pixel.

    Return the image's width and size. A point that is not in view gets the pixel after the last.
    """
    ahead, across, down = xyz[forward], xyz[(forward + 1) % 3], xyz[(forward + 2) % 3]
    scale, widest = np.float32(focal), np.float32(min(WIDEST_VIEW * focal, 16_000))
    shift_row = widest // 1 + np.float32(1.5 - down[anchor] / ahead[anchor] * focal % 1)
    shift_column = widest // 1 + np.float32(1.5 - across[anchor] / ahead[anchor] * focal % 1)
    for point in range(len(pixels)):
        row, column = down[point] * (scale / ahead[point]), across[point] * (scale / ahead[point])
        seen = (abs(row) < widest) & (abs(column) < widest) & (shift_row + shift_column > 0)
        packed = np.int32(row + shift_row) << 16 | np.int32(column + shift_column)
        pixels[point] = packed if seen else -1
    top, bottom, left, right = np.int32(0xFFFF), np.int32(-1), np.int32(0xFFFF), np.int32(-1)
    for point in range(len(pixels)):  # Unsigned, the halves of -1 are the largest; signed, small.
        packed = pixels[point]
        top, bottom = min(top, np.int32(packed >> 16 & 0xFFFF)), max(bottom, np.int32(packed >> 16))
        left, right = min(left, np.int32(packed & 0xFFFF)), max(right, np.int32(np.int16(packed)))
    width = max(int(right - left) + 1, 0)
    size = width * int(bottom - top + 1)
    for point in range(len(pixels)):
        packed = pixels[point]
        pixels[point] = (
            ((packed >> 16) - top) * width + (packed & 0xFFFF) - left if packed >= 0 else size
        )
    return width, size


@bare_kernel
def scatter(
    xyz: np.ndarray, mask: np.ndarray, pixels: np.ndarray, image: np.ndarray, stays: np.ndarray
) -> None:
    """Copy each point, and its flag in `mask`, to its pixel."""
    first = 0
    while first < len(pixels):
        end, pixel = unbroken_end(pixels, first), pixels[first]
        for axis in range(3):
            copy(xyz[axis, first:end], image[axis, pixel:])
        include(mask[first:end], stays[pixel:])
        first = end


@bare_kernel
def gather(stays: np.ndarray, pixels: np.ndarray, mask: np.ndarray) -> None:
    """Clear the points whose pixels do not stay."""
    first = 0
    while first < len(pixels):
        end = unbroken_end(pixels, first)
        restrict(stays[pixels[first] :], mask[first:end])
        first = end


@inline
def unbroken_end(pixels: np.ndarray, first: int) -> int:
    """The end of some points from `first` on that go to consecutive pixels, found by doubling."""
    size = 1
    while first + 2 * size <= len(pixels) and (
        pixels[first + 2 * size - 1] - pixels[first] == 2 * size - 1
    ):
        size *= 2
    return first + size


@inline
def copy(source: np.ndarray, out: np.ndarray) -> None:
    """Copy to the start of `out`."""
    for index in range(len(source)):
        out[index] = source[index]


@inline
def include(mask: np.ndarray, out: np.ndarray) -> None:
    """Set `out` where `mask` is set."""
    for point in range(len(mask)):
        out[point] |= mask[point]


@inline
def restrict(mask: np.ndarray, out: np.ndarray) -> None:
    """Clear `out` where `mask` is clear."""
    for point in range(len(out)):
        out[point] &= mask[point]


@bare_kernel
def mark_steep(xyz: np.ndarray, mask: np.ndarray, limit: float, out: Steps) -> None:
    """Mark the steps near `mask` whose squared cosine to the ray is over `limit`."""
    across, down, width = out.steep[0, out.margin :], out.steep[1, out.margin :], out.width
    for first in range(0, len(mask), CHUNK):
        if not (holds_any(mask, first) or holds_any(mask, first + width // CHUNK * CHUNK)):
            continue
        if first + CHUNK + width <= len(mask):
            for point in range(first, first + CHUNK, WIDTH):
                fetch_ahead(xyz, point + width)
                here, byte = vectors_at(xyz, point), np.uint64(point // WIDTH)
                steep_across = are_steep(here, vectors_at(xyz, point + 1), limit)
                down[byte] = are_steep(here, vectors_at(xyz, point + width), limit)
                across[byte] = steep_across
        else:
            mark_last(xyz, first, 1, limit, across)
            mark_last(xyz, first, width, limit, down)


@inline
def mark_last(xyz: np.ndarray, first: int, stride: int, limit: float, out: np.ndarray) -> None:
    """Mark a chunk's steps one way, as far as they stay in the image."""
    last = xyz.shape[1] - stride - WIDTH  # The last vector overlaps the one before.
    for point in range(first, min(first + CHUNK, last + WIDTH) if last >= 0 else 0, WIDTH):
        at = min(point, last)
        bits = are_steep(vectors_at(xyz, at), vectors_at(xyz, at + stride), limit)
        out[point // WIDTH] = bits >> np.uint64(point - at)


@inline
def holds_any(mask: np.ndarray, first: int) -> bool:
    """Whether `mask` has a point in two chunks from `first` on, or may have."""
    if first + 2 * CHUNK > len(mask):
        return first < len(mask)
    flags = vector_at(mask, max(first - 1, 0))
    for lane in range(0, 2 * CHUNK, WIDTH):
        flags |= vector_at(mask, first + lane)
    return bits_of(flags) != 0


@inline
def are_steep(start: Vectors, end: Vectors, limit: float) -> np.uint64:
    """A bit for each of eight steps: whether it is steep."""
    (x, y, z), (dx, dy, dz) = start, (end[0] - start[0], end[1] - start[1], end[2] - start[2])
    square, along = x * x + y * y + z * z, x * dx + y * dy + z * dz
    is_steep = along * along > limit * square * (dx * dx + dy * dy + dz * dz)
    # A step to (0, 0, 0) is along the line of sight too, but that is no reading.
    return bits_of(is_steep & (along + square != 0))


@inline
def bits_from(address: np.int64, pixel: int | np.int64) -> np.uint64:
    """The marks of more than a chunk from a `pixel` on, if pixel 0 is at `address`."""
    return load(address, pixel >> 3, np.uint64(0)) >> np.uint64(pixel & 7)


@bare_kernel
def drop_trails(xyz: np.ndarray, steps: Steps, mask: np.ndarray) -> None:
    """Find each chain of two or more steep steps, and clear it if it is a trail."""
    for way in range(2):
        steep = np.int64(steps.steep[way].ctypes.data) + steps.margin
        stride = steps.width if way else 1
        for first in range(0, len(mask), CHUNK):
            starts = bits_from(steep, first) & bits_from(steep, first + stride)
            starts &= ~bits_from(steep, first - stride) & np.uint64((1 << CHUNK) - 1)
            while starts:
                start, starts = first + np.int64(first_bit(starts)), starts & (starts - ONE)
                end = start + 2 * stride
                while bits_from(steep, end) & ONE:
                    end += stride
                if end - start <= (LONGEST_TRAIL + 1) * stride:
                    drop_trail(xyz, steps, range(start, end, stride), mask)


@inline
def drop_trail(xyz: np.ndarray, steps: Steps, chain: range, mask: np.ndarray) -> None:
    """Clear the pixels inside a `chain`, if an edge lies between its start and its stop."""
    start, end, stride = chain.start, chain.stop, chain.step
    first, last = range_of(xyz, start), range_of(xyz, end)
    near, far = min(first, last), max(first, last)
    cell = max(steps.gamma, steps.depth_step * near * far)
    if far - near >= EDGE_CELLS * cell:
        # The rim of a round object is steep too. It stays, as long as a clear gap is left.
        rim = max(min(cell, (far - near - CLEAR_CELLS * cell) / 2), 0.0)
        for point in range(start + stride, end, stride):
            if near + rim < range_of(xyz, point) < far - rim:
                mask[point] = False
