"""Correcting a head's tone for headphones, and doing or undoing the same from the record of it."""

import warnings
from dataclasses import replace

import numpy as np

from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.bass import (
    bass_db,
    find_crossover_hz,
    loudspeaker_inverse,
    with_new_bass,
)
from hrtf_trainer.measurements.diffuse_field import DiffuseField, equalizer
from hrtf_trainer.measurements.metrics import decibels
from hrtf_trainer.measurements.responses import Corrections, Measurements

_FEWEST_DIRECTIONS = 12
_AUDIBLE_BASS_DB, _AUDIBLE_SPAN_DB = 3.0, 6.0


def corrected(
    measurements: Measurements, *, equalize: str | None, extend_bass: bool
) -> Measurements:
    """With the corrections asked for. One that the set has had already is not made again."""
    if measurements.taps is None:
        raise InputError(
            f"{measurements.source.name} holds only {len(measurements.frequencies_hz)} separate "
            "frequencies and no impulse responses; leave out --playback, --equalize and "
            "--extend-bass"
        )
    if extend_bass and measurements.corrections.bass_crossover_hz is None:
        measurements = _bass_extended(measurements)
    if equalize and measurements.corrections.equalize is None:
        measurements = _equalized(measurements, equalize)
    return measurements


def tone_faults(measurements: Measurements) -> str:
    """How the set would sound for want of a correction, as "thin and coloured"; empty if well."""
    if measurements.taps is None:
        return ""
    field, done, faults = DiffuseField(measurements), measurements.corrections, []
    if done.bass_crossover_hz is None and abs(bass := bass_db(field)) > _AUDIBLE_BASS_DB:
        faults.append("thin" if bass < 0 else "boomy")
    if done.equalize is None and field.span_db() > _AUDIBLE_SPAN_DB:
        faults.append("coloured")
    return " and ".join(faults)


def corrected_like(measurements: Measurements, corrections: Corrections) -> Measurements:
    """With the filter and the crossover that another set of the same head was given."""
    if measurements.corrections == corrections:
        return measurements
    result = unfiltered(measurements)
    spectra = result.spectra * _response(corrections, result.frequencies_hz)
    result = replace(result, spectra=spectra, corrections=corrections)
    if corrections.bass_crossover_hz and result.taps is not None:
        return with_new_bass(result, corrections.bass_crossover_hz)
    return result


def unfiltered(measurements: Measurements) -> Measurements:
    """With the file's tone colour again. A bass that was replaced gets its mean level back."""
    if not measurements.corrections.filter:
        return measurements
    response = _response(measurements.corrections, measurements.frequencies_hz)
    return replace(measurements, spectra=measurements.spectra / response, corrections=Corrections())


def _bass_extended(measurements: Measurements) -> Measurements:
    field = DiffuseField(measurements)
    crossover_hz = find_crossover_hz(measurements, field)
    found = f"40 Hz was at {bass_db(field):+z.1f} dB against 400 Hz"
    note = f"The bass was left as it is: {found}."
    if crossover_hz:
        lifted = _filtered(measurements, loudspeaker_inverse(measurements, field, crossover_hz))
        measurements = with_new_bass(lifted, crossover_hz)
        note = f"The bass was replaced below {crossover_hz:.0f} Hz: {found}."
    return replace(
        measurements,
        corrections=replace(measurements.corrections, bass_crossover_hz=crossover_hz),
        notes=(*measurements.notes, note),
    )


def _equalized(measurements: Measurements, kind: str) -> Measurements:
    field = DiffuseField(measurements)
    if len(measurements.directions) < _FEWEST_DIRECTIONS:
        warnings.warn(
            f"{measurements.source.name} has too few directions ({len(measurements.directions)}) "
            "to tell its diffuse field well, so some tone colour will remain between them",
            HrtfWarning,
            stacklevel=4,
        )
    result = _filtered(measurements, equalizer(field, measurements.frequencies_hz))
    if crossover_hz := result.corrections.bass_crossover_hz:  # last, as `corrected_like` has it
        result = with_new_bass(result, crossover_hz)
    note = (
        f"The diffuse field was equalised, from a span of {field.span_db():.1f} dB "
        f"to {DiffuseField(result).span_db():.1f} dB."
    )
    return replace(
        result, corrections=replace(result.corrections, equalize=kind), notes=(*result.notes, note)
    )


def _filtered(measurements: Measurements, response: Complex) -> Measurements:
    """Through one more filter, given at the bins, which is added to the record."""
    frequencies, before = measurements.frequencies_hz, measurements.corrections
    earlier = _response(before, frequencies)
    whole = earlier * response
    radians = np.unwrap(np.angle(whole))
    if measurements.taps and measurements.taps % 2 == 0:
        radians[-1] = 0  # the bin at Nyquist stays real
    rows = np.column_stack([frequencies, decibels(whole).round(2), radians.round(3)]) + 0
    after = replace(before, filter=tuple(map(tuple, rows.tolist())))
    spectra = measurements.spectra * (_response(after, frequencies) / earlier)
    return replace(measurements, spectra=spectra, corrections=after)


def _response(corrections: Corrections, frequencies_hz: Real) -> Complex:
    """[L]: the recorded filter at any frequencies."""
    if not corrections.filter:
        return np.ones(len(frequencies_hz), complex)
    own_hz, gains_db, radians = np.transpose(corrections.filter)
    logarithm = gains_db * np.log(10) / 20 + 1j * radians
    return np.asarray(np.exp(np.interp(frequencies_hz, own_hz, logarithm)))
