"""The Helmholtz term's gradient, at fresh points all over the sphere."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND, even_directions
from hrtf_trainer.arrays import Real
from hrtf_trainer.model.field import Networks
from hrtf_trainer.training.batches import stratified_batches
from hrtf_trainer.training.devices import on_device
from hrtf_trainer.training.layouts import Part
from hrtf_trainer.training.losses import CarrierPhase, helmholtz_residual
from hrtf_trainer.training.networks import Derivatives, Layers, with_derivatives
from hrtf_trainer.training.recipe import published_radius_metres

_POINTS = 2048
_BATCHES = 256
_SPACING = 0.03  # of the finite differences; float32 delays leave no room for less


@dataclass(frozen=True, eq=False)
class DelaySlopes:
    """How each ear's delay varies around some points on the unit sphere.

    Off the sphere, the delay's departure from its mean grows in proportion to the radius. That
    continuation makes the carrier of a plane wave an exact solution.

    Attributes:
        points: [P, 3].
        derivatives: [P, ear, 4] in seconds: by x, y and z, then the Laplacian.
    """

    points: Real
    derivatives: Real


def delay_slopes(delay: Networks) -> DelaySlopes:
    points = even_directions(_POINTS)
    mean = delay(points).mean(axis=0)

    def continued(places: Real) -> Real:
        radii = np.linalg.norm(places, axis=1, keepdims=True)
        return np.asarray(radii * (delay(places / radii) - mean))

    ahead, behind = (
        np.stack([continued(points + step) for step in sign * _SPACING * np.eye(3)], axis=-1)
        for sign in (1, -1)
    )
    laplacian = ((ahead + behind).sum(-1) - 6 * continued(points)) / _SPACING**2
    return DelaySlopes(points, np.dstack([(ahead - behind) / (2 * _SPACING), laplacian]))


class PhysicsTerm:
    """The mean of `weights` [bins] × log(1 + |residual|²) for one part.

    The plain square would let a few steep spots swamp the gradient, and that noise makes more.
    """

    def __init__(
        self,
        part: Part,
        slopes: DelaySlopes,
        frequencies_hz: Real,
        weights: Real,
        batch: int,
        rng: np.random.Generator,
        device: torch.device,
    ) -> None:
        rows = [
            stratified_batches(slopes.points, shares, _BATCHES, batch, rng)
            for shares in part.coverage(slopes.points)
        ]
        omega = 2 * np.pi * frequencies_hz
        wavenumber = omega / SPEED_OF_SOUND * published_radius_metres(frequencies_hz)
        self._part = part
        self._rows = torch.from_numpy(np.stack(rows, axis=1)).to(device)
        self._points = on_device(slopes.points, device)
        self._derivatives = on_device(slopes.derivatives, device)
        self._omega = on_device(omega[:, None], device)
        self._wavenumber = on_device(wavenumber[:, None], device)
        self._weights = on_device(weights[:, None] / batch, device)

    def gradients(self, layers: Layers, turn: int) -> tuple[Tensor, ...]:
        with torch.enable_grad():
            leaves = [layer.detach().requires_grad_() for layer in layers]
            return torch.autograd.grad(self.loss(leaves, turn), leaves)

    def loss(self, layers: Layers, turn: int) -> Tensor:
        """At the points of this `turn`."""
        rows = self._rows[turn % _BATCHES]
        # [4, regions, ear, bin, N]
        *gradient, laplacian = (
            self._derivatives[rows].permute(3, 0, 2, 1)[..., None, :] * self._omega
        )
        found = with_derivatives(layers, self._part.per_network(self._points[rows]))
        parts = [
            self._part.by_bin(values).unbind(3)
            for values in (found.value, *found.gradient, found.laplacian)
        ]
        real, imaginary = (Derivatives(p[0], list(p[1:4]), p[4]) for p in zip(*parts, strict=True))
        a, b = helmholtz_residual(
            real, imaginary, CarrierPhase(gradient, laplacian), self._wavenumber
        )
        return (self._weights * torch.log1p(a * a + b * b)).sum()
