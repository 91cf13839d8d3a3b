"""The method of Ma, Abhayapala, Samarasinghe and Chen: no carrier and no guide."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import torch
from torch import Tensor

from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND, even_directions
from hrtf_trainer.arrays import Complex, Indices, Real
from hrtf_trainer.delay.network import no_delay
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.field import Field, Networks
from hrtf_trainer.options import FitOptions
from hrtf_trainer.progress import Progress, Tally
from hrtf_trainer.training.networks import Layers, to_arrays, with_derivatives, xavier_layers
from hrtf_trainer.training.recipe import published_radius_metres

PUBLISHED_STEPS = 100_000
_GOOD_ENOUGH = 10 ** (-29 / 10)
_WANTED_DIRECTIONS = 930
_BINS_AT_ONCE = 16
# The published halves meet with a jump; a model file has to be continuous. About ±1°.
_BLEND_WIDTH = 0.02


@dataclass(frozen=True, eq=False)
class _Problem:
    """One row per network. Halves differ in size, so rows are padded with weight 0."""

    points: Tensor  # [G, N, 3] in metres, the measured ones first
    targets: Tensor  # [G, M]
    data_weights: Tensor  # [G, M], summing to 1
    physics_weights: Tensor  # [G, N]
    inverse_k_squared: Tensor  # [G, 1]


Losses = Callable[[Layers, _Problem], Tensor]


def published_order(frequencies_hz: Real) -> Indices:
    """U, the order of spherical harmonics that a head needs."""
    low, high = np.ceil(frequencies_hz / 250), np.ceil(frequencies_hz / 500)
    return np.where(frequencies_hz < 3000, low, np.maximum(high, 12)).astype(int)


def published_width(frequencies_hz: Real) -> Indices:
    """W, which is U/2 rounded up, and at least 1 so that DC has a network."""
    return np.maximum((published_order(frequencies_hz) + 1) // 2, 1)


def published_losses(layers: Layers, problem: _Problem) -> Tensor:
    """[G]: the data term plus the Helmholtz term, with no weight between them."""
    pressure, _, laplacian = with_derivatives(layers, problem.points)
    residual = laplacian[:, 0] * problem.inverse_k_squared + pressure[:, 0]
    error = pressure[:, 0, : problem.targets.shape[1]] - problem.targets
    return (problem.data_weights * error**2).sum(1) + (problem.physics_weights * residual**2).sum(1)


def data_losses(layers: Layers, problem: _Problem) -> Tensor:
    """[G]: the data term alone."""
    points = problem.points[:, : problem.targets.shape[1]]
    pressure = points
    for index, layer in enumerate(layers):
        pressure = torch.baddbmm(layer[:, -1:], pressure.tanh() if index else points, layer[:, :-1])
    return (problem.data_weights * (pressure[..., 0] - problem.targets) ** 2).sum(1)


@dataclass(frozen=True, eq=False, kw_only=True)
class PublishedRecipe:
    """The authors' settings. `widths` has one entry per bin.

    The Helmholtz term holds at the measured and the `wanted` directions. A model is wanted
    everywhere, so these are evenly spread, and as many as the paper's.
    """

    widths: Indices
    depth: int = 3
    steps: int = PUBLISHED_STEPS
    starts: int = 5
    losses: Losses = published_losses
    radii_metres: Callable[[Real], Real] = published_radius_metres
    wanted: Real = field(default_factory=lambda: even_directions(_WANTED_DIRECTIONS))


def published_recipe(options: FitOptions, frequencies_hz: Real) -> PublishedRecipe:
    """A chosen number of steps is the whole budget: there are then no restarts."""
    widths = published_width(frequencies_hz)
    recipe = PublishedRecipe(
        widths=widths if options.width is None else np.full_like(widths, options.width),
        depth=options.depth,
    )
    return recipe if options.steps is None else replace(recipe, steps=options.steps, starts=1)


def fit_published(
    measurements: Measurements,
    recipe: PublishedRecipe,
    rng: np.random.Generator,
    device: torch.device,
    progress: Progress | None = None,
) -> Field:
    """A bank whose networks hold the whole transfer function, so that its delay is zero.

    The paper scores one ear. Given spectra [M, 1, L], that ear's networks stand for both.
    """
    frequencies = measurements.frequencies_hz
    tally = Tally(len(frequencies) * recipe.starts * recipe.steps, progress)
    bands = [
        _fit_band(measurements, bins, recipe, rng, device, tally) for bins in _bands(recipe.widths)
    ]
    return Field(
        frequencies_hz=frequencies,
        sample_rate=measurements.sample_rate,
        taps=measurements.taps,
        delay=no_delay().network,
        lead_seconds=0.0,
        bands=tuple(bands),
        blend_width=_BLEND_WIDTH,
    )


def _bands(widths: Indices) -> list[Indices]:
    """Runs of bins whose widths fill the same number of SIMD registers."""
    runs = groupby(range(len(widths)), key=lambda bin_: (widths[bin_] + 7) // 8)
    arrays = [np.array(list(run)) for _, run in runs]
    return [part for run in arrays for part in np.array_split(run, -(-len(run) // _BINS_AT_ONCE))]


def _fit_band(
    measurements: Measurements,
    bins: Indices,
    recipe: PublishedRecipe,
    rng: np.random.Generator,
    device: torch.device,
    tally: Tally,
) -> Networks:
    spectra = measurements.spectra[..., bins]
    ears = spectra.shape[1]
    peaks = np.maximum(np.abs(spectra).max(axis=0), 1e-30)
    frequencies = measurements.frequencies_hz[bins]
    arrays = _problem_arrays(measurements.directions, spectra / peaks, frequencies, recipe)

    def per_network(values: Real | Indices) -> Real:
        return np.broadcast_to(values[..., None], (2, ears, len(bins), 2)).ravel().astype(float)

    widths = per_network(recipe.widths[bins]).astype(int)
    best, lowest = _start(widths, recipe.depth, rng), np.full(len(widths), np.inf)
    for _ in range(recipe.starts):
        rows = np.flatnonzero(lowest > _GOOD_ENOUGH)
        if len(rows) == 0:
            tally.advance(len(bins) * recipe.steps)
            continue
        problem = _Problem(*(torch.tensor(a[rows], dtype=torch.float32).to(device) for a in arrays))
        layers = [layer[rows].to(device) for layer in _start(widths, recipe.depth, rng)]
        _descend(layers, problem, recipe, lambda: tally.advance(len(bins)))
        reached = data_losses(layers, problem).cpu().numpy()
        better = ~(reached >= lowest[rows])
        lowest[rows[better]] = reached[better]
        for kept, layer in zip(best, layers, strict=True):
            kept[rows[better]] = layer.cpu()[torch.from_numpy(better)]

    best[0][:, :3] *= torch.tensor(per_network(recipe.radii_metres(frequencies)))[:, None, None]
    best[-1] *= torch.tensor(per_network(peaks))[:, None, None]
    both = [torch.unflatten(layer, 0, (2, ears, -1)).expand(2, 2, -1, -1, -1) for layer in best]
    return to_arrays([layer.flatten(0, 2) for layer in both])


def _descend(
    layers: Layers, problem: _Problem, recipe: PublishedRecipe, stepped: Callable[[], None]
) -> None:
    optimiser = torch.optim.Adam([layer.requires_grad_() for layer in layers], lr=1e-3, eps=1e-7)
    for _ in range(recipe.steps):
        optimiser.zero_grad()
        torch.autograd.backward(recipe.losses(layers, problem).sum())
        optimiser.step()
        stepped()
    for layer in layers:
        layer.requires_grad_(False)


def _start(widths: Indices, depth: int, rng: np.random.Generator) -> Layers:
    """Networks padded to the widest with units whose weights are zero, and stay so."""
    layers = xavier_layers(len(widths), [3, *[int(widths.max())] * depth, 1], rng)
    for row, width in enumerate(widths):
        narrow = xavier_layers(1, [3, *[int(width)] * depth, 1], rng)
        for layer, (own,) in zip(layers, narrow, strict=True):
            layer[row] = 0
            layer[row, : len(own) - 1, : own.shape[1]] = own[:-1]
    return layers


def _problem_arrays(
    directions: Real, spectra: Complex, frequencies_hz: Real, recipe: PublishedRecipe
) -> list[Real]:
    """The fields of `_Problem`, for networks ordered (half, ear, bin, part)."""
    parts = np.stack([spectra.real, spectra.imag], axis=-1).reshape(len(spectra), -1)
    per_column = np.broadcast_to(frequencies_hz[:, None], (*spectra.shape[1:], 2)).ravel()
    wanted = recipe.wanted
    measured, measured_used = _halves(directions)
    unseen, unseen_used = _halves(wanted)
    points = np.concatenate([directions[measured], wanted[unseen]], axis=1)
    used = np.concatenate([measured_used, unseen_used], axis=1)
    k = np.tile(2 * np.pi * per_column / SPEED_OF_SOUND, 2)[:, None]
    radius = np.tile(recipe.radii_metres(per_column), 2)[:, None, None]

    def rows(values: Real) -> Real:
        return np.repeat(values, len(per_column), axis=0)

    return [
        rows(points) * radius,
        parts[measured].transpose(0, 2, 1).reshape(len(k), -1),
        rows(measured_used / np.maximum(measured_used.sum(1, keepdims=True), 1)),
        rows(used / used.sum(1, keepdims=True)) * (k > 0),  # at DC the term is undefined
        1 / np.where(k > 0, k, 1) ** 2,
    ]


def _halves(directions: Real) -> tuple[Indices, Real]:
    """Each half's rows [2, n], and 1 where a row is not padding. The median plane is in both."""
    inside = np.stack([directions[:, 1] > -1e-9, directions[:, 1] < 1e-9])
    rows = np.argsort(~inside, axis=1, kind="stable")[:, : inside.sum(1).max()]
    return rows, np.take_along_axis(inside, rows, axis=1).astype(float)
