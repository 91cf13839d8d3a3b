"""Gaussian-process regression of responses whose arrival times were taken out."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.rivals.kernels import Kernel, regress, regress_tuned
from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.kriging import exponential, gaussian, matern
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.delay.arrivals import fit_head, onsets_seconds, typical_head
from hrtf_trainer.measurements.responses import Measurements

_PHASE = partial(matern, length=0.5), 0.01
_LEVEL = partial(exponential, length=1.0), 0.03
_DELAY_RESIDUAL = partial(matern, length=1.0), 0.1


def aligned_kernel(known: Measurements, wanted: Real) -> Complex:
    """Phase from the complex envelopes and level from the log magnitudes, with fixed kernels."""
    envelopes, carriers = _aligned(known, wanted)
    phase = np.angle(_about_mean(*_PHASE, known.directions, envelopes, wanted))
    log_levels = np.log(np.maximum(np.abs(envelopes), 1e-30))
    level = _about_mean(*_LEVEL, known.directions, log_levels, wanted)
    return np.asarray(np.exp(level + 1j * phase) * carriers)


def tuned_aligned_kernel(known: Measurements, wanted: Real) -> Complex:
    """The complex envelopes alone, with each frequency's kernel chosen for the least E."""
    envelopes, carriers = _aligned(known, wanted)
    candidates = [
        (partial(shape, length=length), noise)
        for shape in (matern, gaussian)
        for length in (0.15, 0.25, 0.4, 0.7, 1.2)
        for noise in (1e-8, 1e-6, 1e-4, 1e-2, 1e-1)
    ]
    return regress_tuned(candidates, known.directions, envelopes, wanted) * carriers


def _aligned(known: Measurements, wanted: Real) -> tuple[Complex, Complex]:
    """The known directions' envelopes, and the wanted directions' carriers."""
    delay, frequencies = _delay_model(known), known.frequencies_hz
    envelopes = known.spectra / carrier(delay(known.directions), frequencies)
    return envelopes, carrier(delay(wanted), frequencies)


def _delay_model(known: Measurements) -> Callable[[Real], Real]:
    """A rigid sphere fitted to the onsets, and a smooth residual; or else a typical sphere."""
    if known.taps is None:
        return typical_head().arrivals_seconds
    onsets = onsets_seconds(known)
    sphere = fit_head(known.directions, onsets).arrivals_seconds
    residual = onsets - sphere(known.directions)
    return lambda at: sphere(at) + regress(*_DELAY_RESIDUAL, known.directions, residual, at)


def _about_mean(
    kernel: Kernel, noise: float, known: Real, values: NDArray[Any], wanted: Real
) -> NDArray[Any]:
    mean = values.mean(axis=0)
    return np.asarray(mean + regress(kernel, noise, known, values - mean, wanted))
