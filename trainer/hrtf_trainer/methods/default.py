"""The default method: delay, guide, networks."""

import numpy as np
import torch

from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.field import Field, real_bins
from hrtf_trainer.prior.population import Prior
from hrtf_trainer.progress import Progress
from hrtf_trainer.training.helmholtz import delay_slopes
from hrtf_trainer.training.layouts import BLEND_WIDTH
from hrtf_trainer.training.loop import Task, train
from hrtf_trainer.training.recipe import Recipe
from hrtf_trainer.training.targets import CPU, targets_for


def fit_default(
    measurements: Measurements,
    recipe: Recipe,
    *,
    seed: int,
    device: torch.device,
    threads: int,
    prior: Prior | None = None,
    progress: Progress | None = None,
) -> Field:
    task = task_for(measurements, recipe, prior, device)
    return Field(
        frequencies_hz=measurements.frequencies_hz,
        sample_rate=measurements.sample_rate,
        taps=measurements.taps,
        delay=task.targets.delay.network,
        lead_seconds=task.targets.delay.lead_seconds,
        bands=train(task, seed, device, threads, progress),
        blend_width=BLEND_WIDTH if recipe.trunk is None else 0.0,
    )


def task_for(
    measurements: Measurements,
    recipe: Recipe,
    prior: Prior | None = None,
    device: torch.device = CPU,
) -> Task:
    frequencies = measurements.frequencies_hz
    targets = targets_for(measurements, recipe, prior, device)
    return Task(
        targets=targets,
        frequencies_hz=frequencies,
        is_real=np.isin(np.arange(len(frequencies)), real_bins(frequencies, measurements.taps)),
        delay_slopes=delay_slopes(targets.delay.head),
        recipe=recipe,
    )
