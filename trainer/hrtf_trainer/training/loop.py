"""Fitting the envelope networks to their targets. Nothing here waits for the device."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hrtf_trainer.arrays import Mask, Real
from hrtf_trainer.model.field import Networks
from hrtf_trainer.progress import Progress, Tally
from hrtf_trainer.training.batches import stratified_batches
from hrtf_trainer.training.devices import on_device, run_side_by_side
from hrtf_trainer.training.helmholtz import DelaySlopes, PhysicsTerm
from hrtf_trainer.training.kfac import KroneckerDescent
from hrtf_trainer.training.layouts import Part, as_bands, interleaved, parts_of
from hrtf_trainer.training.losses import data_slopes
from hrtf_trainer.training.networks import Layers, backward, forward, layer_gradient, to_arrays
from hrtf_trainer.training.recipe import Recipe
from hrtf_trainer.training.targets import Targets

# More would leave a second core idle; fewer, wait for Python's interpreter lock.
_CPU_BINS_AT_ONCE = 18
_GPU_BINS_AT_ONCE = 4096
_DISTINCT_BATCHES = 4096
_CURVATURE_EVERY, _FIRST_STEPS = 25, 8
_PHYSICS_EVERY, _PHYSICS_BATCH = 16, 16
_TOLERANCE = 30
_FOLLOWER_STEP = 0.5  # of the usual size
_WARM_UP, _LEVEL_RAMP = 0.02, 0.3  # shares of the steps


@dataclass(frozen=True, eq=False, kw_only=True)
class Task:
    """What all parts share. `is_real` [L] marks DC and Nyquist."""

    targets: Targets
    frequencies_hz: Real
    is_real: Mask
    delay_slopes: DelaySlopes
    recipe: Recipe


def train(
    task: Task, seed: int, device: torch.device, threads: int, progress: Progress | None
) -> tuple[Networks, ...]:
    """The bands of a `Field`."""
    on_cpu = device.type == "cpu"
    at_once = _CPU_BINS_AT_ONCE if on_cpu else _GPU_BINS_AT_ONCE
    parts = parts_of(task.recipe, at_once)
    trained: dict[Part, Networks] = {}

    def job(index: int, part: Part) -> Iterator[int]:
        rng, layers, links = np.random.default_rng([seed, index]), None, []
        for link in part.links():
            training = PartTraining(task, link, rng, device, layers)
            for step in range(training.steps):
                training.step(step)
                yield len(link.bins)
            layers = training.layers
            links.append(training.networks())
        trained[part] = interleaved(links)

    firsts = sum(len(part.links()[0].bins) for part in parts)
    followers = len(task.frequencies_hz) - firsts
    tally = Tally(firsts * task.recipe.steps + followers * task.recipe.follower_steps, progress)
    # The narrow, quick parts go last, so that threads finish together.
    order = sorted(enumerate(parts), key=lambda pair: -pair[1].hidden[0])
    jobs = [job(index, part) for index, part in order]
    run_side_by_side(jobs, threads if on_cpu else 1, tally.advance)
    return as_bands([trained[part] for part in parts])


class PartTraining:
    """One part's networks, targets and optimiser, all on the device."""

    def __init__(
        self,
        task: Task,
        part: Part,
        rng: np.random.Generator,
        device: torch.device,
        below: Layers | None = None,
    ) -> None:
        """`below` is the trained networks of the bins just below the part's, to start from."""
        recipe, targets = task.recipe, task.targets
        self._fresh = below is None
        self._step_size = recipe.step_size * (1 if self._fresh else _FOLLOWER_STEP)
        self.steps = recipe.steps if self._fresh else recipe.follower_steps
        shares = part.coverage(targets.directions) * targets.shares
        shares[~shares.any(axis=1)] = targets.shares  # a half with no data follows the other
        envelopes = targets.envelopes[..., part.bins]
        levels = np.log(np.abs(envelopes))
        # [regions, ear, bin]: dividing by the geometric mean lets one setting serve every bin.
        self._scales = np.exp(np.tensordot(shares / shares.sum(1, keepdims=True), levels, 1))
        count = min(self.steps, _DISTINCT_BATCHES)
        rows = [stratified_batches(targets.directions, s, count, recipe.batch, rng) for s in shares]
        is_real = task.is_real[part.bins]

        self._part, self._recipe = part, recipe
        self._rows = torch.from_numpy(np.stack(rows, axis=1)).to(device)
        self._directions = on_device(targets.directions, device)
        self._targets = on_device(np.stack([envelopes.real, envelopes.imag], axis=-1), device)
        self._gains = on_device(1 / self._scales[..., None, None], device)
        self._complex_weights = on_device(recipe.complex_weights[part.bins, None], device)
        # A real bin may pass through zero, where a level means nothing.
        self._level_weights = on_device(recipe.level_weight * ~is_real[:, None], device)
        start = part.start(rng) if below is None else part.continued(below)
        self.layers = [layer.to(device) for layer in start]
        self._optimiser = KroneckerDescent(self.layers)
        weights = recipe.physics_weights[part.bins] * ~is_real
        self._physics = None
        if weights.any():
            frequencies, batch = task.frequencies_hz[part.bins], _PHYSICS_BATCH
            self._physics = PhysicsTerm(
                part, task.delay_slopes, frequencies, weights, batch, rng, device
            )

    @torch.no_grad()
    def step(self, step: int) -> None:
        recipe, elapsed = self._recipe, (step + 0.5) / self.steps
        rows = self._rows[step % len(self._rows)]
        values = forward(self.layers, self._part.per_network(self._directions[rows]))
        slopes = backward(self.layers, values, self._output_slope(values[-1], rows, elapsed))
        gradients = list(map(layer_gradient, values, slopes))
        if self._physics and step % _PHYSICS_EVERY == 0:
            physics = self._physics.gradients(self.layers, step // _PHYSICS_EVERY)
            for gradient, more in zip(gradients, physics, strict=True):
                gradient.add_(more, alpha=_PHYSICS_EVERY * recipe.batch)
        if step < (_FIRST_STEPS if self._fresh else 2) or step % _CURVATURE_EVERY == 0:
            self._optimiser.observe(values[:-1], slopes)
        self._optimiser.step(gradients, self._step_size * min(elapsed / _WARM_UP, 1 - elapsed))

    def networks(self) -> Networks:
        """On the host, giving envelopes at their own level."""
        *hidden, last = (layer.cpu() for layer in self.layers)
        scales = np.repeat(self._scales.ravel(), 2).reshape(len(last), 1, -1)
        return to_arrays([*hidden, last * on_device(scales, last.device)])

    def _output_slope(self, outputs: Tensor, rows: Tensor, elapsed: float) -> Tensor:
        estimate = self._part.by_bin(outputs)
        target = self._targets[rows].movedim(1, -1).contiguous().mul_(self._gains)
        # The level alone has false minima, so the phase is given a head start.
        ramp = min(elapsed / _LEVEL_RAMP, 1) if self._fresh else 1
        level_weights = self._level_weights * ramp
        slopes = data_slopes(
            (estimate[..., 0, :], estimate[..., 1, :]),
            (target[..., 0, :], target[..., 1, :]),
            self._complex_weights,
            level_weights,
            ramp * _TOLERANCE,
        )
        return torch.stack(slopes, dim=3).reshape(outputs.shape)
