"""Impulse responses at another rate and in fewer taps, with their levels and their phase."""

import numpy as np
from scipy import fft

from hrtf_trainer.acoustics.timing import LEAD_SECONDS
from hrtf_trainer.arrays import Complex, Real

_TRANSFORM_TAPS = 512
_ROLL_OFF_ORDER = 4  # 24 dB an octave, above what the responses hold
_FADED_SHARE = 0.25
_ROUNDS = 4


def shortened(responses: Real, sample_rate: float, new_rate: float, taps: int) -> Real:
    """[..., `taps`] at `new_rate`, from `responses` that have no delay left in them.

    Cutting off the tail changes the levels, most of all in the bass and the notches. So the levels
    are put back and the tail is cut again, a few times. Minimum phase would keep the levels a
    little better, but moves the onset and the envelope in the head's shadow by 0.2 ms and more.
    """
    spectra = _spectra_at(fft.rfftfreq(_TRANSFORM_TAPS, 1 / new_rate), responses, sample_rate)
    sizes = np.abs(spectra)
    remaining = np.arange(taps, 0, -1, dtype=np.float32) / (_FADED_SHARE * taps)
    filters = fft.irfft(spectra)[..., :taps] * np.sin(np.pi / 2 * np.minimum(remaining, 1)) ** 2
    for _ in range(_ROUNDS):
        spectra = fft.rfft(filters, _TRANSFORM_TAPS)
        spectra *= sizes / np.maximum(np.abs(spectra), 1e-20)
        filters = fft.irfft(spectra)[..., :taps]
    return np.asarray(filters)


def _spectra_at(hertz: Real, responses: Real, sample_rate: float) -> Complex:
    """Single precision, which is twice as quick."""
    seconds = np.arange(responses.shape[-1]) / sample_rate
    held_hz = np.minimum(hertz, 0.49 * sample_rate)
    transform = np.exp(-2j * np.pi * np.outer(seconds, held_hz))
    # Past the responses' own band the phase goes on as that of their onset.
    transform *= np.exp(-2j * np.pi * (hertz - held_hz) * LEAD_SECONDS)
    transform /= np.maximum(2 * hertz / sample_rate, 1) ** _ROLL_OFF_ORDER
    rows = responses.reshape(-1, len(seconds)).astype(np.float32)
    return np.reshape(rows @ transform.astype(np.complex64), (*responses.shape[:-1], -1))
