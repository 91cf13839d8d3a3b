"""Regression over both ears at once.

The right ear at a direction is treated as a left ear at the mirror image. Arrays in that folded
form have 2M rows: the left ear's, then the right ear's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hrtf_trainer.acoustics.directions import mirrored
from hrtf_trainer.acoustics.kriging import chords, exponential, matern, precision
from hrtf_trainer.arrays import Real
from hrtf_trainer.measurements.metrics import levels_db
from hrtf_trainer.measurements.responses import Measurements

_NOISE = 0.003


class Estimate(NamedTuple):
    """Folded values: at each known direction as the others predict it, and at the wanted ones."""

    left_out: Real
    wanted: Real

    def plus(self, other: "Estimate", weight: float = 1.0) -> "Estimate":
        return Estimate(
            self.left_out + weight * other.left_out, self.wanted + weight * other.wanted
        )

    def minus(self, other: "Estimate") -> "Estimate":
        return self.plus(other, -1)

    def map(self, function: Callable[[Real], Real]) -> "Estimate":
        return Estimate(function(self.left_out), function(self.wanted))


@dataclass(frozen=True, eq=False)
class Problem:
    """Levels [2M, L] measured at folded points `known`, and folded points where they are wanted."""

    known: Real
    levels_db: Real
    wanted: Real
    frequencies_hz: Real

    @property
    def points(self) -> Estimate:
        return Estimate(self.known, self.wanted)

    @property
    def directions(self) -> tuple[Real, Real]:
        """The known [M, 3] and the wanted [N, 3], unfolded."""
        return self.known[: len(self.known) // 2], self.wanted[: len(self.wanted) // 2]


def problem_of(measurements: Measurements, wanted: Real) -> Problem:
    return Problem(
        known=fold_directions(measurements.directions),
        levels_db=fold(levels_db(measurements.spectra)),
        wanted=fold_directions(wanted),
        frequencies_hz=measurements.frequencies_hz,
    )


@dataclass(frozen=True)
class Kernel:
    """How one feature of the level varies. Pairs are a variance and a length, in chords.

    Attributes:
        stretch: of y and z. Pinna cues change faster with height than from side to side.
        rough, smooth: exponential and Matérn parts that the ears share.
        own: an exponential part that they do not.
        shared_offset, own_offset: variances of parts that ignore direction.
        shadow: how much larger the rough parts are opposite the ear than in the median plane.
    """

    stretch: tuple[float, float]
    rough: tuple[float, float]
    smooth: tuple[float, float]
    own: tuple[float, float]
    shared_offset: float
    own_offset: float
    shadow: float = 1.0

    def __call__(self, first: Real, second: Real) -> Real:
        """The covariance of two folded sets of points."""
        scale = np.array([1, *self.stretch])
        distances = chords(first * scale, second * scale)
        covariance = self.rough[0] * exponential(distances, self.rough[1])
        for same in same_ear_blocks(covariance):
            covariance[same] += self.own[0] * exponential(distances[same], self.own[1])
        covariance *= np.outer(self.shadow ** -first[:, 1], self.shadow ** -second[:, 1])
        covariance += self.smooth[0] * matern(distances, self.smooth[1]) + self.shared_offset
        for same in same_ear_blocks(covariance):
            covariance[same] += self.own_offset
        return covariance

    def scaled(self, factor: float, shared_offset: float) -> "Kernel":
        rough, smooth, own = (
            (factor * v, length) for v, length in (self.rough, self.smooth, self.own)
        )
        own_offset = factor * self.own_offset
        return Kernel(self.stretch, rough, smooth, own, shared_offset, own_offset, self.shadow)

    def regress(self, problem: Problem, values: Real) -> Estimate:
        """Of `values` [2M, K] at the problem's known points."""
        weights, left_out = solve(self(problem.known, problem.known), values)
        return Estimate(left_out, self(problem.wanted, problem.known) @ weights)


def solve(covariance: Real, values: Real, noise: float = _NOISE) -> tuple[Real, Real]:
    """The regression's weights, and each direction's `values` [2M, K] predicted without it."""
    inverse, count = precision(covariance, noise), len(values) // 2
    weights = inverse @ values
    # Both ears of a direction are left out together, as both are missing at a wanted one.
    pairs = np.arange(2 * count).reshape(2, count).T
    errors = np.linalg.solve(inverse[pairs[:, :, None], pairs[:, None]], weights[pairs])
    return weights, values - fold(errors)


def same_ear_blocks(matrix: Real) -> list[tuple[slice, slice]]:
    rows, columns = (size // 2 for size in matrix.shape)
    return [(slice(rows), slice(columns)), (slice(rows, None), slice(columns, None))]


def fold_directions(directions: Real) -> Real:
    return np.vstack([directions, mirrored(directions)])


def fold(values: Real) -> Real:
    """[M, 2, ...] to [2M, ...]."""
    return np.concatenate([values[:, 0], values[:, 1]])


def unfold(values: Real) -> Real:
    return np.stack(np.split(values, 2), axis=1)
