"""Many small tanh networks as slices of batched tensors.

A layer is one tensor [G, inputs + 1, outputs], whose last row is the bias. Points run along
the last axis of all values, since narrow layers would otherwise not vectorise.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hrtf_trainer.model.field import Networks

Layers = list[Tensor]


class Derivatives(NamedTuple):
    """A function's value, three partial derivatives and Laplacian, each [G, K, N]."""

    value: Tensor
    gradient: list[Tensor]
    laplacian: Tensor


def xavier_layers(count: int, sizes: list[int], rng: np.random.Generator) -> Layers:
    """Xavier-normal weights and zero biases, drawn on the host so that all devices agree."""
    layers = []
    for inputs, outputs in pairwise(sizes):
        layer = rng.normal(0, np.sqrt(2 / (inputs + outputs)), (count, inputs + 1, outputs))
        layer[:, -1] = 0
        layers.append(torch.from_numpy(layer.astype(np.float32)))
    return layers


def forward(layers: Layers, points: Tensor) -> list[Tensor]:
    """Every layer's input [G, size, N] and, last, the output [G, K, N], for `points` [G, N, 3]."""
    values, minus_one = [points.mT.contiguous()], points.new_full((), -1)
    for layer in layers[:-1]:
        # tanh z = 2σ(2z) − 1, and torch's sigmoid is several times as fast as its tanh.
        hidden = _affine(layer, values[-1], 2).sigmoid_()
        values.append(torch.add(minus_one, hidden, alpha=2, out=hidden))
    return [*values, _affine(layers[-1], values[-1])]


def backward(layers: Layers, values: list[Tensor], output_slope: Tensor) -> list[Tensor]:
    """The loss's slope at every layer's weighted sum, from `forward`'s values."""
    slopes = [output_slope]
    for layer, hidden in zip(layers[:0:-1], values[-2:0:-1], strict=True):
        weight = layer[:, :-1]
        slope = weight * slopes[0] if weight.shape[2] == 1 else weight @ slopes[0]
        slopes.insert(0, torch.ops.aten.tanh_backward.grad_input(slope, hidden, grad_input=slope))
    return slopes


def layer_gradient(inputs: Tensor, slope: Tensor) -> Tensor:
    return torch.cat([inputs @ slope.mT, slope.sum(2)[:, None]], dim=1)


def with_derivatives(layers: Layers, points: Tensor) -> Derivatives:
    """Value, gradient and Laplacian in one pass, so that training needs no double backward.

    With h = tanh z and s = 1 − h²: ∇h = s ∇z and ∇²h = s (∇²z − 2h |∇z|²).
    """
    first = layers[0].mT
    z = torch.baddbmm(first[..., 3:], first[..., :3], points.mT)
    gradient = list(torch.split(first[..., :3], 1, dim=2))
    laplacian = z.new_zeros(())
    for layer in layers[1:]:
        weight, bias = layer[:, :-1].mT, layer[:, -1:].mT
        h = 2 * torch.sigmoid(2 * z) - 1
        s = 1 - h * h
        x, y, up = gradient
        steepness = torch.addcmul(torch.addcmul(x * x, y, y), up, up)
        laplacian = weight @ (s * torch.addcmul(laplacian, h, steepness, value=-2))
        gradient = [weight @ (s * part) for part in gradient]
        z = torch.baddbmm(bias, weight, h)
    return Derivatives(z, gradient, laplacian)


def to_arrays(layers: Layers) -> Networks:
    arrays = [layer.detach().cpu().numpy() for layer in layers]
    return Networks(
        weights=tuple(array[:, :-1].copy() for array in arrays),
        biases=tuple(array[:, -1].copy() for array in arrays),
    )


def from_arrays(networks: Networks) -> Layers:
    return [
        torch.from_numpy(np.concatenate([weight, bias[:, None]], axis=1))
        for weight, bias in zip(networks.weights, networks.biases, strict=True)
    ]


def _affine(layer: Tensor, inputs: Tensor, scale: float = 1) -> Tensor:
    return torch.baddbmm(layer[:, -1:].mT, layer[:, :-1].mT, inputs, beta=scale, alpha=scale)
