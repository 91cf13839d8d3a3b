"""What the networks minimise. Envelopes are a real and an imaginary tensor of one shape."""

from typing import NamedTuple

import torch
from torch import Tensor

from hrtf_trainer.training.networks import Derivatives

QUIET_POWER = 0.3  # of a typical bin; below it the complex error stops being relative
LEVEL_KNEE = 0.15  # nepers (1.3 dB), where Huber's loss turns from square to linear
NULL_DEPTH = 1e-3  # of the target's power; keeps the slope finite where the estimate is zero


def data_slopes(
    estimate: tuple[Tensor, Tensor],
    target: tuple[Tensor, Tensor],
    complex_weight: Tensor | float,
    level_weight: Tensor | float,
    tolerance: float,
) -> tuple[Tensor, Tensor]:
    """The derivative, by the estimate's two parts, of the loss at each point.

    With e = |û − u|² / (|u|² + 0.3) and t = `tolerance`, that loss is
    `complex_weight` 2 (√(1 + t e) − 1) / t + `level_weight` Huber(log |û/u|), with Huber's slope
    scaled to reach 1. The first term is e while that is small. Where the phase cannot be followed,
    as across a step in the delay, it grows more slowly, and so digs no notch.
    """
    (real, imaginary), (wanted_real, wanted_imaginary) = estimate, target
    wanted_power = torch.addcmul(wanted_real * wanted_real, wanted_imaginary, wanted_imaginary)
    power = torch.addcmul(real * real, imaginary, imaginary).add_(wanted_power, alpha=NULL_DEPTH)
    excess = (power / wanted_power).log_().clamp_(-2 * LEVEL_KNEE, 2 * LEVEL_KNEE)
    toward_target = (2 * complex_weight) / wanted_power.add_(QUIET_POWER)
    a, b = real - wanted_real, imaginary - wanted_imaginary
    toward_target.mul_(a.mul_(a).addcmul_(b, b).div_(wanted_power).mul_(tolerance).add_(1).rsqrt_())
    toward_zero = excess.div_(power).mul_(level_weight / (2 * LEVEL_KNEE)).add_(toward_target)
    return (
        torch.addcmul(toward_zero * real, toward_target, wanted_real, value=-1),
        torch.addcmul(toward_zero * imaginary, toward_target, wanted_imaginary, value=-1),
    )


class CarrierPhase(NamedTuple):
    """The three partial derivatives and the Laplacian of φ, for a carrier exp(−jφ)."""

    gradient: list[Tensor]
    laplacian: Tensor


def helmholtz_residual(
    real: Derivatives, imaginary: Derivatives, phase: CarrierPhase, wavenumber: Tensor
) -> tuple[Tensor, Tensor]:
    """(∇² + κ²) P for the whole field P = u exp(−jφ), divided by the carrier and by 1 + κ².

    Expanded, (∇² + κ²) P = [∇²u − 2j ∇φ·∇u − (j∇²φ + |∇φ|² − κ²) u] exp(−jφ).
    Lengths are in units of the sphere on which the networks' inputs lie.
    """

    def along_phase(gradient: list[Tensor]) -> Tensor:
        x, y, z = (a * b for a, b in zip(phase.gradient, gradient, strict=True))
        return x + y + z

    detuning = wavenumber**2 - along_phase(phase.gradient)
    turned_real = 2 * along_phase(real.gradient) + phase.laplacian * real.value
    turned_imaginary = 2 * along_phase(imaginary.gradient) + phase.laplacian * imaginary.value
    scale = 1 + wavenumber**2
    return (
        (real.laplacian + detuning * real.value + turned_imaginary) / scale,
        (imaginary.laplacian + detuning * imaginary.value - turned_real) / scale,
    )
