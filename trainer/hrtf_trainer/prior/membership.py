"""Whether a subject is one of a prior's own."""

import numpy as np

from hrtf_trainer.acoustics.directions import nearest
from hrtf_trainer.acoustics.kriging import spread_subset
from hrtf_trainer.measurements.conditioning import spectra_at
from hrtf_trainer.measurements.playback import unfiltered
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.prior.cues import level_departures_db
from hrtf_trainer.prior.population import Prior

_COMPARED_DIRECTIONS = 20
_SAME_DEGREES = 0.1
_SAME_HEAD = 0.1  # of the difference from a usual other one
_FLAT_SHARE = 0.8  # of the band, which resampling leaves as it was


def includes(prior: Prior, measurements: Measurements) -> bool:
    """True for one of its files, and for some of such a file's directions saved as another."""
    digest = measurements.source.sha256
    if digest and any(source.sha256 == digest for source in prior.sources):
        return True
    some = measurements.select(spread_subset(measurements.directions, _COMPARED_DIRECTIONS))
    rows, degrees = nearest(prior.directions, some.directions)
    shared = degrees < _SAME_DEGREES
    if some.taps is None or not shared.any():
        return False
    some, bins = (
        unfiltered(some.select(shared)),
        prior.frequencies_hz < _FLAT_SHARE * some.frequencies_hz[-1],
    )
    frequencies, population = prior.frequencies_hz[bins], prior.levels_db
    levels = level_departures_db(some.directions, spectra_at(some, frequencies), frequencies)
    left_ears = (population.mean[rows[shared]] + population.deviations[:, rows[shared]])[..., bins]
    differences = np.std(left_ears - levels[: len(some.directions)], axis=(1, 2))
    return bool(differences.min() < _SAME_HEAD * np.median(differences))
