"""Fitted weights as plain arrays, and the definition of what they compute."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.arrays import Complex, Real

_DIRECTIONS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class Networks:
    """G networks of one shape: 3 inputs, tanh hidden layers, K linear outputs.

    Attributes:
        weights: per layer, float32 [G, inputs, outputs].
        biases: per layer, float32 [G, outputs].
    """

    weights: tuple[Real, ...]
    biases: tuple[Real, ...]

    @classmethod
    def single(cls, weights: Sequence[Real], biases: Sequence[Real]) -> "Networks":
        """One network, from arrays without the G axis."""
        return cls(*(tuple(a[None].astype(np.float32) for a in part) for part in (weights, biases)))

    @property
    def count(self) -> int:
        return len(self.weights[0])

    @property
    def parameter_count(self) -> int:
        return sum(array.size for array in self.weights + self.biases)

    def __call__(self, points: Real) -> Real:
        """[N, 3] to [N, G * K]."""
        values: Real = points.astype(np.float32)
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True)):
            values = (np.tanh(values) if layer else values) @ weight + bias[:, None]
        return values.transpose(1, 0, 2).reshape(len(points), -1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Field:
    """An HRTF for every direction: a slow envelope times the carrier of a delay.

    Attributes:
        frequencies_hz: [L].
        sample_rate, taps: set where the bins are a whole ``rfft``, otherwise both None.
        delay: one network with two outputs, each ear's delay in seconds.
        lead_seconds: where a response starts once its delay is taken out. Whole samples.
        bands: the envelope. In a bank each band covers the next run of bins with one-output
            networks, ordered (half: left, right; ear; bin; real, imaginary). Bands have one
            depth but may differ in width. A compact field has one band of one network, whose
            outputs are ordered (ear; bin; real, imaginary).
        blend_width: a bank's halves are mixed where |y| is below this.
    """

    frequencies_hz: Real
    sample_rate: float | None
    taps: int | None
    delay: Networks
    lead_seconds: float
    bands: tuple[Networks, ...]
    blend_width: float

    @property
    def network_count(self) -> int:
        return sum(band.count for band in self.bands)

    @property
    def compact(self) -> bool:
        return self.network_count == 1

    def delays_seconds(self, directions: Real) -> Real:
        """[N, 2] for unit `directions` [N, 3]."""
        return self.delay(directions)

    def spectra(self, directions: Real, *, split_delay: bool = False) -> Complex:
        """[N, 2, L] for unit `directions` [N, 3]; with `split_delay`, less the delay."""
        real = real_bins(self.frequencies_hz, self.taps)
        starts = range(0, len(directions), _DIRECTIONS_AT_ONCE)
        spectra = np.concatenate(
            [self._envelopes(directions[start : start + _DIRECTIONS_AT_ONCE]) for start in starts]
        )
        spectra.imag[..., real] = 0
        seconds = np.full((len(directions), 2), self.lead_seconds)
        if not split_delay:
            seconds += self.delays_seconds(directions)
        spectra = spectra * carrier(seconds, self.frequencies_hz)
        spectra.imag[..., real] = 0
        return spectra

    def _envelopes(self, directions: Real) -> Complex:
        count = len(directions)
        if self.compact:
            parts = self.bands[0](directions).reshape(count, 2, -1, 2)
        else:
            halves = np.concatenate(
                [band(directions).reshape(count, 2, 2, -1, 2) for band in self.bands], axis=3
            )
            left = left_share(directions[:, 1], self.blend_width)[:, None, None, None]
            parts = left * halves[:, 0] + (1 - left) * halves[:, 1]
        return np.asarray(parts[..., 0] + 1j * parts[..., 1])


def left_share(y: Real, blend_width: float) -> Real:
    """The left half's weight: a smoothstep from 0 at y = -blend_width to 1 at +blend_width."""
    ramp = np.clip(0.5 + y / (2 * blend_width), 0, 1)
    return np.asarray(ramp * ramp * (3 - 2 * ramp))


def real_bins(frequencies_hz: Real, taps: int | None) -> list[int]:
    """The bins where a real filter's spectrum is real: DC and Nyquist, where present."""
    dc = [0] if frequencies_hz[0] == 0 else []
    nyquist = [taps // 2] if taps is not None and taps % 2 == 0 else []
    return dc + nyquist
