"""What a first-generation Kinect makes of an exact depth image.

It measures disparity against a projector 7.5 cm to one side, in eighths of a pixel. So its depth
steps and its noise both grow with the square of range: steps of 3 mm at 1 m, and 46 mm at 4 m.
"""

import math

import numpy as np

from lin_dbscan_ros.jit import kernel

BASELINE = 0.075  # Metres.
STEPS_AT_ONE_METRE = 8 * 580 * BASELINE  # Disparity, in eighths of an infrared pixel.
NEAREST, FURTHEST = 0.45, 9.5  # Metres.
DISPARITY_NOISE = 0.5  # Steps, one standard deviation.
EDGE_NOISE = 0.8 / 525  # Radians by which outlines wobble, one standard deviation.
PATCH = 4  # Pixels that share their noise, as the matching window makes them do.
FAINTEST = 0.004  # The pattern is lost where cos(incidence) / depth² is about this small.
EDGE_JUMP = 0.1  # Metres between neighbours, from which a pixel may fly.


def sense(
    exact: tuple[np.ndarray, np.ndarray, np.ndarray],
    focal: float,
    rng: np.random.Generator,
    flying_pixels: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The measured depth, NaN for no reading, and the index of the pixel that each one saw.

    `flying_pixels` is the share of pixels at depth edges that land between the two surfaces, as
    time-of-flight and stereo cameras' do.
    """
    depth, _, facing = exact
    rows, columns = depth.shape
    noise = rng.standard_normal((rows // PATCH + 2, columns // PATCH + 2, 4))
    measured = np.empty(depth.shape, np.float32)
    seen = np.empty(depth.shape, np.int64)
    measure(depth, facing, noise, EDGE_NOISE * focal, measured, seen)
    cast_shadows(depth, seen, focal * BASELINE, measured)
    if flying_pixels:
        for near, far in ((measured[:, :-1], measured[:, 1:]), (measured[:-1], measured[1:])):
            edge = np.nonzero(np.abs(near - far) > EDGE_JUMP * np.maximum(1.0, near / 3) ** 2)
            count = len(edge[0])
            share = rng.random(count) * (rng.random(count) < flying_pixels)
            near[edge] = np.round(near[edge] + share * (far[edge] - near[edge]), 3)
    return measured, seen


@kernel
def measure(
    depth: np.ndarray,
    facing: np.ndarray,
    noise: np.ndarray,
    wobble: float,
    measured: np.ndarray,
    seen: np.ndarray,
) -> None:
    """Add noise, lose faint and out-of-range pixels, and round to steps and then millimetres."""
    rows, columns = depth.shape
    for row in range(rows):
        for column in range(columns):
            i, j = row // PATCH, column // PATCH
            r = min(max(int(row + 0.5 + wobble * noise[i, j, 0]), 0), rows - 1)
            c = min(max(int(column + 0.5 + wobble * noise[i, j, 1]), 0), columns - 1)
            if abs(depth[r, c] - depth[row, column]) < EDGE_JUMP * depth[row, column] / 2:
                r, c = row, column  # Only outlines wobble: within a surface it is depth noise.
            z = depth[r, c]
            seen[row, column] = r * columns + c
            faint = facing[r, c] < FAINTEST * z * z * (1.0 + 0.25 * noise[i, j, 2])
            if faint or not NEAREST <= z <= FURTHEST:
                measured[row, column] = math.nan
                continue
            down, right = row % PATCH / PATCH, column % PATCH / PATCH
            above = noise[i, j, 3] * (1.0 - right) + noise[i, j + 1, 3] * right
            below = noise[i + 1, j, 3] * (1.0 - right) + noise[i + 1, j + 1, 3] * right
            # Blending four samples leaves two thirds of their spread.
            error = 1.5 * DISPARITY_NOISE * (above * (1.0 - down) + below * down)
            steps = np.rint(STEPS_AT_ONE_METRE / z + error)
            measured[row, column] = np.rint(1000.0 * STEPS_AT_ONE_METRE / steps) / 1000.0


@kernel
def cast_shadows(depth: np.ndarray, seen: np.ndarray, shift: float, measured: np.ndarray) -> None:
    """Lose what the projector, to the camera's right, cannot light: a band left of near things."""
    rows, columns = depth.shape
    for row in range(rows):
        leftmost = math.inf
        for column in range(columns - 1, -1, -1):
            source = seen[row, column]
            in_projector = column - shift / depth[source // columns, source % columns]
            if in_projector > leftmost + 0.5:
                measured[row, column] = math.nan
            leftmost = min(leftmost, in_projector)
