"""Arrival times, and the rigid sphere that explains them best."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize
from scipy.spatial import KDTree

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND, from_azimuth_elevation
from hrtf_trainer.acoustics.kriging import spread_subset
from hrtf_trainer.acoustics.rigid_sphere import sphere_path
from hrtf_trainer.acoustics.timing import onsets
from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.measurements.responses import Measurements

TYPICAL_RADIUS_METRES = 0.0875
ENOUGH_FOR_A_HEAD = 200
_OVERSAMPLING = 8
_MIDDLE_BAND_HZ = ((300, 1500, 8000, 15000), (0, 1, 1, 0))
_FAR_MORE = 1.6
_ONSET_SCATTER_SECONDS = 20e-6
_OUTLIER_SECONDS = 200e-6
_RESPONSES_AT_ONCE = 1024
_NEIGHBOURS, _COHERENT_BINS, _PULL = 3, 8, 0.5


@dataclass(frozen=True, eq=False)
class Head:
    """A rigid sphere.

    Attributes:
        ears: [2, 3] unit vectors.
        centre_metres: [3], how far the head sat from the middle of the rig.
        offset_seconds: when sound reaches the middle of the rig.
    """

    radius_metres: float
    ears: Real
    centre_metres: Real
    offset_seconds: float

    def arrivals_seconds(self, directions: Real) -> Real:
        """[N, 2]."""
        around = self.radius_metres * sphere_path(directions @ self.ears.T)
        ahead = (directions @ self.centre_metres)[:, None]
        return np.asarray(self.offset_seconds + (around - ahead) / SPEED_OF_SOUND)


def typical_head(offset_seconds: float = 0.0) -> Head:
    return _head(np.zeros(7), offset_seconds)


def fit_head(directions: Real, arrivals_seconds: Real) -> Head:
    """A robust fit to `arrivals_seconds` [M, 2]; what few directions leave open stays typical."""
    offset = float(np.median(arrivals_seconds - typical_head().arrivals_seconds(directions)))

    def residuals(deviations: Real) -> Real:
        error = _head(deviations, offset).arrivals_seconds(directions) - arrivals_seconds
        return np.concatenate([error.ravel() / _ONSET_SCATTER_SECONDS, deviations])

    return _head(optimize.least_squares(residuals, np.zeros(7), loss="soft_l1").x, offset)


def coherent_head(measurements: Measurements) -> Head:
    """The head whose delays leave neighbouring directions most alike. It needs no onsets."""
    directions, frequencies = measurements.directions, measurements.frequencies_hz
    ranks = np.arange(2, min(len(directions), _NEIGHBOURS + 1) + 1)
    if len(ranks) == 0:
        return typical_head()
    neighbours = KDTree(directions).query(directions, k=ranks)[1]
    spectra = measurements.spectra / (np.abs(measurements.spectra).mean(axis=0) + 1e-30)

    def residuals(deviations: Real, bins: Indices) -> Real:
        arrivals = _head(deviations, 0).arrivals_seconds(directions)
        envelopes = spectra[..., bins] / carrier(arrivals, frequencies[bins])
        differences = (envelopes[neighbours] - envelopes[:, None]).ravel()
        return np.concatenate([differences.real, differences.imag, _PULL * deviations])

    deviations = np.zeros(7)
    # The low bins come first, because the high ones have a false minimum at every turn of phase.
    for share in (0.25, 1):
        bins = np.unique(np.linspace(0, share * (len(frequencies) - 1), _COHERENT_BINS).astype(int))
        deviations = optimize.least_squares(residuals, deviations, args=(bins,), ftol=1e-4).x
    return _head(deviations, 0)


def onsets_seconds(measurements: Measurements) -> Real:
    """[M, 2]: where each oversampled response first reaches a fifth of its peak."""
    assert measurements.taps is not None
    assert measurements.sample_rate is not None
    length = measurements.taps * _OVERSAMPLING
    samples = []
    for start in range(0, len(measurements.spectra), _RESPONSES_AT_ONCE):
        spectra = measurements.spectra[start : start + _RESPONSES_AT_ONCE]
        samples.append(onsets(np.fft.irfft(spectra, length)))
    return np.asarray(np.concatenate(samples) / (measurements.sample_rate * _OVERSAMPLING))


def plausible_onsets_seconds(measurements: Measurements) -> Real:
    """[M, 2]: `onsets_seconds`, unless those of the middle band are far more like a head's.

    Equalisation can leave treble that rings long before the sound arrives.
    """
    proposals = onsets_seconds(measurements), _band_onsets_seconds(measurements)
    rows = spread_subset(measurements.directions, ENOUGH_FOR_A_HEAD)
    some = measurements.directions[rows]
    plain, banded = (
        np.abs(fit_head(some, seconds[rows]).arrivals_seconds(some) - seconds[rows]).mean()
        for seconds in proposals
    )
    misled = plain > max(_FAR_MORE * banded, _ONSET_SCATTER_SECONDS)
    return proposals[1] if misled else proposals[0]


def _band_onsets_seconds(measurements: Measurements) -> Real:
    """[M, 2]: where the middle band's Hilbert envelope first reaches half of its peak."""
    assert measurements.taps is not None
    assert measurements.sample_rate is not None
    window = np.interp(measurements.frequencies_hz, *_MIDDLE_BAND_HZ)
    samples = []
    for start in range(0, len(measurements.spectra), _RESPONSES_AT_ONCE):
        spectra = measurements.spectra[start : start + _RESPONSES_AT_ONCE] * window
        sizes = np.abs(fft.ifft(spectra.astype(np.complex64), measurements.taps * _OVERSAMPLING))
        samples.append(np.argmax(sizes >= sizes.max(axis=-1, keepdims=True) / 2, axis=-1))
    return np.asarray(np.concatenate(samples) / (measurements.sample_rate * _OVERSAMPLING))


def without_outliers(seconds: Real, expected_seconds: Real) -> Real:
    """In the head's shadow, noise or a later echo can pass for the arrival."""
    departures = np.clip(seconds - expected_seconds, -_OUTLIER_SECONDS, _OUTLIER_SECONDS)
    return np.asarray(expected_seconds + departures)


def _head(deviations: Real, offset_seconds: float) -> Head:
    """The head that lies so many standard deviations from a typical one in each respect."""
    size, back, up, *centre, late = deviations
    azimuth = 92 + 5 * back
    return Head(
        radius_metres=float(TYPICAL_RADIUS_METRES * np.exp(0.1 * size)),
        ears=from_azimuth_elevation([azimuth, -azimuth], 5 * up),
        centre_metres=0.01 * np.array(centre),
        offset_seconds=float(offset_seconds + 1e-3 * late),
    )
