"""Rounding networks to half precision so that the errors cancel.

A layer's inputs all follow from one direction, so they are far from independent, and weights
that are yet to be rounded can make up for those that have been.
"""

import numpy as np

from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import InputError

_DIRECTIONS = 1000
_DAMPING = 1e-5
_NETWORKS_AT_ONCE = 64


def to_half(values: Real) -> Real:
    """The nearest float16, but never a subnormal one: some processors are slow with those."""
    limits = np.finfo(np.float16)
    if not np.abs(values).max() <= limits.max:
        raise InputError("a weight is too large for half precision; pack without --half")
    return np.where(np.abs(values) < limits.smallest_normal, 0, values).astype(np.float16)


def rounded_layers(layers: list[Real]) -> list[Real]:
    """Each layer is [G, 1 + inputs, outputs]: the bias, then the weights."""
    starts = range(0, len(layers[0]), _NETWORKS_AT_ONCE)
    parts = [_rounded([layer[at : at + _NETWORKS_AT_ONCE] for layer in layers]) for at in starts]
    return [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]


def _rounded(layers: list[Real]) -> list[Real]:
    exact = inputs = _with_ones(even_directions(_DIRECTIONS)[None])
    done = []
    for layer in layers:
        wanted = exact @ layer
        done.append(_rounded_layer(layer, inputs, wanted))
        exact, inputs = _with_ones(np.tanh(wanted)), _with_ones(np.tanh(inputs @ done[-1]))
    return done


def _rounded_layer(layer: Real, inputs: Real, wanted: Real) -> Real:
    """Weights near `layer` with which `inputs`, from rounded layers, give what is `wanted`."""
    across = inputs.transpose(0, 2, 1) / _DIRECTIONS
    inverse = np.linalg.inv(across @ inputs + _DAMPING * np.eye(inputs.shape[2]))
    weights = layer + inverse @ (across @ (wanted - inputs @ layer))
    factor = np.linalg.cholesky(inverse)
    for row in range(weights.shape[1]):
        nearest = to_half(weights[:, row])
        shares = factor[:, row:, row] / factor[:, row, row, None]
        weights[:, row:] -= shares[:, :, None] * (weights[:, row] - nearest)[:, None]
        weights[:, row] = nearest
    return np.asarray(weights, np.float32)


def _with_ones(values: Real) -> Real:
    return np.pad(values, [(0, 0), (0, 0), (1, 0)], constant_values=1)
