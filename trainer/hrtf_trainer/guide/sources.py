"""A covariance whose clouds of sources give only solutions of the Helmholtz equation.

By reciprocity an HRTF is the field that ear, head and torso radiate. Far away that is
P(n) = ∫ q(x) exp(jk n·x) dx. If q is random, with its power in a Gaussian cloud of centre c and
shape S, then P has the covariance

    exp(jk (n − m)·c) · exp(−k² (n − m)ᵀ S (n − m) / 2)

A factor exp(v·n) hides a cloud from some sides; it is the same as a complex centre. Two Matérn
terms and noise stand for what is no head: the rig, and a listener who moves.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND
from hrtf_trainer.arrays import Real

# Where learning starts. Metres from the left ear: centre, widths, and then the power in nepers.
STARTING_CLOUDS = (
    ((0, 0, 0), (0.01, 0.01, 0.01), 0),  # pinna
    ((0, -0.08, 0), (0.05, 0.05, 0.05), -3),  # head
    ((0, 0.04, -0.16), (0.04, 0.05, 0.03), -4),  # near shoulder
    ((0, -0.08, -0.25), (0.08, 0.12, 0.12), -5),  # torso
)
_MATERNS = ((1.0, -2), (0.25, -5))  # length in chords, and power
_NOISE_POWER = -7
_LEAST_NOISE = 1e-9  # of the variance, which keeps a factorisation in float64 possible
_KNOTS, _TOP_HZ = 8, 22000
_NEGLIGIBLE_EXPONENT = -30  # below it lie denormal numbers, which are slow


class Sites(NamedTuple):
    """Folded places on the sphere, each [..., N] or [..., N, 3].

    Attributes:
        ears: −1 for the left ear, and 1 for the right.
        paths_metres: the carrier's delay as a length, less that of a plane wave at the ear.
    """

    directions: Tensor
    ears: Tensor
    paths_metres: Tensor

    def select(self, rows: Tensor | slice) -> "Sites":
        return Sites(*(values[rows] for values in self))


class Terms(NamedTuple):
    """A covariance's ingredients at N sites and B frequencies, for C clouds and R rough terms.

    Attributes:
        waves: [B, C, N], complex.
        sizes: [B, R, N].
        cloud_places, rough_places: [B, C or R, N, 4], scaled so that their distances decorrelate.
        noise: [B, N].
    """

    waves: Tensor
    cloud_places: Tensor
    sizes: Tensor
    rough_places: Tensor
    noise: Tensor

    def select(self, sites: slice) -> "Terms":
        by_term = [values[:, :, sites] for values in self[:-1]]
        return Terms._make([*by_term, self.noise[:, sites]])


class SourceModel:
    """Clouds that are the same at all frequencies, with powers that change slowly.

    Every parameter starts at zero, and is scaled so that 1 is an ordinary departure.
    """

    def __init__(self, device: torch.device, *, clouds: bool = True, rough: bool = True) -> None:
        def constant(values: object, *shape: int) -> Tensor:
            return torch.tensor(values, dtype=torch.float64, device=device).reshape(shape)

        def learnt(*shape: int) -> Tensor:
            self.parameters.append(constant(np.zeros(shape), *shape).requires_grad_())
            return self.parameters[-1]

        starts, materns = STARTING_CLOUDS if clouds else (), _MATERNS if rough else ()
        count, terms = len(starts), len(starts) + len(materns)
        self.parameters: list[Tensor] = []
        self._centres = constant([start[0] for start in starts], count, 3)
        self._widths = constant([start[1] for start in starts], count, 3)
        self._lengths = constant([start[0] for start in materns], len(materns), 1)
        self._powers = constant([start[-1] for start in (*starts, *materns)] + [_NOISE_POWER], -1)
        self._moves, self._asymmetries = learnt(count, 3), learnt(count, 3)
        self._shears = learnt(count, 3, 3)
        # Row 0 holds at all frequencies, and each other row near its knot.
        self._loudness = learnt(1 + _KNOTS, terms + 1, 4)  # power, and v
        self._stretches = learnt(1 + _KNOTS, terms, 4)  # x, y, z, and from ear to ear

    def centres_metres(self) -> Tensor:
        """[C, 3], from the left ear."""
        return self._centres + self._moves * self._strides()

    def terms(self, frequencies_hz: Real, sites: Sites) -> Terms:
        """At `sites` [B, N], or [N] for all B frequencies alike."""
        count, directions = len(self._centres), sites.directions.unsqueeze(-3)
        ears = sites.ears.unsqueeze(-2)
        knots = directions.new_tensor(_knot_weights(frequencies_hz))
        k = directions.new_tensor(2 * np.pi * frequencies_hz / SPEED_OF_SOUND)[:, None, None]

        loudness = torch.tensordot(knots, self._loudness, 1)
        toward = loudness[..., 1:] @ sites.directions.mT
        sizes = torch.exp(self._powers[:, None] / 2 + loudness[..., :1] + toward / 2)
        asymmetry = 0.2 * self._asymmetries * self._strides() @ sites.directions.mT
        paths = self.centres_metres() @ sites.directions.mT + ears * asymmetry
        waves = torch.polar(sizes[:, :count], k * (paths + sites.paths_metres.unsqueeze(-2)))

        # A cloud's shape is mostly the head's own, so frequency has less say in it.
        stretches = torch.tensordot(knots[:, 1:], self._stretches[1:], 1)
        firmness = stretches.new_ones(stretches.shape[1:])
        firmness[:count, :3] = 0.25
        stretches = torch.exp((self._stretches[0] + firmness * stretches) / 2)[:, :, None]
        identity = torch.eye(3, dtype=k.dtype, device=k.device)
        sheared = directions @ (identity + 0.3 * self._shears * (1 - identity))
        cloud = sheared * (k * self._widths)[:, :, None] * stretches[:, :count, :, :3]
        rough = directions * (3**0.5 / self._lengths[:, None]) * stretches[:, count:, :, :3]
        apart = 0.4 * ears[..., None] * stretches[..., 3:] ** 2
        return Terms(
            waves=waves,
            cloud_places=torch.cat([cloud, apart[:, :count]], dim=-1),
            sizes=sizes[:, count:-1],
            rough_places=torch.cat([rough, apart[:, count:]], dim=-1),
            noise=sizes[:, -1] ** 2 + _LEAST_NOISE * (1 + (sizes**2).sum(1)),
        )

    def _strides(self) -> Tensor:
        return 0.7 * self._widths.mean(1, keepdim=True).clamp(max=0.04)


def covariance(terms: Terms) -> Tensor:
    """[B, N, N] of the envelopes, with noise."""
    real, imaginary = torch.diag_embed(terms.noise), terms.noise.new_zeros(())
    for places, size in zip(terms.rough_places.unbind(1), terms.sizes.unbind(1), strict=True):
        real = torch.addcmul(real, _matern(places, places), size[:, :, None] * size[:, None])
    for places, wave in zip(terms.cloud_places.unbind(1), terms.waves.unbind(1), strict=True):
        shape, parts = _gaussian(places, places), torch.view_as_real(wave)
        real = torch.addcmul(real, shape, parts @ parts.mT)
        imaginary = torch.addcmul(imaginary, shape, parts @ torch.view_as_real(1j * wave).mT)
    return torch.complex(real, imaginary.expand_as(real))


def covariance_times(wanted: Terms, known: Terms, weights: Tensor, dtype: torch.dtype) -> Tensor:
    """[N, K]: the covariance between two sets of sites at one frequency, times `weights` [M, K].

    It is never formed, and its real factors are computed in `dtype`.
    """
    kinds = (
        (_gaussian, wanted.cloud_places, known.cloud_places, wanted.waves, known.waves),
        (_matern, wanted.rough_places, known.rough_places, wanted.sizes, known.sizes),
    )
    total = weights.new_zeros((wanted.noise.shape[1], weights.shape[1]))
    for shape, *arrays in kinds:
        for there, here, outer, inner in zip(*(array[0] for array in arrays), strict=True):
            parts = torch.view_as_real((inner.conj()[:, None] * weights).contiguous()).flatten(1)
            summed = shape(there.to(dtype), here.to(dtype)) @ parts.to(dtype)
            total += outer[:, None] * torch.complex(summed[:, 0::2], summed[:, 1::2])
    return total


def _knot_weights(frequencies_hz: Real) -> Real:
    """[B, 1 + knots]. The knots lie closer together in the bass."""
    places = np.sqrt(np.minimum(frequencies_hz / _TOP_HZ, 1)) * (_KNOTS - 1)
    near = np.maximum(1 - np.abs(places[:, None] - np.arange(_KNOTS)), 0)
    return np.column_stack([np.ones(len(near)), near])


def _squared_distances(first: Tensor, second: Tensor, factor: float) -> Tensor:
    """Times `factor`, as one matrix product."""
    a, b = ((points**2).sum(-1, keepdim=True) for points in (first, second))
    rows = factor * torch.cat([-2 * first, a, torch.ones_like(a)], dim=-1)
    return rows @ torch.cat([second, torch.ones_like(b), b], dim=-1).mT


def _gaussian(first: Tensor, second: Tensor) -> Tensor:
    return _squared_distances(first, second, -0.5).clamp(min=_NEGLIGIBLE_EXPONENT).exp()


def _matern(first: Tensor, second: Tensor) -> Tensor:
    distances = _squared_distances(first, second, 1).clamp(1e-14, _NEGLIGIBLE_EXPONENT**2).sqrt()
    decay = torch.exp(-distances)
    return torch.addcmul(decay, decay, distances)
