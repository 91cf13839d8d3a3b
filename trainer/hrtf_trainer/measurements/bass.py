"""Putting back the bass that a measuring loudspeaker could not give."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.coverage import area_shares
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND
from hrtf_trainer.acoustics.kriging import spread_subset
from hrtf_trainer.acoustics.phase import minimum_phase
from hrtf_trainer.acoustics.rigid_sphere import TYPICAL_HEAD_METRES, sphere_bass_gain, sphere_path
from hrtf_trainer.acoustics.timing import LEAD_SECONDS, onsets
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.diffuse_field import DiffuseField
from hrtf_trainer.measurements.responses import Measurements

DEEP_HZ, REFERENCE_HZ = 40.0, 400.0
GOOD_BASS_DB = 2.0

_PLATEAU_HZ = (300.0, 700.0)  # a loudspeaker has mostly arrived, and a head adds little yet
_ON_PLATEAU_DB = 1.0
_HEAD_RISE_DB = 1.0
_MOST_LIFT_DB = 40.0
_TONE_FLOOR = 0.01  # of the peak, so that an empty top octave does not count as a delay
_TRIED_DELAYS_SECONDS = np.linspace(-0.25e-3, 0.25e-3, 21)
_TRIED_DIRECTIONS = 48
_WRAPPED_SHARE = 1 / 8  # of the taps, at whose end lands what comes before their start
_NEAREST_RADII = 1.25
_CLEAR_SHARE = 0.9  # of the best agreement between the directions
_DULL_SECONDS = 40e-6  # a blur that takes 7 dB from 5 kHz
_DULL_ONSET_LEVEL = 0.5


def bass_db(field: DiffuseField) -> float:
    """The level at 40 Hz against that at 400 Hz."""
    return float(field.level_db(DEEP_HZ) - field.level_db(REFERENCE_HZ))


def find_crossover_hz(measurements: Measurements, field: DiffuseField) -> float:
    """The first bin with the loudspeaker's full level and clear of noise; 0 if the bass is good."""
    if abs(bass_db(field)) <= GOOD_BASS_DB:
        return 0.0
    middle_db = np.median(field.level_db(np.linspace(*_PLATEAU_HZ)))
    plateau_db = max(float(field.level_db(REFERENCE_HZ)), float(middle_db) - _HEAD_RISE_DB)
    tried_hz = np.arange(2 * DEEP_HZ, _PLATEAU_HZ[1] + 1, 5.0)
    missing_db = (plateau_db - field.level_db(tried_hz)) * -np.sign(bass_db(field))
    reached_hz = tried_hz[np.argmax(missing_db <= _ON_PLATEAU_DB)]
    frequencies = measurements.frequencies_hz
    bins = slice(_bin_at(frequencies, reached_hz), _bin_at(frequencies, _PLATEAU_HZ[1]) + 1)
    # Noise has a level too, but its phase, which the new bass would keep, differs by direction.
    phases = replace(measurements, spectra=np.exp(1j * np.angle(measurements.spectra)))
    agreement = np.abs(_shared(phases, _rough_delays_seconds(measurements), bins))
    return float(frequencies[bins][np.argmax(agreement >= _CLEAR_SHARE * agreement.max())])


def loudspeaker_inverse(
    measurements: Measurements, field: DiffuseField, crossover_hz: float
) -> Complex:
    """[L]: the filter that undoes the loudspeaker's fall, and the phase lead that came with it.

    The lead reaches octaves above the crossover. A flat bass that was joined to it would have to
    come before the onset, and would ring, and cancel itself between the bins.
    """
    frequencies, taps = measurements.frequencies_hz, measurements.taps
    assert taps is not None
    assert measurements.sample_rate is not None
    levels_db, anchor = field.level_db(frequencies), _bin_at(frequencies, crossover_hz)
    wanted_db = levels_db.copy()
    wanted_db[:anchor] = field.level_db(max(crossover_hz, REFERENCE_HZ))

    # The lead is the phase that all directions share, beyond what their tone colour explains.
    shared = _shared(measurements, _rough_delays_seconds(measurements), slice(None))
    tone = np.exp(1j * minimum_phase(10 ** (wanted_db / 20), taps, _TONE_FLOOR))
    lift = 10 ** (np.clip(wanted_db - levels_db, -_MOST_LIFT_DB, _MOST_LIFT_DB) / 20)

    def inverse(late_seconds: float) -> Complex:
        unexplained = shared / (tone * carrier(np.array(late_seconds), frequencies))
        return np.asarray(lift * np.exp(-1j * _lead_radians(unexplained, frequencies, anchor)))

    some = measurements.select(spread_subset(measurements.directions, _TRIED_DIRECTIONS))
    starts = (_rough_delays_seconds(some) - LEAD_SECONDS) * measurements.sample_rate
    samples = np.arange(taps)
    outside = (samples < starts[..., None]) | (samples >= (1 - _WRAPPED_SHARE) * taps)

    def ringing(response: Complex) -> float:
        joined = with_new_bass(replace(some, spectra=some.spectra * response), crossover_hz)
        return float(np.sum(joined.impulse_responses()[outside] ** 2))

    # An onset tells the bass's arrival only roughly.
    return min(map(inverse, _TRIED_DELAYS_SECONDS), key=ringing)


def _lead_radians(unexplained: Complex, frequencies_hz: Real, anchor: int) -> Real:
    """[L]: as measured from bin `anchor` to the plateau's top, in either polarity."""
    last = _bin_at(frequencies_hz, _PLATEAU_HZ[1])
    lead = np.angle(unexplained if unexplained[last].real >= 0 else -unexplained)
    # Far above its corner, the lead of any high-pass filter falls as 1 / f.
    lead[last:] = lead[last] * frequencies_hz[last] / frequencies_hz[last:]
    lead[:anchor] = lead[anchor] * frequencies_hz[:anchor] / frequencies_hz[anchor]
    return np.asarray(lead)


def with_new_bass(measurements: Measurements, crossover_hz: float) -> Measurements:
    """Below the crossover each response keeps the delay it has there, and nears a sphere's level.

    Only lifting them would lift the measurement's noise too, which differs by direction.
    """
    frequencies, spectra = measurements.frequencies_hz, measurements.spectra.copy()
    count = _bin_at(frequencies, crossover_hz)
    below_hz, anchor_hz, anchor = frequencies[:count], frequencies[count], spectra[..., count]

    nearness = TYPICAL_HEAD_METRES / (measurements.distance_metres or np.inf)
    deepest = sphere_bass_gain(_ear_cosines(measurements), min(nearness, 1 / _NEAREST_RADII))
    # From the bins that stay, since between them the old bass would have a say.
    shares = area_shares(measurements.directions)
    powers = shares @ np.mean(np.abs(spectra[..., count:]) ** 2, axis=1)
    wanted = np.interp(REFERENCE_HZ, frequencies[count:], powers)
    deepest *= np.sqrt(wanted / (shares @ np.mean(deepest**2, axis=1)))
    blend = np.sin(np.pi / 2 * below_hz / anchor_hz) ** 2
    sizes = (1 - blend) * deepest[..., None] + blend * np.abs(anchor)[..., None]

    # A rough delay settles how many turns the phase has made, and the set's polarity.
    rough = _rough_delays_seconds(measurements)
    polarity = 1 if _shared(measurements, rough, slice(count, count + 1))[0].real >= 0 else -1
    rest = polarity * anchor / carrier(rough, np.array([anchor_hz]))[..., 0]
    delays = rough - np.angle(rest) / (2 * np.pi * anchor_hz)
    spectra[..., :count] = polarity * sizes * carrier(delays, below_hz)
    return replace(measurements, spectra=spectra)


def _bin_at(frequencies_hz: Real, hz: float) -> int:
    """The first bin that is not below `hz`, or else the last."""
    return min(int(np.searchsorted(frequencies_hz, hz * (1 - 1e-9))), len(frequencies_hz) - 1)


def _shared(measurements: Measurements, delays_seconds: Real, bins: slice) -> Complex:
    """The mean over the ears and the sphere, of the responses without their delays [M, 2]."""
    undelay = carrier(-delays_seconds, measurements.frequencies_hz[bins])
    aligned = np.mean(measurements.spectra[..., bins] * undelay, axis=1)
    return np.asarray(area_shares(measurements.directions) @ aligned)


def _ear_cosines(measurements: Measurements) -> Real:
    return np.asarray(measurements.directions[:, 1:2] * [1, -1])


def _rough_delays_seconds(measurements: Measurements) -> Real:
    """[M, 2], from the nearer ear's onset alone, since noise can pass for a shadowed ear's."""
    assert measurements.sample_rate is not None
    rate, responses = measurements.sample_rate, measurements.impulse_responses()
    first = onsets(np.abs(responses).max(axis=1)) / rate
    # Ringing in the treble can pass for an onset too, as in sets that were divided by their mean.
    dull = gaussian_filter1d(responses, _DULL_SECONDS * rate, mode="constant")
    main = onsets(np.abs(dull).max(axis=1), _DULL_ONSET_LEVEL) / rate
    first = np.where(main - first > LEAD_SECONDS, main, first)
    paths = sphere_path(_ear_cosines(measurements)) * TYPICAL_HEAD_METRES / SPEED_OF_SOUND
    return np.asarray(first[:, None] + paths - paths.min(axis=1, keepdims=True))
