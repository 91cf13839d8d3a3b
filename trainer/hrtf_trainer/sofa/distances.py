"""Bringing the shells of one set to the level and the delay of one radius.

Some files keep a source's 1/r loss and its time of flight, and others have them taken out. The step
between neighbouring directions of different shells tells which.
"""

from dataclasses import replace

import numpy as np

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND, nearest
from hrtf_trainer.acoustics.rigid_sphere import TYPICAL_HEAD_METRES, sphere_path
from hrtf_trainer.arrays import Complex, Indices, Real
from hrtf_trainer.measurements.metrics import bins_between, decibels
from hrtf_trainer.sofa.findings import Findings
from hrtf_trainer.sofa.selection import some
from hrtf_trainer.sofa.stored import Stored

# Where a head changes level and phase little from one direction to the next.
_PROBES_HZ = np.arange(200.0, 3001, 50)
_LEVEL_BAND_HZ = (200, 700)
_PLAIN_STEP_DB, _LEAST_NOISE_DB = 2.0, 0.3
_NEGLIGIBLE_METRES = 0.02
# Of the agreement in phase across a border, which is 1 at best.
_COHERENT, _PLAIN_GAIN = 0.5, 0.3
_PLAIN_STEP_COHERENCE = 0.25  # of the best, which a step of 0.13 ms leaves
_FEWEST_WITNESSES = 3  # pairs across a border, to show a step of any other size
_LAG_STEP_SECONDS = 5e-6

Border = tuple[Indices, Indices]  # rows of one shell, and their neighbours in the earlier shells


def at_one_radius(
    stored: Stored, positions: Real, shells: Indices, findings: Findings, *, timed: bool
) -> Stored:
    """`stored` without steps between shells, which `shells` [rows] numbers from 0.

    Delays are left alone unless the responses are `timed`, that is, have their measured phase.
    """
    radii = np.linalg.norm(positions, axis=-1)
    directions, reference = positions / radii[:, None], np.median(radii[shells == 0])
    if not shells.any() and (not timed or np.ptp(radii) < _NEGLIGIBLE_METRES):
        return stored
    probes, hz = _probes(stored, directions)
    phases, flight = np.exp(1j * np.angle(probes)), (radii - reference) / SPEED_OF_SOUND
    borders = [_border(directions, shells, shell) for shell in range(1, shells.max() + 1)]
    if borders:
        own, other = map(np.concatenate, zip(*borders, strict=True))
    else:  # radii that pass for jitter may still differ by much of a wavelength
        own, other = _border(directions, (radii > radii.mean()).astype(int), 1)
    as_stored, without_flight = (
        _agreement(phases, hz, late, (own, other)).real.mean() for late in (0 * flight, flight)
    )
    flown = timed and without_flight > max(as_stored, 0)
    if not borders and without_flight < max(as_stored + _PLAIN_GAIN, _COHERENT):
        return stored

    late_seconds = flight * flown
    if timed:
        late_seconds = _with_delay_steps(late_seconds, phases, hz, shells, borders)
    bass = np.linalg.norm(probes[..., bins_between(hz, *_LEVEL_BAND_HZ)], axis=-1)
    levels, loss = decibels(bass).mean(axis=1), decibels(reference / radii)
    lost = _shows(levels[own] - levels[other], loss[own] - loss[other], likely=flown)
    excess_db = _with_level_steps(loss * lost, levels, shells, borders)

    steps = [f"level (by up to {np.abs(excess_db).max():.1f} dB)"] * bool(excess_db.any())
    steps += [f"delay (by up to {1e3 * np.abs(late_seconds).max():.2f} ms)"] * bool(
        late_seconds.any()
    )
    if steps:
        findings.notes.append(
            f"The sources were brought to {reference:.3g} m in {' and '.join(steps)}."
        )
    stored = replace(stored, values=stored.values * 10 ** (-excess_db[:, None, None] / 20))
    return _advanced(stored, late_seconds) if late_seconds.any() else stored


def _border(directions: Real, shells: Indices, shell: int) -> Border:
    own, earlier = np.flatnonzero(shells == shell), np.flatnonzero(shells < shell)
    neighbours, degrees = nearest(directions[earlier], directions[own])
    close = some(np.flatnonzero(degrees <= 1.5 * np.quantile(degrees, 0.1, method="higher")))
    return own[close], earlier[neighbours[close]]


def _probes(stored: Stored, directions: Real) -> tuple[Complex, Real]:
    """Spectra [rows, 2, F] without a typical head's delays, and their frequencies."""
    if stored.frequencies_hz is not None:
        band = bins_between(stored.frequencies_hz, _PROBES_HZ[0], _PROBES_HZ[-1])
        spectra, hz = stored.values[..., band], stored.frequencies_hz[band]
    else:
        assert stored.sample_rate is not None
        hz = _PROBES_HZ[stored.sample_rate / 2 > _PROBES_HZ]
        waves = carrier(np.arange(stored.values.shape[-1]) / stored.sample_rate, hz)
        spectra = stored.values @ waves.real + 1j * (stored.values @ waves.imag)
    head = sphere_path(directions[:, 1:2] * [1, -1]) * TYPICAL_HEAD_METRES / SPEED_OF_SOUND
    return spectra * carrier(stored.delays_seconds - head, hz), hz


def _shows(steps_db: Real, expected_db: Real, *, likely: bool) -> bool:
    """Whether the steps are those expected: beyond chance, unless that is `likely` anyway."""
    # Capped, so that a bad row has only one vote.
    before, after = np.minimum(np.abs([steps_db, steps_db - expected_db]), 2 * _PLAIN_STEP_DB)
    chance = 0 if likely else 2 * max(after.mean(), _LEAST_NOISE_DB) / np.sqrt(len(after))
    return bool((before - after).mean() > chance)


def _with_level_steps(
    excess_db: Real, levels: Real, shells: Indices, borders: list[Border]
) -> Real:
    """`excess_db` [rows], and any plain step that is left in the `levels` without it."""
    for shell, (own, other) in enumerate(borders, 1):
        step = np.median((levels - excess_db)[own] - (levels - excess_db)[other])
        if len(own) >= _FEWEST_WITNESSES and abs(step) > _PLAIN_STEP_DB:
            excess_db = excess_db + step * (shells == shell)
    return excess_db


def _agreement(phases: Complex, hz: Real, late_seconds: Real, border: Border) -> Complex:
    """[F]: 1 where both sides of a border are in phase, once `late_seconds` are taken out."""
    own, other = border
    across = (phases[own] * phases[other].conj()).mean(axis=1)
    return np.asarray((across * carrier(late_seconds[other] - late_seconds[own], hz)).mean(axis=0))


def _with_delay_steps(
    late_seconds: Real, phases: Complex, hz: Real, shells: Indices, borders: list[Border]
) -> Real:
    """`late_seconds` [rows], and any plain step that is left in the `phases` without them."""
    reach = 0.5 / max(np.diff(hz).min(initial=hz[-1]), _PROBES_HZ[1] - _PROBES_HZ[0])
    lags = np.arange(-reach, reach, _LAG_STEP_SECONDS)
    for shell, border in enumerate(borders, 1):
        left = _agreement(phases, hz, late_seconds, border)
        coherences = (carrier(-lags, hz) @ left).real / len(hz)
        best = coherences.max()
        plain = best > _COHERENT and left.real.mean() < _PLAIN_STEP_COHERENCE * best
        if len(border[0]) >= _FEWEST_WITNESSES and plain:
            late_seconds = late_seconds + lags[np.argmax(coherences)] * (shells == shell)
    return late_seconds


def _advanced(stored: Stored, seconds: Real) -> Stored:
    """Each row earlier by its `seconds`. It then spans the same time as the rows that stay."""
    if stored.delays_seconds.any():
        return replace(stored, delays_seconds=stored.delays_seconds - seconds[:, None])
    values, moved = stored.values.copy(), np.flatnonzero(seconds)
    if stored.frequencies_hz is not None:
        values[moved] *= carrier(-seconds[moved, None], stored.frequencies_hz)
    else:
        assert stored.sample_rate is not None
        taps = values.shape[-1]
        padded = 2 * (taps + int(np.abs(seconds).max() * stored.sample_rate))
        hz = np.fft.rfftfreq(padded, 1 / stored.sample_rate)
        for rows in np.array_split(moved, len(moved) // 1024 + 1):
            spectra = np.fft.rfft(values[rows], padded) * carrier(-seconds[rows, None], hz)
            values[rows] = np.fft.irfft(spectra)[..., :taps]
    return replace(stored, values=values)
