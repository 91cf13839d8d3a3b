"""Responses apart from their delays, for a renderer that blends neighbouring directions.

A blend of unequal delays is a comb filter. Most models keep their delays apart themselves, but
those of the paper's method hold them in the filters.
"""

import numpy as np

from hrtf_export.tables.sampling import responses_at
from hrtf_runtime import HrtfModel
from hrtf_runtime.contract import time_base
from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import from_azimuth_elevation
from hrtf_trainer.acoustics.kriging import spread_subset
from hrtf_trainer.arrays import Real
from hrtf_trainer.delay.alignment import lateness_seconds
from hrtf_trainer.delay.arrivals import ENOUGH_FOR_A_HEAD, fit_head, plausible_onsets_seconds
from hrtf_trainer.measurements.responses import Measurements


def responses_and_delays(
    model: HrtfModel, azimuths: Real, elevations: Real, metres: float | None
) -> tuple[Real, Real]:
    """[M, 2, taps], and [M, 2] in seconds."""
    responses = responses_at(model, azimuths, elevations, metres, split_delay=True)
    seconds = model.delay(azimuth=azimuths, elevation=elevations, distance=metres)
    if model.delay(azimuth=[90, -90]).any():
        return responses, seconds
    rate, taps = time_base(model.info)
    sampled = Measurements(
        directions=from_azimuth_elevation(azimuths, elevations),
        spectra=np.fft.rfft(responses),
        frequencies_hz=np.fft.rfftfreq(taps, 1 / rate),
        sample_rate=rate,
        taps=taps,
    )
    held = _arrivals_seconds(sampled)
    held -= held.min()  # what all share stays, as the noise of a poor fit misleads about it
    spectra = sampled.spectra / carrier(held, sampled.frequencies_hz)
    return np.fft.irfft(spectra, taps), seconds + held


def _arrivals_seconds(sampled: Measurements) -> Real:
    """Onsets jump about, so they only place a sphere; neighbours are then aligned from there."""
    directions, onsets = sampled.directions, plausible_onsets_seconds(sampled)
    rows = spread_subset(directions, ENOUGH_FOR_A_HEAD)
    sphere = fit_head(directions[rows], onsets[rows]).arrivals_seconds(directions)
    return np.asarray(sphere + lateness_seconds(sampled, sphere))
