"""The tone colour that all directions share, and the filter that takes it out."""

import numpy as np
from numpy.typing import ArrayLike

from hrtf_trainer.acoustics.coverage import area_shares
from hrtf_trainer.acoustics.phase import minimum_phase
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.responses import Measurements

FLAT_BAND_HZ = (300.0, 14e3)
MOST_BOOST_DB = 15.0

_HIGHEST_BOOSTED_HZ = 17e3
_FULL_BOOST_SHARE = 0.85  # of the measured band; above it the allowed boost falls to none
_FINEST_OCTAVES = 1 / 24  # the standard deviation of the smoothing
_FINEST_BINS = 0.5
_OCTAVES_AT_ONE_DIRECTION = 1.0
_OVERSAMPLING = 8
_FLOOR = 1e-12  # of the highest power


class DiffuseField:
    """The mean power of a set with impulse responses, over both ears and the sphere's area."""

    def __init__(self, measurements: Measurements) -> None:
        assert measurements.sample_rate is not None
        responses, shares = measurements.impulse_responses(), area_shares(measurements.directions)
        taps = responses.shape[-1]
        # The mean autocorrelation gives the power at any frequency, not only at the bins.
        power = np.zeros(taps + 1)
        for share, pair in zip(shares, responses, strict=True):
            power += share * np.mean(np.abs(np.fft.rfft(pair, 2 * taps)) ** 2, axis=0)
        self._by_lag = np.fft.irfft(power)[:taps] * np.where(np.arange(taps), 2, 1)
        self._lags_seconds = np.arange(taps) / measurements.sample_rate
        self._floor = max(_FLOOR * power.max(), np.finfo(float).tiny)
        self.top_hz = measurements.sample_rate / 2
        self.effective_directions = float(1 / np.sum(shares**2))

    def level_db(self, frequencies_hz: ArrayLike) -> Real:
        """At any frequencies up to `top_hz`, in their shape."""
        angles = 2 * np.pi * np.multiply.outer(frequencies_hz, self._lags_seconds)
        return np.asarray(10 * np.log10(np.maximum(np.cos(angles) @ self._by_lag, self._floor)))

    def span_db(self) -> float:
        """From the lowest level to the highest in `FLAT_BAND_HZ`, as far as the set reaches."""
        low, high = FLAT_BAND_HZ
        band = np.geomspace(low, min(high, _FULL_BOOST_SHARE * self.top_hz), 500)
        return float(np.ptp(self.level_db(band)))


def equalizer(field: DiffuseField, frequencies_hz: Real) -> Complex:
    """[L]: the minimum-phase filter that flattens the field, at a whole ``rfft``'s bins."""
    # On the bins alone, the cepstrum of a sharp filter would fold over.
    fine_hz = np.linspace(0, frequencies_hz[-1], _OVERSAMPLING * (len(frequencies_hz) - 1) + 1)
    sizes = 10 ** (np.interp(fine_hz, frequencies_hz, _gains_db(field, frequencies_hz)) / 20)
    response = sizes * np.exp(1j * minimum_phase(sizes, 2 * len(fine_hz) - 2))
    return np.asarray(response[::_OVERSAMPLING])


def _gains_db(field: DiffuseField, frequencies_hz: Real) -> Real:
    """[L]: the gains that bring the field to the level that it has at 300 Hz.

    There a head is too small to colour the sound, so the bass keeps its level.
    """
    low_hz = FLAT_BAND_HZ[0]
    wanted = field.level_db(low_hz) - field.level_db(frequencies_hz)
    heard = frequencies_hz[(wanted < MOST_BOOST_DB) & (frequencies_hz > low_hz)]
    top_hz = min(heard.max(initial=2 * low_hz), _HIGHEST_BOOSTED_HZ)
    edges_hz = [0.9 * low_hz, low_hz, _FULL_BOOST_SHARE * top_hz, top_hz]
    allowed = np.interp(frequencies_hz, edges_hz, [0, MOST_BOOST_DB, MOST_BOOST_DB, 0])
    # The mean of two or three directions still has their own notches, which are cues and must stay.
    octaves = max(_FINEST_OCTAVES, _OCTAVES_AT_ONE_DIRECTION / field.effective_directions**2)
    return np.minimum(_smoothed(np.minimum(wanted, allowed), frequencies_hz, octaves), allowed)


def _smoothed(gains_db: Real, frequencies_hz: Real, octaves: float) -> Real:
    """A smooth filter is a short one."""
    widths = np.maximum(np.log(2) * octaves * frequencies_hz, _FINEST_BINS * frequencies_hz[1])
    weights = np.exp(-0.5 * ((frequencies_hz - frequencies_hz[:, None]) / widths[:, None]) ** 2)
    return np.asarray(weights @ gains_db / weights.sum(axis=1))
