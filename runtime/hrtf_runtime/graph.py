"""A model's open graph, and conversions of its outputs. Internal: callers use `HrtfModel`."""

import numpy as np

from hrtf_runtime.arrays import Complex, Real
from hrtf_runtime.carrier import Carrier
from hrtf_runtime.session import ModelSource, open_session


class Graph:
    """Takes batches of unit vectors [N, 3] in the model's axes, and checks nothing."""

    def __init__(self, source: ModelSource, threads: int) -> None:
        self._session, self.info, self._data = open_session(source, threads)
        self._threads = threads
        self._outputs = [self.info.output, "delay"]
        self._carrier = Carrier(self.info.frequencies_hz, self.info.taps)

    def __reduce__(self) -> tuple[type["Graph"], tuple[bytes, int]]:
        """A session cannot be pickled, so a copy opens the same bytes again."""
        return Graph, (self._data, self._threads)

    def run(self, vectors: Real) -> tuple[Real, Real]:
        """The graph's own outputs."""
        filters, delays = self._session.run(self._outputs, {"direction": vectors.astype("f4")})
        return filters, delays

    def responses(self, filters: Real, delays: Real, split_delay: bool) -> Real:
        """From the graph's outputs to impulse responses with or without the delay."""
        if self.info.output == "hrir" and self.info.split_delay == bool(split_delay):
            return filters
        spectra = self.spectra(filters, delays, split_delay)
        return np.fft.irfft(spectra, self.info.taps).astype(np.float32, copy=False)

    def spectra(self, filters: Real, delays: Real, split_delay: bool) -> Complex:
        """From the graph's outputs to spectra with or without the delay."""
        if self.info.output == "hrir":
            spectra = np.fft.rfft(filters).astype(np.complex64, copy=False)
        else:
            spectra = filters.view(np.complex64)[..., 0]
        if self.info.split_delay == bool(split_delay):
            return spectra
        return (self._carrier.remove if split_delay else self._carrier.apply)(spectra, delays)
