"""What the networks should give: the measured envelopes, and the guide's between them."""

from dataclasses import dataclass

import numpy as np
import torch
from scipy.spatial import KDTree

from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.acoustics.kriging import spread_subset
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.delay.network import (
    Delay,
    delay_through,
    no_delay,
    with_room_for_ringing,
    without_rings,
)
from hrtf_trainer.guide.radiation import SourceSearch
from hrtf_trainer.guide.stacking import among_measurements
from hrtf_trainer.measurements.metrics import SILENCE
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.field import real_bins
from hrtf_trainer.prior.advice import advise
from hrtf_trainer.prior.population import Prior
from hrtf_trainer.training.guide_targets import guide_arrivals, guide_envelopes
from hrtf_trainer.training.recipe import Recipe

CPU = torch.device("cpu")

_GUIDE_DIRECTIONS = 3000
# By the number of measurements. Alone, it takes thousands to keep a network from overfitting.
_MEASURED_SHARES = ((0, 125, 400, 1200, 6000), (0, 0.25, 0.25, 0.6, 0.85))
_NEIGHBOURS = 6


@dataclass(frozen=True, eq=False)
class Targets:
    """Envelopes to train on.

    Attributes:
        directions: [T, 3].
        envelopes: [T, 2, L], none of them zero.
        shares: [T], in proportion to how often each is drawn.
        delay: what was taken out of them.
    """

    directions: Real
    envelopes: Complex
    shares: Real
    delay: Delay


def targets_for(
    measurements: Measurements, recipe: Recipe, prior: Prior | None, device: torch.device = CPU
) -> Targets:
    rings = None
    if recipe.carrier:
        measurements, rings = without_rings(measurements)
    known, grid = measurements.directions, even_directions(_GUIDE_DIRECTIONS)
    regressed = measurements.select(spread_subset(known, recipe.most_regressed))
    advice = None if prior is None else advise(prior, regressed, grid)
    delay = no_delay()
    if recipe.carrier:
        arrivals = guide_arrivals(regressed, grid, advice)
        delay = delay_through(grid, arrivals, measurements.sample_rate, rings)
        delay = with_room_for_ringing(delay, regressed, grid)
    measured = _learnable(delay.envelopes(measurements), measurements)
    if not recipe.guide:
        return Targets(known, measured, _areas(known), delay)

    sources = None
    if recipe.clouds or recipe.rough_terms:
        precise = CPU if device.type == "mps" else device  # MPS has no float64
        sources = SourceSearch(precise, clouds=recipe.clouds, rough=recipe.rough_terms)
    guessed = _learnable(guide_envelopes(regressed, delay, grid, advice, sources), measurements)
    share = np.interp(len(known), *_MEASURED_SHARES)
    yielded = share * np.maximum(among_measurements(regressed.directions, grid), 0.01)
    return Targets(
        directions=np.vstack([known, grid]),
        envelopes=np.concatenate([measured, guessed]),
        shares=np.concatenate([yielded.sum() * _areas(known), 1 - yielded]),
        delay=delay,
    )


def _areas(directions: Real) -> Real:
    """Roughly the share that each direction stands for, since grids crowd at their poles."""
    chords = KDTree(directions).query(directions, k=[_NEIGHBOURS + 1])[0][:, 0]
    areas = np.clip(chords, 1e-6, 2) ** 2
    areas = np.minimum(areas, 2 * np.median(areas))
    return np.asarray(areas / areas.sum())


def _learnable(envelopes: Complex, measurements: Measurements) -> Complex:
    """With DC and Nyquist real, and silence raised to a level that has a logarithm."""
    envelopes = envelopes.astype(np.complex64)
    for real in real_bins(measurements.frequencies_hz, measurements.taps):
        # Nyquist lost its phase to the sampling, so it continues the bin below instead.
        envelopes[..., real] = envelopes[..., max(real - 1, 0)].real
    floor = SILENCE * np.sqrt(np.mean(np.abs(measurements.spectra) ** 2))
    envelopes[np.abs(envelopes) < floor] = floor
    return envelopes
