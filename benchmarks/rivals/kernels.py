"""Kernel regression on the sphere, and the choice of a kernel for each frequency."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hrtf_trainer.acoustics.kriging import chords
from hrtf_trainer.arrays import Complex, Mask, Real
from hrtf_trainer.measurements.metrics import e_db

Kernel = Callable[[Real], Real]
"""A covariance, as a function of the chord between two directions."""
Criterion = Callable[[Complex, Complex], Real]
"""The error at each bin, of an estimate against the truth."""

_OUTER_SHARE = 0.25


def regress(
    kernel: Kernel, noise: float, known: Real, values: NDArray[Any], wanted: Real
) -> NDArray[Any]:
    """`values` [M, ...] at the `wanted` directions, with a prior mean of zero."""
    weights = np.linalg.solve(_gram(kernel, noise, known), kernel(chords(known, wanted)))
    return np.tensordot(weights, values, axes=(0, 0))


def regress_tuned(
    candidates: Sequence[tuple[Kernel, float]],
    known: Real,
    values: Complex,
    wanted: Real,
    criterion: Criterion = e_db,
) -> Complex:
    """`values` [M, ears, L] at `wanted`; each bin takes the (kernel, noise) that validates best.

    Validation is leave-one-out. Where every wanted direction lies above or below the known ones it
    rehearses that task instead: the known directions nearest the poles are left out together.
    """
    heights = known[:, 2]
    beyond = (wanted[:, 2] > heights.max()) | (wanted[:, 2] < heights.min())
    outer = nearest_the_poles(known)
    extrapolating = beyond.all() and outer.any()

    def validate(kernel: Kernel, noise: float) -> Real:
        if extrapolating:
            estimate = regress(kernel, noise, known[~outer], values[~outer], known[outer])
            return criterion(estimate, values[outer])
        inverse = np.linalg.inv(_gram(kernel, noise, known))
        misses = np.tensordot(inverse / np.diag(inverse)[:, None], values, axes=1)
        return criterion(values - misses, values)

    errors = [validate(*candidate) for candidate in candidates]
    choices = np.argmin(errors, axis=0)
    estimate = np.empty((len(wanted), *values.shape[1:]), complex)
    for choice in np.unique(choices):
        bins = choices == choice
        estimate[..., bins] = regress(*candidates[choice], known, values[..., bins], wanted)
    return estimate


def nearest_the_poles(directions: Real) -> Mask:
    """Whole rings, up to a quarter of the directions, on which to rehearse extrapolation."""
    heights = np.abs(directions[:, 2])
    return np.asarray(heights > np.quantile(heights, 1 - _OUTER_SHARE) + 1e-9)


def _gram(kernel: Kernel, noise: float, known: Real) -> Real:
    return kernel(chords(known, known)) + noise * np.eye(len(known))
