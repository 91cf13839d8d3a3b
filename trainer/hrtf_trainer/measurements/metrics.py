"""The error measures. Spectra are [M, 2, L]: direction, ear, bin."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from hrtf_trainer.acoustics.timing import LEAD_SECONDS, circular_onset, energy_shares
from hrtf_trainer.arrays import Complex, Mask, Real
from hrtf_trainer.measurements.responses import Measurements

_TINY = 1e-30
_ARRIVALS_SECONDS = 3e-3  # from the first onset until the last low-passed envelope has fallen
SILENCE = 1e-5  # of the RMS magnitude


@dataclass(frozen=True)
class Scores:
    """Errors against a reference. ITD is None where there are no impulse responses."""

    lsd_db: float
    ild_db: float
    itd_microseconds: float | None
    e_db: float


def score(estimate: Complex, reference: Measurements) -> Scores:
    """All four measures of `estimate`, which has the reference's directions and bins."""
    truth, frequencies = reference.spectra, reference.frequencies_hz
    itd = None
    if reference.taps is not None and reference.sample_rate is not None:
        rate = reference.sample_rate
        ours, theirs = (
            itd_seconds(unbroken(np.fft.irfft(spectra, reference.taps), rate), rate)
            for spectra in (estimate, truth)
        )
        itd = float(np.mean(np.abs(ours - theirs)) * 1e6)
    ild = ild_db(estimate, reference.taps) - ild_db(truth, reference.taps)
    return Scores(
        lsd_db=lsd_db(estimate, truth, frequencies),
        ild_db=float(np.mean(np.abs(ild))),
        itd_microseconds=itd,
        e_db=float(np.mean(e_db(estimate, truth)[bins_between(frequencies, 100, 15e3)])),
    )


def e_db(estimate: Complex, truth: Complex) -> Real:
    """[L]: the paper's complex error, summed over every axis but the last."""
    axes = tuple(range(truth.ndim - 1))
    return decibels(np.abs(estimate - truth).sum(axes)) - decibels(np.abs(truth).sum(axes))


def lsd_db(estimate: Complex, truth: Complex, frequencies_hz: Real) -> float:
    """Log-spectral distortion: RMS from 20 Hz to 20 kHz, then the mean of directions and ears."""
    audible = bins_between(frequencies_hz, 20, 20e3)
    error = decibels(estimate[..., audible]) - decibels(truth[..., audible])
    return float(np.mean(np.sqrt(np.mean(error**2, axis=-1))))


def ild_db(spectra: Complex, taps: int | None) -> Real:
    """[M]: broadband energy of the left ear over that of the right."""
    values = spectra if taps is None else np.fft.irfft(spectra, taps)
    levels = decibels(np.linalg.norm(values, axis=-1))
    return levels[:, 0] - levels[:, 1]


def itd_seconds(responses: Real, sample_rate: float) -> Real:
    """[M] from `responses` [M, 2, taps], positive where the left ear leads.

    The peak, in whole samples, of the cross-correlation of the Hilbert envelopes below 3 kHz.
    """
    peaks = np.argmax(_envelope_correlation(responses, sample_rate), axis=-1)
    return np.asarray((peaks - responses.shape[-1] + 1) / sample_rate)


def unbroken(responses: Real, sample_rate: float) -> Real:
    """`responses` [M, 2, taps], all rolled alike if their arrivals straddle the two ends.

    A delay common to all directions can put them there, and it changes no interaural delay.
    """
    taps = responses.shape[-1]
    onset, room = circular_onset(responses), _ARRIVALS_SECONDS * sample_rate
    lead = LEAD_SECONDS * sample_rate
    late = onset > max(taps - room, taps / 2)
    # A response rises before its onset, and that rise may be what has wrapped.
    cramped = (
        onset < lead and energy_shares(responses)[..., -math.ceil(lead) :].sum(-1).max() > 0.01
    )
    if not (late or cramped):
        return responses
    return np.roll(responses, min(round(2 * lead), taps // 4) - onset, -1)


def fine_itd_seconds(responses: Real, sample_rate: float) -> Real:
    """`itd_seconds`, with the peak placed between samples by a parabola."""
    correlation = _envelope_correlation(responses, sample_rate)
    peaks = 1 + np.argmax(correlation[:, 1:-1], axis=-1)
    before, at, after = np.take_along_axis(correlation, peaks[:, None] + [-1, 0, 1], axis=1).T
    shift = np.clip((after - before) / np.maximum(4 * at - 2 * (before + after), _TINY), -1, 1)
    return np.asarray((peaks + shift - responses.shape[-1] + 1) / sample_rate)


def _envelope_correlation(responses: Real, sample_rate: float) -> Real:
    if sample_rate > 6000:
        low_pass = signal.butter(10, 3000, fs=sample_rate, output="sos")
        responses = signal.sosfilt(low_pass, responses)
    envelopes = np.abs(signal.hilbert(responses))
    return np.asarray(signal.fftconvolve(envelopes[:, 1], envelopes[:, 0, ::-1], axes=-1))


def decibels(values: Complex | Real) -> Real:
    return np.asarray(20 * np.log10(np.maximum(np.abs(values), _TINY)))


def levels_db(spectra: Complex) -> Real:
    """Decibels, with a floor far below the rest so that an exact zero does not dominate a mean."""
    sizes = np.abs(spectra)
    return decibels(np.maximum(sizes, SILENCE * np.sqrt(np.mean(sizes**2))))


def bins_between(frequencies_hz: Real, low_hz: float, high_hz: float) -> Mask:
    """The bins in a band, or all of them for a file that has none there."""
    inside = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
    return inside if inside.any() else ~inside
