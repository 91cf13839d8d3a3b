"""Mixing estimates by how well each predicts the measurements that it was not shown."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize
from scipy.spatial import KDTree

from hrtf_trainer.arrays import Real
from hrtf_trainer.guide.ears import Estimate
from hrtf_trainer.guide.typical import smoother

_WINDOW_ROOT_HZ = 7  # 450 Hz wide at 1 kHz, and 1.4 kHz wide at 10 kHz
_CAUTION = 15.0  # worth this many responses that favour no correction
_NEIGHBOURS = 4
_HOLE_FROM, _HOLE_TO = 1.05, 1.4


def remoteness(known: Real, wanted: Real, neighbours: int = 1) -> Real:
    """[N]: the mean distance to the nearest measurements, over that of a left-out measurement."""
    tree, ranks = KDTree(known), np.arange(1, min(neighbours, max(len(known) - 1, 1)) + 1)
    spacing = np.quantile(np.minimum(tree.query(known, k=ranks + 1)[0], 2).mean(axis=1), 0.75)
    return np.asarray(tree.query(wanted, k=ranks)[0].mean(axis=1) / spacing)


def among_measurements(known: Real, wanted: Real) -> Real:
    """[N]: 1 where leaving a measurement out is a fair trial, falling to 0 at a hole's edge."""
    remote = remoteness(known, wanted, _NEIGHBOURS)
    return np.clip((_HOLE_TO - remote) / (_HOLE_TO - _HOLE_FROM), 0, 1)


def evidence_weights(errors: Sequence[Real], presumed: list[float], caution: float) -> Real:
    """Weights that sum to 1 and give the least mixed error, from each rival's `errors` [M, K].

    The `presumed` weights count for as much as `caution` of the M rows.
    """
    columns = np.stack([error.ravel() for error in errors], axis=1)
    gram = columns.T @ columns
    disagreement = np.sum((columns - columns.mean(axis=1, keepdims=True)) ** 2) / len(errors)
    ridge = disagreement * caution / len(errors[0]) + 1e-9 * np.trace(gram) + 1e-30
    # As least squares: |root w|² + ridge |w − presumed|², and one stiff row for the sum.
    values, vectors = np.linalg.eigh(gram / ridge)
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T
    stiff = 1e3 * (1 + np.abs(root).max())
    system = np.vstack([root, np.eye(len(errors)), np.full(len(errors), stiff)])
    weights = optimize.nnls(system, np.concatenate([np.zeros(len(errors)), presumed, [stiff]]))[0]
    return np.asarray(weights / weights.sum())


def stacked_correction(
    errors: Real, hints: list[Estimate], sides: Estimate, frequencies_hz: Real
) -> Estimate:
    """The mix of `hints` that best explains the left-out `errors` [2M, L].

    The weights are a ridge regression within a window of frequency, and change linearly from the
    ear's own side to the far one; `sides` holds each row's y.
    """
    terms = [hint.left_out * side for side in (1, sides.left_out[:, None]) for hint in hints]
    by_bin = np.stack(terms, -1).transpose(1, 0, 2)
    window = smoother(np.sqrt(frequencies_hz), _WINDOW_ROOT_HZ).T
    # Rows count by the inverse of their RMS error, which makes the fit one for spectral distortion.
    weighted = by_bin / np.sqrt(np.mean(errors**2, axis=1, keepdims=True) + 1e-12)
    gram = np.tensordot(window, weighted.transpose(0, 2, 1) @ by_bin, 1)
    moments = window @ np.einsum("lmk,ml->lk", weighted, errors)
    ridge = np.einsum("lkk->lk", gram) * _CAUTION / len(errors) + 1e-12
    gram += ridge[:, :, None] * np.eye(len(terms))
    central, by_side = np.split(np.linalg.solve(gram, moments[..., None])[..., 0].T, 2)

    def mixed(which: int) -> Real:
        y = sides[which][:, None]
        parts = zip(hints, central, by_side, strict=True)
        return np.asarray(sum(hint[which] * (a + b * y) for hint, a, b in parts))

    return Estimate(mixed(0), mixed(1))
