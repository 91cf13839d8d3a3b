"""Where a listener would hear sources, by the `bayesian-listener` model of Barumerli and others."""

import contextlib
import io
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from benchmarks.common.sofa_files import as_sofa
from hrtf_trainer.arrays import Complex, Indices
from hrtf_trainer.measurements.responses import Measurements

SPECTRAL_NOISE_DB = 4.0  # at the package's 10.4, the noise hides half of what other ears cost
_REPETITIONS = 50


class Errors(NamedTuple):
    """Middlebrooks' measures, of responses within 30° of the median plane."""

    polar_degrees: float
    quadrant_percent: float


class Listener:
    """Someone who has learnt the cues of `own`, and is played sounds from its directions.

    The spectral cues are absolute levels, so every set is played at the own set's mean level.
    `by_peak` keeps the package's rule instead, which scales a set by the largest sample of its
    frontal response: the error of that one sample then shifts every cue of every direction.
    """

    def __init__(
        self, own: Measurements, spectral_noise_db: float, *, by_peak: bool = False
    ) -> None:
        self._own, self._by_peak = own, by_peak
        self.model = _model_of(own)
        self.model.sigma_spectral = spectral_noise_db
        with contextlib.redirect_stdout(io.StringIO()):
            self.model.compute_template(use_cache=False)

    def errors(self, spectra: Complex) -> Errors:
        """Through `spectra` [N, 2, L] at the own directions. Every call draws the same noise."""
        from bayesian_listener.metrics import localization_error

        choices = self.choices(self._cues(spectra), _REPETITIONS, seed=0)
        sources, responses = self.model.target.coords, self.model.estimate(choices, seed=1)
        return Errors(
            localization_error(sources, responses, "rmsPmedianlocal", degrees=True),
            localization_error(sources, responses, "querrMiddlebrooks"),
        )

    def choices(self, cues: Any, repetitions: int, seed: int) -> Indices:
        """[N, repetitions] rows of the template: what the package's `infer` gives, far sooner."""
        deviations = np.sqrt(np.diag(cues.sigma_matrix(self.model.parameters)))
        template = self.model.template.features / deviations
        elevations = np.degrees(self.model.template.coords.elevation)
        bias = -0.5 * (np.sum(template**2, axis=1) + (elevations / self.model.sigma_prior) ** 2)
        rng = np.random.default_rng(seed)
        heard = (
            features + rng.normal(size=(repetitions, len(features)))
            for features in cues.features / deviations
        )
        return np.array([np.argmax(trials @ template.T + bias, axis=1) for trials in heard])

    def _cues(self, spectra: Complex) -> Any:
        cues = _model_of(replace(self._own, spectra=spectra)).target
        if self._by_peak:
            return cues
        offset = self.model.target.spectral_cues.mean() - cues.spectral_cues.mean()
        return replace(cues, spectral_cues=cues.spectral_cues + offset)


def _model_of(head: Measurements) -> Any:
    if find_spec("bayesian_listener") is None:
        raise SystemExit("the listener is missing; pip install -r benchmarks/requirements.txt")
    from bayesian_listener import BayesianListener

    # The package looks for the frontal response at one metre.
    model = BayesianListener(as_sofa(replace(head, distance_metres=1.0)))
    model.compute_target(use_cache=False)
    return model
