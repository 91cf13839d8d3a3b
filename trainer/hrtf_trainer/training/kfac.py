"""A Kronecker-factored optimiser for batches of small networks."""

import torch
from torch import Tensor

from hrtf_trainer.training.networks import Layers

_MOMENTUM = 0.9
_MEMORY = 0.7  # of the curvature, from one look at it to the next
_DAMPING = 5e-3
_TINY = 1e-20


class KroneckerDescent:
    """Momentum descent, whitened by the covariances of each layer's inputs and slopes.

    This is K-FAC (Martens and Grosse, 2015) with the empirical slopes, and with each layer's step
    scaled to a given RMS. The matrices are as small as the layers, so it costs little more than
    Adam and needs a fraction of the steps. Every network keeps its own state.
    """

    def __init__(self, layers: Layers) -> None:
        self._layers = layers
        self._momenta = [torch.zeros_like(layer) for layer in layers]
        self._covariances: list[Tensor] = []
        self._inverses: list[Tensor] = []

    def observe(self, inputs: list[Tensor], slopes: list[Tensor]) -> None:
        """Refresh the curvature from every layer's `inputs` and `slopes`, [G, size, N]."""
        with_bias = [torch.cat([x, torch.ones_like(x[:, :1])], dim=1) for x in inputs]
        # The outputs are normalised and may be thousands, so they are left unwhitened.
        seen = [_unit_trace(x @ x.mT) for x in with_bias + slopes[:-1]]
        before = self._covariances or seen
        self._covariances = [new.lerp(old, _MEMORY) for new, old in zip(seen, before, strict=True)]
        self._inverses = [_damped_inverse(covariance) for covariance in self._covariances]

    def step(self, gradients: list[Tensor], size: float) -> None:
        depth = len(self._layers)
        for index, (layer, momentum) in enumerate(zip(self._layers, self._momenta, strict=True)):
            torch.add(gradients[index], momentum, alpha=_MOMENTUM, out=momentum)
            change = self._inverses[index] @ momentum
            if index < depth - 1:
                change = change @ self._inverses[depth + index]
            length = torch.linalg.vector_norm(change, dim=(1, 2), keepdim=True).add_(_TINY)
            layer.addcdiv_(change, length, value=-size * (layer.numel() / len(layer)) ** 0.5)


def _unit_trace(matrices: Tensor) -> Tensor:
    """Scaled so that the diagonal's mean is 1."""
    return matrices / (matrices.diagonal(dim1=1, dim2=2).mean(1)[:, None, None] + _TINY)


def _damped_inverse(matrices: Tensor) -> Tensor:
    identity = torch.eye(matrices.shape[-1], device=matrices.device)
    # inv_ex does not wait for the device to report errors, and damping rules them out.
    inverse: Tensor = torch.linalg.inv_ex(matrices + _DAMPING * identity).inverse
    return inverse.contiguous()
