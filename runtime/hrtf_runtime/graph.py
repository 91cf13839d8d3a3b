"""A model's open graph, and conversions of its outputs. Internal: callers use `HrtfModel`."""

import warnings
from functools import cached_property

import numpy as np

from hrtf_runtime.arrays import Complex, Real
from hrtf_runtime.carrier import Carrier
from hrtf_runtime.errors import AssumptionWarning
from hrtf_runtime.near_field import NearField, assumption, measured_metres
from hrtf_runtime.session import ModelSource, open_session

_FARTHEST_METRES = 1e30  # float32 holds it


class Graph:
    """Takes batches of unit vectors [N, 3] in the model's axes, and checks nothing."""

    def __init__(self, source: ModelSource, threads: int) -> None:
        self._session, self.info, self._data = open_session(source, threads)
        self._threads = threads
        self._has_warned = False
        self._outputs = [self.info.output, "delay"]
        self._carrier = Carrier(self.info.frequencies_hz, self.info.taps)

    def __reduce__(self) -> tuple[type["Graph"], tuple[bytes, int]]:
        """A session cannot be pickled, so a copy opens the same bytes again."""
        return Graph, (self._data, self._threads)

    def run(self, vectors: Real, metres: Real | None = None) -> tuple[Real, Real]:
        """Outputs in the graph's own form, for sources at `metres` [N] or else as measured."""
        if self.info.distance_input:
            if metres is None:
                metres = np.full(len(vectors), measured_metres(self.info))
            inputs = {"distance": np.minimum(metres, _FARTHEST_METRES).astype("f4")}
        else:
            inputs = {}
        inputs["direction"] = vectors.astype("f4")
        filters, delays = self._session.run(self._outputs, inputs)
        if metres is None or self.info.distance_input:
            return filters, delays
        split = self.spectra(filters, delays, split_delay=True)
        spectra, delays = self._near_field.move(vectors, metres, split, delays)
        if not self.info.split_delay:
            spectra = self._carrier.apply(spectra, delays)
        if self.info.output == "hrir":
            return np.fft.irfft(spectra, self.info.taps).astype(np.float32, copy=False), delays
        return spectra[..., None].view(np.float32), delays

    def warn_of_assumption(self, stacklevel: int) -> None:
        """Say once what distances are counted from, if the model does not know its own."""
        if not self._has_warned and (text := assumption(self.info)):
            self._has_warned = True
            warnings.warn(text, AssumptionWarning, stacklevel=stacklevel + 1)

    @cached_property
    def _near_field(self) -> NearField:
        def query(vectors: Real) -> tuple[Complex, Real]:
            filters, delays = self.run(vectors)
            return self.spectra(filters, delays, split_delay=True), delays

        return NearField(self.info, query)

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
