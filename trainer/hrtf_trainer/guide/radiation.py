"""Regression of the envelopes with `sources`' covariance, learnt from the head's own data."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np
import torch
from torch import Tensor

from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND, even_directions
from hrtf_trainer.arrays import Complex, Indices, Real
from hrtf_trainer.guide.ears import fold, fold_directions
from hrtf_trainer.guide.phases import ComplexEstimate
from hrtf_trainer.guide.sources import Sites, SourceModel, covariance, covariance_times
from hrtf_trainer.measurements.metrics import bins_between
from hrtf_trainer.model.field import Networks

FEWEST_DIRECTIONS, MOST_DIRECTIONS = 12, 900  # the solve is cubic
_MOST_WITH_BOTH_EARS = 450
_STEP_SIZE = 0.15
_PATCHES, _PATCH_DIRECTIONS, _STRAY_SHARE = 4, 48, 0.25
_CAUTION = 0.075  # toward where the clouds start, against the evidence of one direction
_BLOCK_SHARE, _LEAST_BLOCK_HZ = 0.1, 150
_NOISY = 1e-5  # from here on, the weights are small enough for float32
_WANTED_AT_ONCE = 512


@dataclass(frozen=True)
class SourceSearch:
    """Where and how long to learn, and which parts of the covariance. `device` needs float64."""

    device: torch.device
    steps: int = 100
    clouds: bool = True
    rough: bool = True


def radiated_regression(
    search: SourceSearch,
    known: Real,
    envelopes: Complex,
    wanted: Real,
    frequencies_hz: Real,
    delay: Networks,
) -> ComplexEstimate:
    """Of `envelopes` [M, 2, L], which lack the carrier of `delay`."""
    device = search.device
    model = SourceModel(device, clouds=search.clouds, rough=search.rough)
    here, there = (_sites(directions, delay, device) for directions in (known, wanted))
    # Unit power, and one phase for both ears, whose microphones differ.
    sizes = np.sqrt(np.mean(np.abs(envelopes) ** 2, axis=0))
    scales = (sizes + 1e-30) * np.exp(1j * np.angle(envelopes.mean(axis=0)))
    values = torch.from_numpy(fold(envelopes / scales)).to(device)
    heard = bins_between(frequencies_hz, 1, 20e3) & (sizes.max(axis=0) > 1e-6 * sizes.max())
    count, threads = len(known), torch.get_num_threads()
    left_out, found = np.empty_like(envelopes), np.empty((len(wanted), *scales.shape), complex)

    def regress(ears: slice, bins: slice) -> None:
        torch.set_num_threads(1)  # OpenMP keeps this per thread
        rows, targets = (
            slice(ears.start * size, ears.stop * size) for size in (count, len(wanted))
        )
        middle = frequencies_hz[bins].mean(keepdims=True)
        estimates = _regress(
            model, middle, here.select(rows), values[rows, bins], there.select(targets), count
        )
        for result, estimate in zip((left_out, found), estimates, strict=True):
            by_ear = estimate.cpu().numpy().reshape(ears.stop - ears.start, len(result), -1)
            result[:, ears, bins] = by_ear.swapaxes(0, 1)

    groups = [slice(0, 2)] if count <= _MOST_WITH_BOTH_EARS else [slice(0, 1), slice(1, 2)]
    # Whole solves are shared out: threads that split small tensors stall on a busy machine.
    torch.set_num_threads(1)
    try:
        if heard.any():
            _learn(model, here, values[:, heard], frequencies_hz[heard], search.steps)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda job: regress(*job), product(groups, _blocks(frequencies_hz))))
    finally:
        torch.set_num_threads(threads)
    return ComplexEstimate(left_out * scales, found * scales)


def _sites(directions: Real, delay: Networks, device: torch.device) -> Sites:
    # On its own side of the head, an ear's delay is nearly that of a plane wave at a point.
    side = np.array([point for point in even_directions(400) if point[1] > 0])
    paths = []
    for ear, mirror in enumerate(([1, 1, 1], [1, -1, 1])):
        design, across = (
            np.column_stack([d, np.ones(len(d))]) for d in (side, directions * mirror)
        )
        plane = np.linalg.lstsq(design, delay(side * mirror)[:, ear].astype(float), rcond=None)[0]
        paths.append(SPEED_OF_SOUND * (delay(directions)[:, ear] - across @ plane))
    arrays = fold_directions(directions), np.repeat([-1.0, 1.0], len(directions)), np.hstack(paths)
    return Sites(*(torch.from_numpy(array).to(device) for array in arrays))


def _learn(
    model: SourceModel, sites: Sites, values: Tensor, frequencies_hz: Real, steps: int
) -> None:
    """Raise the marginal likelihood, of a few patches of the sphere and a few bins at a time."""
    rng, directions = np.random.default_rng(0), sites.directions.cpu().numpy()
    count = len(directions) // 2
    # The bass is drawn more often, as its knots lie closer together.
    edges = np.cumsum(np.maximum(frequencies_hz, 300) ** -0.5)
    moments = [(torch.zeros_like(p), torch.zeros_like(p)) for p in model.parameters]
    for step in range(steps):
        places = (np.arange(_PATCHES) + rng.random(_PATCHES)) / _PATCHES
        bins = np.searchsorted(edges, places * edges[-1])
        rows = torch.from_numpy(_patches(directions, rng)).to(values.device)
        matrix = covariance(model.terms(frequencies_hz[bins], sites.select(rows)))
        with torch.no_grad():
            inverse = torch.cholesky_inverse(torch.linalg.cholesky(matrix))
            weights = inverse @ values[rows, rows.new_tensor(bins)[:, None], None]
            slope = (inverse - weights * weights.mH) / rows.numel()
        gradients = torch.autograd.grad(matrix, model.parameters, slope, materialize_grads=True)
        size = _STEP_SIZE * min(1, 2 * (1 - step / steps))
        # Adam by hand, because `torch.optim` takes a second to import.
        with torch.no_grad():
            for parameter, gradient, (mean, square) in zip(
                model.parameters, gradients, moments, strict=True
            ):
                pulled = gradient + 2 * _CAUTION / count * parameter
                mean.lerp_(pulled, 0.2)
                square.lerp_(pulled**2, max(0.05, 1 / (step + 1)))
                parameter -= size * mean / (square.sqrt() + 1e-8)


def _patches(directions: Real, rng: np.random.Generator) -> Indices:
    """Folded rows [patches, N]: both ears' nearest to a random one, and some from anywhere."""
    count = len(directions) // 2
    size = min(_PATCH_DIRECTIONS, count)
    closeness = directions[rng.integers(2 * count, size=_PATCHES)] @ directions.T
    closeness += 3 * (rng.random(closeness.shape) < _STRAY_SHARE * size / count)
    nearest = np.argsort(-closeness.reshape(_PATCHES, 2, count))[..., :size]
    return np.asarray((nearest + np.array([[0], [count]])).reshape(_PATCHES, -1))


def _blocks(frequencies_hz: Real) -> list[slice]:
    """Runs of bins so close that they can share one covariance, and so one solve."""
    blocks, start = [], 0
    while start < len(frequencies_hz):
        lowest = frequencies_hz[start]
        limit = lowest + max(_BLOCK_SHARE * lowest, _LEAST_BLOCK_HZ)
        blocks.append(slice(start, start := int(np.searchsorted(frequencies_hz, limit))))
    return blocks


@torch.no_grad()
def _regress(
    model: SourceModel, frequency_hz: Real, known: Sites, values: Tensor, wanted: Sites, count: int
) -> tuple[Tensor, Tensor]:
    """`values` as the other directions predict them, and at the wanted sites.

    The rows are one ear's `count` directions, or both ears', which are then left out together.
    """
    terms = model.terms(frequency_hz, known)
    inverse = torch.cholesky_inverse(torch.linalg.cholesky(covariance(terms)[0]))
    weights = inverse @ values
    ears = torch.arange(len(values), device=values.device).reshape(-1, count).T
    errors = torch.linalg.solve(inverse[ears[:, :, None], ears[:, None]], weights[ears])
    dtype = torch.float32 if terms.noise.mean() > _NOISY else torch.float64
    everywhere = model.terms(frequency_hz, wanted)
    found = [
        covariance_times(
            everywhere.select(slice(start, start + _WANTED_AT_ONCE)), terms, weights, dtype
        )
        for start in range(0, len(wanted.ears), _WANTED_AT_ONCE)
    ]
    return values - errors.transpose(0, 1).flatten(0, 1), torch.cat(found)
