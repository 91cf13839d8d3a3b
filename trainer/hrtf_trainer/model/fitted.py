"""The result of a fit."""

from dataclasses import dataclass

from hrtf_trainer.measurements.metrics import Scores
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.field import Field
from hrtf_trainer.options import FitOptions


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel:
    """Fitted weights with their provenance, ready to export. `fit` returns one.

    Attributes:
        measurements: what was trained on.
        fit_scores: the error at those directions. It says nothing of unseen ones.
        holdout_scores: the error at directions that a trial fit did not see, where one was run.
        device: where it was trained.
        prior_credit: the licences of the population prior, where one was used.

    Example:
        >>> model = fit(demo_head(), FitOptions(quality="quick"))
        >>> print(f"{model.fit_scores.lsd_db:.2f} dB, trained on {model.device}")
    """

    field: Field
    measurements: Measurements
    options: FitOptions
    fit_scores: Scores
    holdout_scores: Scores | None = None
    device: str = "cpu"
    prior_credit: str | None = None
