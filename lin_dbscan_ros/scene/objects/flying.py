"""Flying pixels: at an edge, a depth camera blends the near surface with the far one.

They trail along the line of sight, and would tie an object to the wall behind it.
"""

import math
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import bare_kernel, inline
from lin_dbscan_ros.jit.blocks import BLOCK, Rows, list_marks, rows_from
from lin_dbscan_ros.jit.buffers import Scratch
from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.frame import Frame
from lin_dbscan_ros.scene.objects.chunks import CHUNK, copy, used_chunks
from lin_dbscan_ros.scene.prepare.sensor_model import Spacing, range_of

LONGEST_TRAIL = 8  # Pixels. A longer one is a real surface, seen edge-on.
EDGE_CELLS = 2.0  # A smaller jump is no edge, but the camera's own depth steps.
CLEAR_CELLS = 3.0  # A gap this wide nearly always separates clusters.
WIDEST_VIEW = 3.0  # tan 72°.
MAX_HOLES = 20  # Pixels for each point. A sparser image is not worth rebuilding.


class Steps(NamedTuple):
    """The steps from each pixel to the one `stride` on, and the grid's cell size."""

    steep: np.ndarray
    stride: int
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
    across, down = np.zeros(len(mask) - 1, np.bool_), np.zeros(len(mask) - width, np.bool_)
    wanted = used_chunks(mask)  # And those from which a step leads into one.
    used = wanted.copy()
    for ahead in (1, width // CHUNK, width // CHUNK + 1):
        wanted[: len(used[ahead:])] |= used[ahead:]
    mark_steep(xyz, limit, wanted, across, down)
    block = np.empty(BLOCK, np.uint8), np.empty(BLOCK, np.int64)
    for steep, stride in ((across, 1), (down, width)):
        drop_trails(xyz, Steps(steep, stride, params.gamma, params.sensor.depth_step), block, mask)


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
def mark_steep(
    xyz: np.ndarray, limit: float, wanted: np.ndarray, across: np.ndarray, down: np.ndarray
) -> None:
    """In the `wanted` chunks, mark the steps whose squared cosine to the ray is over `limit`."""
    first = 0
    for chunk in range(len(wanted)):
        end = (chunk + 1) * CHUNK
        if not wanted[chunk]:
            first = end
        elif chunk + 1 == len(wanted) or not wanted[chunk + 1] or end - first == BLOCK:
            for steep in (across, down):
                onward = rows_from(xyz, first + xyz.shape[1] - len(steep))
                mark_steps(rows_from(xyz, first), onward, np.float32(limit), steep[first:end])
            first = end


@inline
def mark_steps(here: Rows, onward: Rows, limit: np.float32, steep: np.ndarray) -> None:
    """Mark the steep steps from the points `here` to those `onward`."""
    (xs, ys, zs), (next_xs, next_ys, next_zs) = here, onward
    for step in range(len(steep)):
        x, y, z = xs[step], ys[step], zs[step]
        dx, dy, dz = next_xs[step] - x, next_ys[step] - y, next_zs[step] - z
        along = x * dx + y * dy + z * dz
        is_steep = along * along > limit * (x * x + y * y + z * z) * (dx * dx + dy * dy + dz * dz)
        # A step to (0, 0, 0) is along the line of sight too, but that is no reading.
        steep[step] = is_steep & ((dx != -x) | (dy != -y) | (dz != -z))


@inline
def mark_both(first: np.ndarray, second: np.ndarray, marks: np.ndarray) -> None:
    """Mark where two masks are both set, as far as the `second` goes."""
    for point in range(len(second)):
        marks[point] = first[point] & second[point]


@bare_kernel
def drop_trails(xyz: np.ndarray, steps: Steps, block: tuple, mask: np.ndarray) -> None:
    """Find each chain of two or more steep steps, and clear it if it is a trail."""
    (marks, starts), steep, stride = block, steps.steep, steps.stride
    for first in range(0, len(steep) - stride, BLOCK):
        onward = steep[first + stride :][:BLOCK]
        mark_both(steep[first:], onward, marks)
        for start in starts[: list_marks(marks, len(onward), first, starts, 0)]:
            if start < stride or not steep[start - stride]:
                end = start + stride
                while end < len(steep) and steep[end]:
                    end += stride
                if end - start <= (LONGEST_TRAIL + 1) * stride:
                    drop_trail(xyz, steps, start, end, mask)


@inline
def drop_trail(xyz: np.ndarray, steps: Steps, start: int, end: int, mask: np.ndarray) -> None:
    """Clear the pixels between `start` and `end`, if an edge lies between those two."""
    first, last = range_of(xyz, start), range_of(xyz, end)
    near, far = min(first, last), max(first, last)
    cell = max(steps.gamma, steps.depth_step * near * far)
    if far - near >= EDGE_CELLS * cell:
        # The rim of a round object is steep too. It stays, as long as a clear gap is left.
        rim = max(min(cell, (far - near - CLEAR_CELLS * cell) / 2), 0.0)
        for point in range(start + steps.stride, end, steps.stride):
            if near + rim < range_of(xyz, point) < far - rim:
                mask[point] = False
