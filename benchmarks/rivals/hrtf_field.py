"""The HRTF field of Zhang, Wang and Duan: one sine network, and a short code for each ear.

It predicts levels only. To suit a CPU it has three layers of 256 units, where theirs has two of
2,048. A code is optimised under a Gaussian prior, where theirs is one gradient step from zero. The
settings were chosen on population subjects that training did not see.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from hrtf_trainer.acoustics.directions import mirrored, nearest
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.metrics import decibels, lsd_db
from hrtf_trainer.measurements.responses import Measurements

STEPS = 20_000  # about four minutes on one core
_CODE_SIZE, _WIDTH, _BATCH = 32, 256, 512
_FIRST_FREQUENCY = 4.0
_LEARNING_RATE, _CODE_PENALTY = 2e-3, 1e-2
_UNIT_DB = 10.0
_CODE_STEPS = 150
_VALIDATION_SUBJECTS = 4
_PRIOR_WEIGHTS = (1e-3, 4e-3, 1.5e-2, 6e-2, 0.25)


class HrtfField:
    """Trained on heads that share their bins; the last few only choose the prior's weight."""

    def __init__(self, population: Sequence[Measurements], steps: int = STEPS) -> None:
        self._validation = population[-_VALIDATION_SUBJECTS:]
        self._weights: dict[bytes, float] = {}
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            self._network, codes = _train(population[:-_VALIDATION_SUBJECTS], steps)
        self._mean_code = codes.mean(0)
        variances, axes = torch.linalg.eigh(codes.T.cov())
        self._code_axes = (axes * variances.clamp(min=0).sqrt()).T

    def __call__(self, known: Measurements, wanted: Real) -> Complex:
        """Spectra of zero phase."""
        key = known.directions.tobytes()
        if key not in self._weights:
            self._weights[key] = min(_PRIOR_WEIGHTS, key=lambda w: self.validation_lsd(known, w))
        return self._predict(known, wanted, self._weights[key])

    def validation_lsd(self, like: Measurements, prior_weight: float) -> float:
        """The mean over heads that training did not see, each known where `like` is."""
        errors = []
        for head in self._validation:
            known = head.select(nearest(head.directions, like.directions)[0])
            estimate = self._predict(known, head.directions, prior_weight)
            errors.append(lsd_db(estimate, head.spectra, head.frequencies_hz))
        return float(np.mean(errors))

    def _predict(self, known: Measurements, wanted: Real, prior_weight: float) -> Complex:
        whitened = torch.zeros(2, _CODE_SIZE, requires_grad=True)

        def levels_at(directions: Tensor) -> Tensor:
            codes = self._mean_code + whitened @ self._code_axes
            return self._network.forward(directions, codes.expand(len(directions), -1, -1))

        directions, levels = _as_left_ears(known.directions), _levels(known.spectra)
        optimiser = torch.optim.Adam([whitened], lr=0.1)
        for _ in range(_CODE_STEPS):
            optimiser.zero_grad()
            misfit = _distortion(levels_at(directions), levels).sum()
            torch.autograd.backward(misfit + prior_weight * whitened.square().sum())
            optimiser.step()
        result = levels_at(_as_left_ears(wanted)).detach().numpy()
        return np.asarray(10 ** (result * _UNIT_DB / 20), complex)


class _SineNetwork(nn.Module):
    def __init__(self, mean_levels: Tensor) -> None:
        super().__init__()
        sizes = [3 + _CODE_SIZE, _WIDTH, _WIDTH, _WIDTH]
        self._hidden = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))
        self._last = nn.Linear(_WIDTH, len(mean_levels))
        self._mean_levels = mean_levels
        for layer, inputs in zip(self._hidden, sizes, strict=False):
            assert isinstance(layer, nn.Linear)
            nn.init.normal_(layer.weight, std=inputs**-0.5)

    def forward(self, directions: Tensor, codes: Tensor) -> Tensor:
        values = torch.cat([directions * _FIRST_FREQUENCY * _CODE_SIZE**0.5, codes], dim=-1)
        for layer in self._hidden:
            values = torch.sin(layer(values))
        return self._mean_levels.add(self._last(values))


def _train(heads: Sequence[Measurements], steps: int) -> tuple[_SineNetwork, Tensor]:
    """The network, and a code for each ear of each head."""
    directions = torch.cat([_as_left_ears(head.directions) for head in heads]).flatten(0, 1)
    levels = torch.cat([_levels(head.spectra) for head in heads]).flatten(0, 1)
    pairs = torch.arange(2 * len(heads)).view(-1, 2)
    owners = pairs.repeat_interleave(torch.tensor([len(h.directions) for h in heads]), 0).flatten()
    network = _SineNetwork(levels.mean(0))
    codes = (0.01 * torch.randn(2 * len(heads), _CODE_SIZE)).requires_grad_()
    groups = [{"params": group} for group in (network.parameters(), [codes])]
    optimiser = torch.optim.Adam(groups, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, [_LEARNING_RATE, 3 * _LEARNING_RATE], total_steps=steps, pct_start=0.1
    )
    for _ in range(steps):
        rows = torch.randint(len(owners), (_BATCH,))
        optimiser.zero_grad()
        misfit = _distortion(network(directions[rows], codes[owners[rows]]), levels[rows]).mean()
        torch.autograd.backward(misfit + _CODE_PENALTY * codes.square().sum(1).mean())
        optimiser.step()
        schedule.step()
    return network.requires_grad_(False), codes.detach()


def _distortion(estimate: Tensor, levels: Tensor) -> Tensor:
    """The RMS error over the bins, as LSD takes it."""
    return ((estimate - levels).square().mean(-1) + 1e-8).sqrt()


def _as_left_ears(directions: Real) -> Tensor:
    """[N, 2, 3]: a right ear is a left one in the mirror."""
    return _tensor(np.stack([directions, mirrored(directions)], axis=1))


def _levels(spectra: Complex) -> Tensor:
    return _tensor(np.maximum(decibels(spectra), -80) / _UNIT_DB)


def _tensor(values: Real) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)
