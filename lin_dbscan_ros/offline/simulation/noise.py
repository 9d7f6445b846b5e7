"""What each kind of sensor makes of an exact depth image."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lin_dbscan_ros.jit import kernel

KINECT_BASELINE = 0.075  # Metres from the camera to the projector.
STEPS_AT_ONE_METRE = 8 * 580 * KINECT_BASELINE  # Disparity, in eighths of an infrared pixel.
DISPARITY_NOISE = 0.5  # Steps, one standard deviation.
EDGE_NOISE = 0.8 / 525  # Radians by which outlines wobble, one standard deviation.
PATCH = 4  # Pixels that share their noise, as a Kinect's matching window makes them do.
FAINTEST = 0.004  # A Kinect's pattern is lost where cos(incidence) / depth² is about this small.
EDGE_JUMP = 0.1  # Metres between neighbours, from which a pixel may fly.
SPECKLE_ANGLE = 0.008  # Radians across a false stereo match: 3 pixels of a D435.
SPECKLE_ERROR = 0.4  # Standard deviation of the logarithm of its depth.
GLOSS_PATCH = 0.08  # Radians across a patch of reflections.
GRAZING = 0.35  # cos(incidence) under which a floor starts to mirror in patches: 20° from level.


class Exact(NamedTuple):
    """Images of what each ray hits."""

    depth: np.ndarray  # Metres; Inf where nothing is hit. A lidar's is its range.
    labels: np.ndarray
    facing: np.ndarray  # The cosine of the angle of incidence.


class Readings(NamedTuple):
    """Images of what the sensor reports."""

    depth: np.ndarray  # float32 metres; NaN for no reading.
    source: np.ndarray  # The flat index of the exact pixel that each one measured.

    @classmethod
    def of(cls, depth: np.ndarray) -> "Readings":
        """Each pixel measures its own ray."""
        return cls(depth.astype(np.float32), np.arange(depth.size).reshape(depth.shape))


@dataclass(frozen=True)
class Noise:
    """A sensor's errors. Depth z has a standard deviation of `constant + quadratic·z²`."""

    constant: float = 0.0  # Metres.
    quadratic: float = 0.0  # 1/m.
    min_range: float = 0.0  # Metres.
    max_range: float = math.inf
    patch: float = 0.0  # Radians over which the error is correlated.
    baseline: float = 0.0  # Metres to a second lens or projector, which near things hide from.
    flying: float = 0.0  # The share of pixels on outlines that land between the two surfaces.
    speckles: float = 0.0  # False matches in a frame, on average.
    missing: float = 0.0  # The share of readings that is lost at random.

    def sigma(self, depth: np.ndarray) -> np.ndarray:
        """The standard deviation of readings at these depths, in metres."""
        return self.constant + self.quadratic * depth * depth

    def sense(self, exact: Exact, focal: float, rng: np.random.Generator) -> Readings:
        """Measure, in whole millimetres. `focal` is in pixels a radian."""
        rows, columns = shape = exact.depth.shape
        in_range = (exact.depth >= self.min_range) & (exact.depth < self.max_range)
        true = np.where(in_range, exact.depth, np.nan)
        error = self.sigma(true) * smooth_noise(shape, self.patch * focal, rng)
        depth, source = readings = Readings.of(np.round(true + error, 3))
        if self.flying:
            add_flying_pixels(depth, self.flying, rng, exact.labels)
        side = max(1, round(SPECKLE_ANGLE * focal))
        for row, column in rng.integers((rows, columns), size=(rng.poisson(self.speckles), 2)):
            speckle = depth[row : row + side, column : column + side]
            speckle[:] = np.round(speckle * rng.lognormal(0.0, SPECKLE_ERROR), 3)
        if self.baseline:
            cast_shadows(exact.depth, source, focal * self.baseline, depth)
            depth[np.arange(columns) < focal * self.baseline / exact.depth] = np.nan
        if self.missing:
            depth[rng.random(shape) < self.missing] = np.nan
        depth[depth < self.min_range] = np.nan
        return readings


@dataclass(frozen=True)
class KinectNoise(Noise):
    """A first-generation Kinect, which measures disparity in eighths of a pixel.

    Its depth steps grow with the square of range: 3 mm at 1 m, and 46 mm at 4 m.
    """

    def sense(self, exact: Exact, focal: float, rng: np.random.Generator) -> Readings:
        """Measure, in whole steps and then millimetres."""
        rows, columns = exact.depth.shape
        noise = rng.standard_normal((rows // PATCH + 2, columns // PATCH + 2, 4))
        depth, source = readings = Readings.of(exact.depth)
        measure(exact, noise, EDGE_NOISE * focal, (self.min_range, self.max_range), readings)
        cast_shadows(exact.depth, source, focal * self.baseline, depth)
        if self.flying:
            add_flying_pixels(depth, self.flying, rng)
        return readings


# Its `quadratic` states what the disparity noise and the steps add up to.
STRUCTURED_LIGHT = KinectNoise(0.0, 0.0017, 0.45, 9.5, baseline=KINECT_BASELINE)
# A raw RealSense D435 shows 3.5 mm of noise at 1 m, half correlated 0.02 radians away.
STEREO = Noise(0.0, 0.0035, 0.2, 10.0, patch=0.03, baseline=0.05, flying=0.3, speckles=3.0)
TIME_OF_FLIGHT = Noise(0.004, 0.0008, 0.25, 6.0, flying=0.8, missing=0.005)
LIDAR = Noise(0.015, 0.0, 0.4, 100.0, missing=0.01)


@dataclass(frozen=True)
class Gloss:
    """A shiny floor at z = 0. A mirrored ray reads the reflection's depth, under the floor."""

    scattered: float = 0.03  # The share of the floor's pixels that mirror, one by one.
    patchy: float = 0.5  # The share that mirrors in patches, at the flattest angles.
    missing: float = 0.03  # The share that gives no reading, in patches.

    def apply(
        self, exact: Exact, mirrored: np.ndarray, focal: float, rng: np.random.Generator
    ) -> np.ndarray:
        """The depth image if all were shiny floor. `mirrored` is the depth of the reflections."""
        shape = exact.depth.shape
        # The logistic curve is within 1% of the normal distribution: these are uniform in 0 to 1.
        patches, holes = (
            1 / (1 + np.exp(1.7 * smooth_noise(shape, GLOSS_PATCH * focal, rng))) for _ in range(2)
        )
        mirrors = patches < self.patchy * (1 - exact.facing / GRAZING)
        mirrors |= rng.random(shape) < self.scattered
        depth = np.where(mirrors, np.maximum(mirrored, exact.depth), exact.depth)
        return np.where(holes < self.missing, np.inf, depth)


def smooth_noise(shape: tuple[int, ...], patch: float, rng: np.random.Generator) -> np.ndarray:
    """An image of standard normal noise, interpolated between samples `patch` pixels apart."""
    if patch <= 1:
        return rng.standard_normal(shape)
    noise = rng.standard_normal([int(size / patch) + 2 for size in shape])
    for size in shape:
        share, index = np.modf(np.arange(size)[:, None] / patch)
        first = index[:, 0].astype(int)
        blend = noise[first] * (1 - share) + noise[first + 1] * share
        noise = (blend / np.hypot(share, 1 - share)).T
    return noise


def add_flying_pixels(
    depth: np.ndarray, share: float, rng: np.random.Generator, labels: np.ndarray | None = None
) -> None:
    """Move a share of the pixels at jumps in depth to between the two surfaces.

    With `labels`, only jumps between two objects count, and not those along a far floor.
    """
    for this, beside in ((np.s_[:, :-1], np.s_[:, 1:]), (np.s_[:-1], np.s_[1:])):
        near, far = depth[this], depth[beside]
        jumps = np.abs(near - far) > EDGE_JUMP * np.maximum(1.0, near / 3) ** 2
        edge = np.nonzero(jumps if labels is None else jumps & (labels[this] != labels[beside]))
        count = len(edge[0])
        way = rng.random(count) * (rng.random(count) < share)
        near[edge] = np.round(near[edge] + way * (far[edge] - near[edge]), 3)


@kernel
def measure(
    exact: Exact, noise: np.ndarray, wobble: float, reach: tuple[float, float], out: Readings
) -> None:
    """Add a Kinect's noise, lose faint and out-of-range pixels, and round the depth."""
    (depth, _, facing), (measured, source) = exact, out
    rows, columns = depth.shape
    for row in range(rows):
        for column in range(columns):
            i, j = row // PATCH, column // PATCH
            r = min(max(int(row + 0.5 + wobble * noise[i, j, 0]), 0), rows - 1)
            c = min(max(int(column + 0.5 + wobble * noise[i, j, 1]), 0), columns - 1)
            if abs(depth[r, c] - depth[row, column]) < EDGE_JUMP * depth[row, column] / 2:
                r, c = row, column  # Only outlines wobble: within a surface it is depth noise.
            z = depth[r, c]
            source[row, column] = r * columns + c
            faint = facing[r, c] < FAINTEST * z * z * (1.0 + 0.25 * noise[i, j, 2])
            if faint or not reach[0] <= z <= reach[1]:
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
def cast_shadows(depth: np.ndarray, source: np.ndarray, shift: float, out: np.ndarray) -> None:
    """Lose what the projector, to the camera's right, cannot light: a band left of near things."""
    rows, columns = depth.shape
    for row in range(rows):
        leftmost = math.inf
        for column in range(columns - 1, -1, -1):
            pixel = source[row, column]
            in_projector = column - shift / depth[pixel // columns, pixel % columns]
            if in_projector > leftmost + 0.5:
                out[row, column] = math.nan
            leftmost = min(leftmost, in_projector)
