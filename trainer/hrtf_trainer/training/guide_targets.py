"""The guide as a whole: arrival times and envelopes at any directions."""

import numpy as np

from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.delay.network import Delay, estimate_arrivals
from hrtf_trainer.guide.ears import Estimate, fold, problem_of, unfold
from hrtf_trainer.guide.levels import (
    refined_levels,
    regressed_energy,
    regressed_levels,
    with_level_difference,
)
from hrtf_trainer.guide.phases import (
    ComplexEstimate,
    certainty,
    complex_regression,
    mixed,
    with_levels,
)
from hrtf_trainer.guide.radiation import (
    FEWEST_DIRECTIONS,
    MOST_DIRECTIONS,
    SourceSearch,
    radiated_regression,
)
from hrtf_trainer.guide.stacking import among_measurements
from hrtf_trainer.measurements.metrics import decibels, fine_itd_seconds
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.prior.advice import Advice

_HEADROOM_DB = 4.0
_FEWEST_FOR_BIN_PEAKS = 30
_FEWEST_FOR_CERTAINTY = 60
_LARGEST_NUDGE_SECONDS = 100e-6
_NUDGE_FADE_HZ = (3500, 7000)


def guide_arrivals(measurements: Measurements, wanted: Real, advice: Advice | None) -> Real:
    """[N, 2] seconds."""
    arrivals = estimate_arrivals(measurements, wanted)
    if advice is None or advice.arrivals_seconds is None:
        return arrivals
    return arrivals + advice.delay_trust[:, None] * (advice.arrivals_seconds - arrivals)


def guide_envelopes(
    measurements: Measurements,
    delay: Delay,
    wanted: Real,
    advice: Advice | None,
    sources: SourceSearch | None = None,
) -> Complex:
    """[N, 2, L]. Level and phase are regressed apart: averaging noisy phases would lose level."""
    known, frequencies = measurements.directions, measurements.frequencies_hz
    measured = delay.envelopes(measurements)
    averaged = complex_regression(known, measured, wanted, frequencies)
    own_level: Real = np.zeros(())
    if sources is not None and FEWEST_DIRECTIONS <= len(known) <= MOST_DIRECTIONS:
        radiated = radiated_regression(sources, known, measured, wanted, frequencies, delay.head)
        fair = among_measurements(known, wanted)
        averaged = mixed(averaged, radiated, measured, frequencies, fair)
        if len(known) >= _FEWEST_FOR_CERTAINTY:
            own_level = fair[:, None, None] * certainty(averaged, measured)
    levels = _levels_db(measurements, wanted, averaged, advice)
    levels += own_level * (decibels(averaged.wanted) - levels)
    envelopes = with_levels(averaged.wanted, levels, frequencies, measurements.taps)
    if advice is None or advice.itd_seconds is None or measurements.sample_rate is None:
        return envelopes
    responses = np.fft.irfft(envelopes * delay.carrier(wanted, frequencies), measurements.taps)
    missing = advice.itd_seconds - fine_itd_seconds(responses, measurements.sample_rate)
    nudge = advice.delay_trust * np.clip(missing, -_LARGEST_NUDGE_SECONDS, _LARGEST_NUDGE_SECONDS)
    return envelopes * _bass_delay(np.outer(nudge, [-0.5, 0.5]), frequencies)


def _levels_db(
    measurements: Measurements, wanted: Real, averaged: ComplexEstimate, advice: Advice | None
) -> Real:
    problem = problem_of(measurements, wanted)
    base, energy = regressed_levels(problem), regressed_energy(problem)
    if advice is not None:
        base, energy = base.plus(advice.levels_db), energy.plus(advice.energy_db)
    refined = refined_levels(problem, base, Estimate(*(fold(decibels(a)) for a in averaged)))
    levels = with_level_difference(problem, refined, energy)
    # No guess may be much louder than what was measured. A few directions can all be in a notch.
    by_bin = len(measurements.directions) >= _FEWEST_FOR_BIN_PEAKS
    peaks = problem.levels_db.max(axis=0) if by_bin else problem.levels_db.max()
    return unfold(np.minimum(levels, peaks + _HEADROOM_DB))


def _bass_delay(seconds: Real, frequencies_hz: Real) -> Complex:
    """A delay of the band in which the interaural time difference is heard, and of no more."""
    share = np.interp(frequencies_hz, _NUDGE_FADE_HZ, (1, 0))
    return np.asarray(np.exp(-2j * np.pi * seconds[..., None] * frequencies_hz * share))
