"""The paper's networks on the left ear, and its second rival: the same with no Helmholtz term."""

from dataclasses import replace

import numpy as np
import torch

from benchmarks.rivals.kernels import nearest_the_poles
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.metrics import e_db
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.methods.paper import (
    PUBLISHED_STEPS,
    PublishedRecipe,
    data_losses,
    fit_published,
    published_width,
)

_SHORT_BUDGETS = (300, 1000, 3000, 10_000)


def left_ear_networks(known: Measurements, wanted: Real, recipe: PublishedRecipe) -> Complex:
    """[N, 1, L]: the paper scores one ear."""
    left = replace(known, spectra=known.spectra[:, :1])
    field = fit_published(left, recipe, np.random.default_rng(0), torch.device("cpu"))
    return field.spectra(wanted)[:, :1]


def plain_networks(known: Measurements, wanted: Real, steps: int = PUBLISHED_STEPS) -> Complex:
    widths = published_width(known.frequencies_hz)
    recipe = PublishedRecipe(widths=widths, steps=steps, starts=1, losses=data_losses)
    return left_ear_networks(known, wanted, recipe)


def plain_networks_stopped_early(known: Measurements, wanted: Real) -> Complex:
    """For extrapolation: each frequency takes the budget that best predicts the outer rings."""
    outer = nearest_the_poles(known.directions)
    inner, held = known.select(~outer), known.select(outer)
    errors = [
        e_db(plain_networks(inner, held.directions, steps), held.spectra[:, :1])
        for steps in _SHORT_BUDGETS
    ]
    budgets = np.take(_SHORT_BUDGETS, np.argmin(errors, axis=0))
    fits = {steps: plain_networks(known, wanted, int(steps)) for steps in set(budgets)}
    return np.stack([fits[steps][..., bin_] for bin_, steps in enumerate(budgets)], axis=-1)
