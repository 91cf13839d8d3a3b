"""Complex regression of the envelopes, which gives the guide its phase."""

from typing import NamedTuple

import numpy as np

from hrtf_trainer.acoustics.kriging import chords, gaussian, matern, precision
from hrtf_trainer.arrays import Complex, Mask, Real
from hrtf_trainer.guide.stacking import among_measurements
from hrtf_trainer.guide.typical import smoother
from hrtf_trainer.measurements.metrics import decibels

# From noisy measurements to smooth simulations: a kernel, its length, and the noise.
_CANDIDATES = (
    (matern, 0.5, 1e-2),
    (matern, 0.3, 1e-1),
    (matern, 1.5, 1e-4),
    (gaussian, 0.3, 1e-4),
    (gaussian, 0.5, 1e-6),
)
_WINDOW_HZ = 700
_FEWEST_TO_CHOOSE = 30
_CAUTION = 10.0  # worth this many directions that favour equal shares
_KEPT_IN_HOLES = 1 / 3
_CLEAR_OF_ERROR = 7
_DETAIL_HZ = 250
_AUDIBLE_RANGE_DB = 70
_RELIABLE_FROM_HZ = (200, 700)


class ComplexEstimate(NamedTuple):
    left_out: Complex
    wanted: Complex


def complex_regression(
    known: Real, values: Complex, wanted: Real, frequencies_hz: Real
) -> ComplexEstimate:
    """Of `values` [M, 2, L], with each band's kernel chosen by leaving directions out."""
    mean, among = values.mean(axis=0), chords(known, known)
    candidates = _CANDIDATES if len(known) >= _FEWEST_TO_CHOOSE else _CANDIDATES[:1]
    weights, errors = [], []
    for kernel, length, noise in candidates:
        inverse = precision(kernel(among, length), noise)
        weights.append(_times(inverse, values - mean))
        errors.append(weights[-1] / np.diag(inverse)[:, None, None])
    costs = np.log([np.abs(error).sum(axis=(0, 1)) + 1e-30 for error in errors])
    best = np.argmin(costs @ smoother(frequencies_hz, _WINDOW_HZ), axis=0)

    result = ComplexEstimate(values.copy(), np.tile(mean, (len(wanted), 1, 1)))
    distances = chords(wanted, known)

    def departures(index: int, bins: Mask) -> Complex:
        kernel, length, _ = candidates[index]
        return _times(kernel(distances, length), weights[index][..., bins])

    # Smooth kernels overshoot in a hole, so there the first one takes over.
    fair = among_measurements(known, wanted)[:, None, None]
    result.wanted[...] += (1 - fair) * departures(0, best >= 0)
    for index in np.unique(best):
        result.left_out[..., best == index] -= errors[index][..., best == index]
        result.wanted[..., best == index] += fair * departures(index, best == index)
    return result


def mixed(
    first: ComplexEstimate,
    second: ComplexEstimate,
    values: Complex,
    frequencies_hz: Real,
    fair: Real,
) -> ComplexEstimate:
    """Two estimates of `values` [M, 2, L], in the shares that predict left-out ones best.

    Where `fair` [N] falls to 0, in a hole, `second` keeps only some of its share.
    """
    error, change = values - first.left_out, second.left_out - first.left_out
    # Each counts by the inverse of its size, which makes the fit one for the absolute error.
    sizes = np.abs(error) + np.abs(error - change) + 1e-30
    weights = 1 / (sizes * sizes.sum(axis=(0, 1)))
    moment, spread = (
        np.sum(weights * (change.conj() * other).real, axis=(0, 1))
        @ smoother(frequencies_hz, _WINDOW_HZ)
        for other in (error, change)
    )
    share = np.clip(moment / (spread + 1e-30), 0, 1)
    share += (0.5 - share) * _CAUTION / (_CAUTION + len(values))
    kept = (_KEPT_IN_HOLES + (1 - _KEPT_IN_HOLES) * fair)[:, None, None]
    return ComplexEstimate(
        first.left_out + share * change,
        first.wanted + kept * share * (second.wanted - first.wanted),
    )


def certainty(estimate: ComplexEstimate, values: Complex) -> Real:
    """[N, 2, L]: from 0 to 1 as the estimate stands clear of its usual error."""
    power, error = np.abs(estimate.wanted) ** 2, np.abs(values - estimate.left_out).mean(axis=0)
    return np.asarray(power / (power + (_CLEAR_OF_ERROR * error) ** 2 + 1e-60))


def with_levels(
    envelopes: Complex, levels_db: Real, frequencies_hz: Real, taps: int | None
) -> Complex:
    """`envelopes` equalised to `levels_db`, by a causal filter so that nothing rings early."""
    phases = np.angle(envelopes)
    if taps is not None:
        # Loudspeakers give little but noise in the lowest bins, which would turn every phase.
        counted = np.interp(frequencies_hz, _RELIABLE_FROM_HZ, (0, 1))
        # So would bins that hold nothing, as above the band of a resampled file.
        floor = levels_db.max() - _AUDIBLE_RANGE_DB
        change = np.maximum(levels_db, floor) - np.maximum(decibels(envelopes), floor)
        phases += _minimum_phase(counted * change, frequencies_hz, taps)
    return np.asarray(10 ** (levels_db / 20) * np.exp(1j * phases))


def _minimum_phase(levels_db: Real, frequencies_hz: Real, taps: int) -> Real:
    """Radians, of the causal filter with about these levels [..., L] that ends soonest."""
    nepers = levels_db @ smoother(frequencies_hz, _DETAIL_HZ) * (np.log(10) / 20)
    cepstrum = np.fft.irfft(nepers, taps)
    cepstrum[..., (taps + 1) // 2 :] = 0
    return np.asarray(2 * np.fft.rfft(cepstrum).imag)


def _times(matrix: Real, values: Complex) -> Complex:
    """A real matrix times complex values, without making the matrix complex."""
    parts = np.ascontiguousarray(values, complex).view(float)
    return np.asarray(np.tensordot(matrix, parts, 1).view(complex))
