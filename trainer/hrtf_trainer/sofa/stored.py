"""The responses as a file holds them: impulse responses, filter sections or spectra."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import sosfilt

from hrtf_trainer.arrays import Indices, Mask, Real
from hrtf_trainer.sofa.container import SofaFile
from hrtf_trainer.sofa.conventions import Layout, check_size
from hrtf_trainer.sofa.findings import Findings, Unusable, quoted
from hrtf_trainer.sofa.harmonics import sampled

_SAMPLE_RATES = (4_000, 768_000)
_SECTIONS_SECONDS = 0.016
_HERTZ = {"": 1.0, "hertz": 1.0, "hz": 1.0, "kilohertz": 1e3, "khz": 1e3}


@dataclass(frozen=True, eq=False, kw_only=True)
class Stored:
    """One row per direction, in the file's order, bad ones included.

    Attributes:
        values: [rows, 2, N]: real samples, or complex spectra at `frequencies_hz`.
        delays_seconds: [rows, 2]: ``Data.Delay``, which `values` do not include.
    """

    values: NDArray[Any]
    delays_seconds: Real
    sample_rate: float | None = None
    frequencies_hz: Real | None = None

    def select(self, rows: Indices | Mask) -> "Stored":
        return replace(self, values=self.values[rows], delays_seconds=self.delays_seconds[rows])


def stored_responses(file: SofaFile, layout: Layout, findings: Findings) -> Stored:
    if layout.variable == "Data.Real":
        return _spectra(file, layout, findings)
    sample_rate = _sample_rate(file, layout)
    values = _rows(file, layout.variable, layout)
    if layout.variable == "Data.SOS":
        values = _impulse_responses(values, sample_rate)
        findings.notes.append("Second-order sections were turned into impulse responses.")
    elif layout.length < 8:
        raise Unusable(
            f"has responses of {layout.length} taps, too short for a head; give an HRTF set"
        )
    delays = _delays_seconds(file, layout, findings)
    return Stored(values=values, delays_seconds=delays, sample_rate=sample_rate)


def _rows(file: SofaFile, variable: str, layout: Layout) -> Real:
    values = file.values(variable, layout.axes)
    if values.shape != tuple(layout.axes.values()):
        raise Unusable(f"has too few values in {variable}; export it again from its source")
    if layout.ears != tuple(range(layout.receivers)):
        values = values[:, :, layout.ears]
    if layout.harmonics:
        values = sampled(values)
    return values.reshape(layout.rows, 2, layout.length)


def _hertz(file: SofaFile, variable: str, axes: dict[str, int]) -> Real:
    units = file.text("Units", of=variable)
    if units.lower() not in _HERTZ:
        raise Unusable(f"gives {variable} in {quoted(units)}; convert it to 'hertz'")
    return file.values(variable, axes) * _HERTZ[units.lower()]


def _sample_rate(file: SofaFile, layout: Layout) -> float:
    rates = _hertz(file, "Data.SamplingRate", {"M": layout.measurements})
    rates = np.unique(rates[np.isfinite(rates)])
    if len(rates) > 1:
        raise Unusable(
            f"mixes sample rates from {rates[0]:g} to {rates[-1]:g} Hz; resample it to one"
        )
    low, high = _SAMPLE_RATES
    if not (len(rates) and low <= rates[0] <= high):
        stated = f"a sample rate of {rates[0]:g} Hz" if len(rates) else "no sample rate"
        raise Unusable(f"has {stated}; set Data.SamplingRate, in hertz from {low:,} to {high:,}")
    return float(rates[0])


def _delays_seconds(file: SofaFile, layout: Layout, findings: Findings) -> Real:
    none = np.zeros((layout.rows, 2))
    if not file.has("Data.Delay"):
        return none
    axes = {"M": layout.measurements, "E": layout.emitters, "R": layout.receivers}
    delays = np.broadcast_to(file.values("Data.Delay", axes), tuple(axes.values()))
    delays = delays[..., layout.ears]
    if layout.harmonics:
        if (np.ptp(delays, axis=1) > 0).any():
            raise Unusable(
                "has a different Data.Delay for each spherical harmonic; put those into the "
                "responses, and set Data.Delay to zero"
            )
        delays = np.repeat(delays[:, :1], layout.directions, axis=1)
    delays = delays.reshape(-1, 2)
    if not np.isfinite(delays).all(axis=1).any():
        findings.doubts.append("has no usable Data.Delay; it was taken as zero. Check the file")
        return none
    if not delays.any():
        return none
    units = file.text("Units", of="Data.Delay")
    if units.lower() in ("s", "second", "seconds"):
        return delays
    if units.lower() not in ("", "sample", "samples"):
        raise Unusable(f"gives Data.Delay in {quoted(units)}; convert it to samples")
    return delays / _sample_rate(file, layout)


def _spectra(file: SofaFile, layout: Layout, findings: Findings) -> Stored:
    frequencies = _hertz(file, "N", {"N": layout.length})
    order = np.argsort(frequencies)
    frequencies = frequencies[order]
    ascending = len(order) == layout.length and np.all(np.diff(frequencies) > 0)
    if not (ascending and frequencies[0] >= 0 and 0 < frequencies[-1] <= _SAMPLE_RATES[1]):
        raise Unusable(
            "has frequencies (the variable N) that are missing, negative, repeated or out of "
            "range; set N to each bin's frequency in hertz"
        )
    numbered = frequencies[-1] <= layout.length < _SAMPLE_RATES[0]
    if numbered or frequencies[-1] < 100:
        raise Unusable(
            f"has frequencies up to {frequencies[-1]:g} Hz only, which look like bin numbers "
            "or kilohertz; set N to each bin's frequency in hertz"
        )
    spectra = _rows(file, "Data.Real", layout).astype(complex)
    spectra.imag = _rows(file, "Data.Imag", layout)
    spectra = spectra[..., order]
    if frequencies[0] == 0 and not np.isfinite(spectra[..., 0]).any():  # solvers leave it out
        spectra, frequencies = spectra[..., 1:], frequencies[1:]
    delays = _delays_seconds(file, layout, findings)
    return Stored(values=spectra, delays_seconds=delays, frequencies_hz=frequencies)


def _impulse_responses(coefficients: Real, sample_rate: float) -> Real:
    """[rows, 2, taps] from b0 b1 b2 a0 a1 a2 per section. An unstable filter gives NaN."""
    if coefficients.shape[-1] % 6:
        raise Unusable(
            f"has {coefficients.shape[-1]} coefficients per filter, not six per section; "
            "export it again from its source"
        )
    taps = 2 * round(_SECTIONS_SECONDS * sample_rate / 2)
    check_size(len(coefficients), taps)
    sections = coefficients.reshape(2 * len(coefficients), -1, 6)
    sections = sections / sections[..., 3:4]
    a1, a2 = sections[..., 4], sections[..., 5]
    stable = ((np.abs(a2) < 1) & (np.abs(a1) < 1 + a2) & (sections[..., 3] == 1)).all(axis=-1)
    responses = np.full((len(sections), taps), np.nan)
    impulse = np.eye(1, taps)[0]
    for row in np.flatnonzero(stable):
        responses[row] = sosfilt(np.ascontiguousarray(sections[row]), impulse)
    return responses.reshape(-1, 2, taps)
