"""Gaussian-process regression on the sphere."""

import numpy as np
from scipy.linalg import lapack

from hrtf_trainer.arrays import Indices, Real


def chords(first: Real, second: Real) -> Real:
    """[len(first), len(second)] straight distances."""
    squares = (first**2).sum(1)[:, None] + (second**2).sum(1) - 2 * first @ second.T
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


def exponential(distances: Real, length: float) -> Real:
    return np.asarray(np.exp(distances * (-1 / length)))


def matern(distances: Real, length: float) -> Real:
    """Of order 3/2."""
    scaled = distances * (3**0.5 / length)
    return np.asarray((1 + scaled) * np.exp(-scaled))


def gaussian(distances: Real, length: float) -> Real:
    return np.asarray(np.exp(distances**2 * (-0.5 / length**2)))


def precision(covariance: Real, noise: float) -> Real:
    """The inverse of `covariance` [M, M] with `noise` added to its diagonal."""
    factor, failed = lapack.dpotrf(covariance + noise * np.eye(len(covariance)), lower=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    lower = lapack.dpotri(factor, lower=True)[0]
    return np.asarray(lower + np.tril(lower, -1).T)


def interpolator(known: Real, wanted: Real, length: float) -> Real:
    """[N, M] weights that reproduce known values, and fall to zero far from all of them."""
    return np.asarray(
        exponential(chords(wanted, known), length)
        @ precision(exponential(chords(known, known), length), 1e-5)
    )


def spread_subset(directions: Real, most: int) -> Indices:
    """Up to `most` rows in ascending order, each chosen farthest from those before it."""
    if len(directions) <= most:
        return np.arange(len(directions))
    rows, closeness = [0], np.full(len(directions), -1.0)
    while len(rows) < most:
        np.maximum(closeness, directions @ directions[rows[-1]], out=closeness)
        rows.append(int(np.argmin(closeness)))
    return np.sort(rows)
