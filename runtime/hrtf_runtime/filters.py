"""A model's filters at the audio's rate, in the two forms that the renderer needs.

Parts, complex [..., 2, L + 1], are each ear's delay-free spectrum followed by its delay in
seconds. Unlike whole filters, they can be interpolated without making a comb.
"""

from typing import NamedTuple

import numpy as np

from hrtf_runtime.arrays import Complex, Indices, Real
from hrtf_runtime.carrier import Carrier
from hrtf_runtime.contract import time_base
from hrtf_runtime.model import HrtfModel, graph_of
from hrtf_runtime.resampling import fast_length, resampling_matrix

_HIGHEST_AUDIBLE_HZ = 20e3


class Tier(NamedTuple):
    """Some sources, and whole filters [len(rows), 2, F] through each of which they all go."""

    rows: Indices
    terms: list[Complex]


class Filters:
    """Makes filters for overlap-save convolution of up to `frames` frames at a time."""

    def __init__(self, model: HrtfModel, sample_rate: float, sources: int, frames: int) -> None:
        model_rate, self.taps = time_base(model.info)
        self.latency_samples = 0
        self._graph = graph_of(model)
        self._resampler: Real | None = None
        if sample_rate != model_rate:
            self._resampler, self.latency_samples = resampling_matrix(
                self.taps, model_rate, sample_rate
            )
            self.taps = self._resampler.shape[1]
        self.fft_size = fast_length(self.taps + frames - 1)
        self._responses = np.zeros((sources, 2, self.fft_size), np.float32)
        self._products = np.empty((sources, 2, self.fft_size // 2 + 1), np.complex64)
        self._carrier = Carrier(np.fft.rfftfreq(self.taps, 1 / sample_rate), self.taps)
        self._top_hz = min(model_rate / 2, sample_rate / 2, _HIGHEST_AUDIBLE_HZ)

    def parts(self, directions: Real, metres: Real | None = None) -> Complex:
        """For unit `directions` [..., 3] at `metres` [...] or as measured, from one query."""
        flat = None if metres is None else metres.ravel()
        outputs, delays = self._graph.run(directions.reshape(-1, 3), flat)
        if self._resampler is None:
            spectra = self._graph.spectra(outputs, delays, split_delay=True)
        else:
            responses = self._graph.responses(outputs, delays, split_delay=False)
            # One small product for each direction. A single large one would wake BLAS's
            # threads, which spin.
            whole = _scaled_rfft(responses @ self._resampler)
            whole *= self.taps
            whole[..., -1] = 0
            spectra = self._carrier.remove(whole, delays)
        parts: Complex = np.concatenate([spectra, delays[..., None]], -1, dtype=np.complex64)
        return parts.reshape(*directions.shape[:-1], 2, -1)

    def whole(self, parts: Complex) -> Complex:
        """[S, 2, F]: the filters with their delay, as `mix` takes them."""
        return self._padded(self._carrier.phasors(parts.real[..., -1]) * parts[..., :-1])

    def whole_and_slope(self, parts: Complex, slope: Complex) -> list[Complex]:
        """`whole`, and its rate of change when the parts change at the rate `slope`."""
        spectra, phasors = parts[..., :-1], self._carrier.phasors(parts.real[..., -1])
        change = slope[..., -1:] * (1j * self._carrier.radians_per_second)
        change *= spectra
        change += slope[..., :-1]
        change *= phasors
        phasors *= spectra
        return [self._padded(phasors), self._padded(change)]

    def radians(self, *changes: Complex) -> Real:
        """[S]: the most that any of these changes of parts turns the phase of anything audible."""
        seconds = np.hstack([change.real[..., -1] for change in changes])
        return np.asarray(2 * np.pi * self._top_hz * np.abs(seconds).max(axis=1))

    def mix(self, signals: Real, tiers: list[Tier]) -> Real:
        """[all terms, 2, fft_size]: each tier's `signals` [S, fft_size], filtered and summed."""
        spectra, mixes = _scaled_rfft(signals)[:, None], []
        for rows, terms in tiers:
            own = spectra if len(rows) == len(spectra) else spectra[rows]
            products = self._products[: len(rows)]
            mixes += [np.multiply(term, own, out=products).sum(axis=0) for term in terms]
        return np.fft.irfft(mixes) * self.fft_size**2

    def _padded(self, spectra: Complex) -> Complex:
        responses = self._responses[: len(spectra)]
        responses[..., : self.taps] = np.fft.irfft(spectra, self.taps)
        return _scaled_rfft(responses)


def _scaled_rfft(values: Real) -> Complex:
    """Divided by the length, because an unscaled FFT is slower: NumPy does it in float64."""
    return np.fft.rfft(values, norm="forward").astype(np.complex64, copy=False)
