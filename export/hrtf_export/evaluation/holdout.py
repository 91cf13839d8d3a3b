"""Finding out from a single file how well unseen directions come out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hrtf_export.evaluation.comparison import compare
from hrtf_export.evaluation.scoring import SAME_DIRECTION_DEGREES, Errors, score_groups
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.directions import nearest
from hrtf_trainer.arrays import Mask, Real
from hrtf_trainer.errors import InputError
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.fitted import FittedModel

_FEWEST_KEPT = 3
_LARGEST_SHARE = 0.9
# Wider than `is_among`'s reach, because a model file rounds the directions it was trained at.
_CLEARANCE_DEGREES = SAME_DIRECTION_DEGREES + 0.02


@dataclass(frozen=True, eq=False, kw_only=True)
class Holdout:
    """The outcome of a trial fit.

    Attributes:
        directions: [H, 3], those that it did not see.
        model, nearest: the errors there of the trial model, and of the nearest kept measurement.
    """

    directions: Real
    model: Errors
    nearest: Errors


def check_share(share: float) -> None:
    if not 0 < share <= _LARGEST_SHARE:
        raise InputError(
            f"--holdout is a share of the directions, above 0 and up to {_LARGEST_SHARE}, "
            f"not {share:g}; 0.1 holds out a tenth"
        )


def split(directions: Real, share: float, seed: int) -> tuple[Mask, Mask]:
    """The rows to keep and the rows to hold out. A near copy of a held-out one is in neither."""
    check_share(share)
    count = len(directions)
    held = np.zeros(count, bool)
    held[np.random.default_rng(seed).permutation(count)[: max(1, round(share * count))]] = True
    kept = nearest(directions[held], directions)[1] >= _CLEARANCE_DEGREES
    if kept.sum() < _FEWEST_KEPT:
        raise InputError(
            f"holding out {held.sum()} of {count} directions leaves {kept.sum()} to fit, and "
            f"{_FEWEST_KEPT} are needed; lower --holdout or leave it out"
        )
    return kept, held


def run_trial(
    measurements: Measurements, share: float, seed: int, fit: Callable[[Measurements], FittedModel]
) -> Holdout:
    """Fit without a random `share` of the directions, and score the exported graph on them."""
    kept, held = split(measurements.directions, share, seed)
    trial = onnx_bytes(fit(measurements.select(kept)))
    evaluation = score_groups(compare(HrtfModel(trial), measurements.select(kept | held)))
    assert evaluation.unseen is not None
    assert evaluation.nearest is not None
    return Holdout(
        directions=measurements.directions[held],
        model=evaluation.unseen,
        nearest=evaluation.nearest,
    )
