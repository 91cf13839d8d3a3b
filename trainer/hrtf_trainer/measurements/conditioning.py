"""Bringing measurements to the wanted sample rate, length, tone and level."""

import math
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from hrtf_trainer.arrays import Complex
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.metrics import bins_between
from hrtf_trainer.measurements.playback import corrected
from hrtf_trainer.measurements.refitting import refitted
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.options import DIFFUSE_FIELD, EQUALIZATIONS

SAMPLE_RATES = (16_000, 192_000)
TAPS = (16, 2048)

_LEVEL_BAND_HZ = (200, 6000)  # present at every sample rate
UNUSUAL_LEVEL_DB = 20


def condition(
    measurements: Measurements,
    *,
    sample_rate: float | None = None,
    taps: int | None = None,
    normalize: bool = False,
    equalize: str | None = None,
    extend_bass: bool = False,
    playback: bool = False,
) -> Measurements:
    """The same head at another rate, length, tone or level; what is already right is left alone.

    Args:
        sample_rate: in hertz. The transfer functions keep their level.
        taps: by default the measurements' duration, up to that of 256 taps at 44.1 or 48 kHz.
            Longer responses are faded out, and lose common delay where that saves energy.
        normalize: scale so that the RMS magnitude from 200 Hz to 6 kHz, over all directions and
            both ears, is 1. The factor is in the result's `gain`.
        equalize: "diffuse-field" takes out the tone colour that all directions share, with one
            minimum-phase filter for both ears.
        extend_bass: replace the bass that the loudspeaker could not give, if any is missing.
        playback: all of the last three, for listening on headphones.

    Returns:
        New measurements, whose `notes` say what was done.

    Raises:
        InputError: an option is out of range, the taps cannot hold the delay between the ears, or
            anything but a level is asked of separate frequencies. Much lost energy, a level that
            is dangerously high, or too few directions to equalise by, is an `HrtfWarning`.

    Example::

        head = condition(read_sofa("subject.sofa"), sample_rate=48000, taps=128)
    """
    check_conditions(sample_rate=sample_rate, taps=taps, equalize=equalize)
    if playback:
        equalize, extend_bass, normalize = equalize or DIFFUSE_FIELD, True, True
    if measurements.taps is not None and measurements.sample_rate is not None:
        rate = float(sample_rate or measurements.sample_rate)
        if taps is None:
            same_duration = math.ceil(measurements.taps * rate / measurements.sample_rate)
            rounding = 0 if rate == measurements.sample_rate else -same_duration % 8
            taps = min(same_duration + rounding, _longest_default(rate))
        if (rate, taps) != (measurements.sample_rate, measurements.taps):
            measurements = refitted(measurements, measurements.sample_rate, rate, int(taps))
    elif sample_rate is not None or taps is not None:
        raise InputError(
            f"{measurements.source.name} holds only {len(measurements.frequencies_hz)} separate "
            "frequencies and no impulse responses; leave out --sample-rate and --taps"
        )
    if equalize or extend_bass:
        measurements = corrected(measurements, equalize=equalize, extend_bass=extend_bass)
    return _levelled(measurements, normalize)


def check_conditions(
    *, sample_rate: float | None = None, taps: int | None = None, equalize: str | None = None
) -> None:
    """Refuse options that no file could meet."""
    if equalize is not None and equalize not in EQUALIZATIONS:
        raise InputError(f"--equalize is {equalize!r}; give {' or '.join(EQUALIZATIONS)}")
    low, high = SAMPLE_RATES
    if sample_rate is not None and not low <= sample_rate <= high:
        raise InputError(f"--sample-rate is {sample_rate:g}; give hertz, from {low} to {high}")
    low, high = TAPS
    if taps is not None and not (low <= taps <= high and taps == int(taps)):
        raise InputError(f"--taps is {taps}; give a whole number from {low} to {high}")


def spectra_at(measurements: Measurements, frequencies_hz: ArrayLike) -> Complex:
    """[M, 2, L]: the exact transform of the responses at any frequencies up to Nyquist.

    Measurements at separate frequencies answer for those alone.
    """
    wanted = np.atleast_1d(np.asarray(frequencies_hz, float))
    name, own = measurements.source.name, measurements.frequencies_hz
    bins = np.abs(wanted[:, None] - own).argmin(axis=1)
    if np.allclose(own[bins], wanted, rtol=1e-6, atol=1e-6):
        return measurements.spectra[..., bins]
    if measurements.taps is None or measurements.sample_rate is None:
        raise InputError(
            f"{name} holds only {len(own)} separate frequencies from {own[0]:g} to {own[-1]:g} Hz, "
            "and not those asked for; use a file with impulse responses"
        )
    nyquist = measurements.sample_rate / 2
    if not np.all((wanted >= 0) & (wanted <= nyquist * (1 + 1e-9))):
        raise InputError(
            f"{name} reaches from 0 to {nyquist:g} Hz, but {wanted.min():g} to {wanted.max():g} Hz "
            "were asked for; use a file with a higher sample rate"
        )
    seconds = np.arange(measurements.taps) / measurements.sample_rate
    angles = 2 * np.pi * np.outer(seconds, wanted)
    responses = measurements.impulse_responses()
    return np.asarray(responses @ np.cos(angles) - 1j * (responses @ np.sin(angles)))


def _longest_default(sample_rate: float) -> int:
    family = 44_100 if sample_rate % 11_025 == 0 else 48_000
    return 8 * math.ceil(32 * sample_rate / family)


def rms_level(measurements: Measurements) -> float:
    """The RMS magnitude from 200 Hz to 6 kHz, over all directions and both ears."""
    band = bins_between(measurements.frequencies_hz, *_LEVEL_BAND_HZ)
    return float(np.sqrt(np.mean(np.abs(measurements.spectra[..., band]) ** 2)))


def _levelled(measurements: Measurements, normalize: bool) -> Measurements:
    level = rms_level(measurements)
    level_db = 20 * math.log10(max(level, 1e-30))
    if normalize:
        return replace(
            measurements,
            spectra=measurements.spectra / level,
            gain=measurements.gain / level,
            notes=(*measurements.notes, f"Normalised by {-level_db:+.1f} dB."),
        )
    if level_db > UNUSUAL_LEVEL_DB:
        warnings.warn(
            f"{measurements.source.name} amplifies by {level_db:.0f} dB, and so will its model, "
            "which can be dangerously loud; add --normalize",
            HrtfWarning,
            stacklevel=3,
        )
    if level_db < -UNUSUAL_LEVEL_DB:
        note = f"The level is low ({level_db:.0f} dB) and was kept; --normalize raises it to 0 dB."
        return replace(measurements, notes=(*measurements.notes, note))
    return measurements
