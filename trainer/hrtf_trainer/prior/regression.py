"""Regression with a covariance that a population gives on its own grid."""

from dataclasses import dataclass

import numpy as np

from hrtf_trainer.acoustics.kriging import chords, gaussian, interpolator
from hrtf_trainer.arrays import Real
from hrtf_trainer.guide.ears import Estimate, Problem

_INTERPOLATION_LENGTH = 0.6
_NEAR_LENGTH = 0.7


@dataclass(frozen=True)
class Damping:
    """Tens of heads give a noisy covariance. These shares of it are kept.

    Attributes:
        other_ear: between one ear and the other.
        far: between distant directions.
    """

    other_ear: float
    far: float


class Grid:
    """A prior's directions, tied to a problem's points. Values are folded: [2G, K]."""

    def __init__(self, directions: Real, problem: Problem) -> None:
        weights = interpolator(
            directions, np.vstack([problem.known, problem.wanted]), _INTERPOLATION_LENGTH
        ).astype(np.float32)
        self._to_known, self._to_wanted = np.split(weights, [len(problem.known)])
        self._near_known, self._near_grid = (
            gaussian(chords(points, problem.known), _NEAR_LENGTH).astype(np.float32)
            for points in (problem.known, np.vstack([directions, directions]))
        )

    def moved(self, values: Real) -> Estimate:
        """At the known and at the wanted points. Outside the grid they fall to zero."""
        ears = values.reshape(2, len(values) // 2, -1).astype(np.float32)
        return Estimate(self._to_known, self._to_wanted).map(
            lambda weights: np.vstack([*weights.reshape(2, -1, ears.shape[1]) @ ears], dtype=float)
        )

    def covariances(self, examples: Real, damping: Damping) -> tuple[Real, Real]:
        """Among the known points, and from the grid to them, scaled to a mean variance of 1.

        Each of the `examples` [..., 2G] also counts as its mirror image.
        """
        ears = examples.reshape(-1, self._to_known.shape[1]).astype(np.float32)  # left, right, ...
        ears /= np.linalg.norm(ears) / ears.shape[1] ** 0.5 + 1e-20
        known = ears @ self._to_known.T
        opposite = known.reshape(-1, 2, known.shape[1])[:, ::-1].reshape(known.shape)
        (left, right), (other_left, other_right) = (
            np.hsplit(values, 2) for values in (known, damping.other_ear * opposite)
        )
        for_left, for_right = np.hstack([left, other_right]), np.hstack([other_left, right])
        among = np.vstack([left.T @ for_left, right.T @ for_right], dtype=float)
        across = np.vstack([ears.T @ for_left, ears.T @ for_right])
        return (
            among * (damping.far + (1 - damping.far) * self._near_known),
            across * (damping.far + (1 - damping.far) * self._near_grid),
        )
