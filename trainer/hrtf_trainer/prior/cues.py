"""The quantities that a prior describes, each as its departure from a typical head. Folded."""

import numpy as np

from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.delay.arrivals import (
    fit_head,
    plausible_onsets_seconds,
    typical_head,
    without_outliers,
)
from hrtf_trainer.guide.ears import fold, fold_directions
from hrtf_trainer.guide.typical import typical_levels_db
from hrtf_trainer.measurements.metrics import bins_between, fine_itd_seconds, levels_db
from hrtf_trainer.measurements.responses import Measurements

_LEVEL_BAND_HZ = (200, 6000)


def level_departures_db(directions: Real, spectra: Complex, frequencies_hz: Real) -> Real:
    """[2M, L], less their overall level."""
    typical = typical_levels_db(fold_directions(directions), frequencies_hz)
    departures = fold(levels_db(spectra)) - typical
    return departures - overall_db(departures, frequencies_hz)


def overall_db(departures_db: Real, frequencies_hz: Real) -> float:
    return float(departures_db[:, bins_between(frequencies_hz, *_LEVEL_BAND_HZ)].mean())


def onset_departures_microseconds(measurements: Measurements) -> tuple[Real, float]:
    """[2M, 1], and the common delay in seconds that was taken out of them."""
    directions, onsets = measurements.directions, plausible_onsets_seconds(measurements)
    head = fit_head(directions, onsets)
    onsets = without_outliers(onsets, head.arrivals_seconds(directions))
    departures = onsets - typical_head().arrivals_seconds(directions)
    common = float(departures.mean())
    return 1e6 * fold(departures - common)[:, None], common


def itd_departures_microseconds(measurements: Measurements) -> Real:
    """[2M, 1]."""
    assert measurements.sample_rate is not None
    itd = fine_itd_seconds(measurements.impulse_responses(), measurements.sample_rate)
    typical = typical_itd_seconds(measurements.directions)
    departures = without_outliers(itd, typical) - typical
    return 1e6 * np.concatenate([departures, -departures])[:, None]


def typical_itd_seconds(directions: Real) -> Real:
    left, right = typical_head().arrivals_seconds(directions).T
    return np.asarray(right - left)
