"""Transfer-function files: their phase sign, and whether they make impulse responses."""

import numpy as np

from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND
from hrtf_trainer.acoustics.phase import minimum_phase
from hrtf_trainer.acoustics.rigid_sphere import sphere_path
from hrtf_trainer.arrays import Complex, Indices, Real
from hrtf_trainer.measurements.metrics import ild_db
from hrtf_trainer.sofa.findings import Findings
from hrtf_trainer.sofa.selection import some

_USUAL_RATES = (16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 88_200, 96_000, 176_400, 192_000)
_WIDEST_STEP_HZ = 800  # a period of 1.25 ms just holds the interaural delay
_FEWEST_BINS = 16
_HIGHEST_FILLED_HZ = 500
_LOWEST_NYQUIST_HZ = 2000
_HEAD_RADII_METRES = np.arange(0.06, 0.135, 0.01)
_CLEAR_EVIDENCE = 0.1
_CHANCE_EVIDENCE = 0.4  # of one direction; it falls as their root


def whole_transform(frequencies_hz: Real) -> tuple[float, int] | None:
    """The sample rate and taps whose ``rfft`` has these bins, the lowest few apart; or None."""
    if len(frequencies_hz) < _FEWEST_BINS or frequencies_hz[-1] < _LOWEST_NYQUIST_HZ:
        return None
    last = round(frequencies_hz[-1] / np.diff(frequencies_hz).mean())
    step = frequencies_hz[-1] / last
    first = last + 1 - len(frequencies_hz)
    if step > _WIDEST_STEP_HZ or first < 0 or (first > 1 and first * step > _HIGHEST_FILLED_HZ):
        return None
    if np.abs(frequencies_hz / step - np.arange(first, last + 1)).max() > 0.02:
        return None
    for taps in (2 * last, 2 * last + 1):
        for rate in _USUAL_RATES:
            if abs(taps * step - rate) < 0.05 * step:
                return float(rate), taps
    return round(float(2 * frequencies_hz[-1]), 2), 2 * last


def impulse_responses(spectra: Complex, sample_rate: float, taps: int, findings: Findings) -> Real:
    """[M, 2, taps] from the highest bins of an ``rfft``; they are periodic."""
    if sample_rate not in _USUAL_RATES:
        findings.notes.append(
            f"The frequencies imply a sample rate of {sample_rate:g} Hz; --sample-rate changes it."
        )
    missing = taps // 2 + 1 - spectra.shape[-1]
    spectra = np.concatenate([_lowest_bins(spectra, missing), spectra], axis=-1)
    if missing:
        what = "The missing 0 Hz bin was" if missing == 1 else f"The {missing} lowest bins were"
        findings.notes.append(f"{what} filled in at the level of the lowest one stored.")
    # A real filter is real there; dropping the imaginary part would lose level.
    for real_bin in (0, -1)[: 2 - taps % 2]:
        values = spectra[..., real_bin]
        spectra[..., real_bin] = np.copysign(np.abs(values), values.real)
    return np.fft.irfft(spectra, taps)


def _lowest_bins(spectra: Complex, count: int) -> Complex:
    """[M, 2, count] that continue the level and the delay of the lowest stored bins."""
    step = np.angle(spectra[..., 1:2] * spectra[..., :1].conj())
    return np.asarray(spectra[..., :1] * np.exp(1j * step * np.arange(-count, 0)))


def has_opposite_sign(
    directions: Real, spectra: Complex, frequencies_hz: Real, findings: Findings
) -> bool:
    """Whether a delay winds the phase upward, as in many solvers, and not as in ``rfft``."""
    rows = some(np.arange(len(directions)))
    directions, spectra = directions[rows], spectra[rows]
    evidence = 0.0
    if (transform := whole_transform(frequencies_hz)) is not None:
        evidence = _decay_evidence(spectra, transform[1])
    if abs(evidence) < _CLEAR_EVIDENCE:
        evidence = _arrival_evidence(directions, spectra, frequencies_hz)
        if abs(evidence) < _CHANCE_EVIDENCE / np.sqrt(len(directions)):
            evidence = 0.0
    if abs(evidence) < _CLEAR_EVIDENCE:
        findings.doubts.append(
            "does not show which phase sign it uses; a delay was taken to be exp(-jωt). If the "
            "farther ear leads in the model, negate Data.Imag"
        )
    elif evidence < 0:
        findings.notes.append(
            "The file uses the opposite phase sign, with a delay as exp(+jωt); "
            "its spectra were conjugated."
        )
    return evidence <= -_CLEAR_EVIDENCE


def _decay_evidence(spectra: Complex, taps: int) -> float:
    """From -1 to 1: how much nearer to minimum phase the spectra are than their conjugates.

    An ear's response starts sharply and dies away; with the wrong sign it plays backward.
    """
    spectra = np.pad(spectra, [(0, 0), (0, 0), (taps // 2 + 1 - spectra.shape[-1], 0)], "edge")
    sizes = np.abs(spectra)
    undo = np.exp(-1j * minimum_phase(sizes, taps, floor=1e-3))
    ours, opposite = (
        np.mean(np.abs(np.fft.ifft(candidate * undo, 2 * taps)).max(-1) * 2 * taps / sizes.sum(-1))
        for candidate in (spectra, spectra.conj())
    )
    return float(ours - opposite)


def _arrival_evidence(directions: Real, spectra: Complex, frequencies_hz: Real) -> float:
    """From -1 to 1: how much better a sphere's delays explain the phase than its conjugate.

    The nearer ear is taken to be the louder one, so swapped ears do not change the verdict.
    """
    bins: Indices = np.flatnonzero(frequencies_hz >= min(500, frequencies_hz[-1]))
    bins = bins[: max(2, np.count_nonzero(frequencies_hz[bins] <= 4000))]
    bins = some(bins, 32)
    levels = ild_db(spectra, None)
    side = -1 if (levels - levels.mean()) @ directions[:, 1] < 0 else 1
    paths = sphere_path(side * directions[:, 1:2] * [1, -1])[..., None]
    winding = 2j * np.pi * frequencies_hz[bins] / SPEED_OF_SOUND * paths
    phases = np.exp(1j * np.angle(spectra[..., bins]))

    def coherence(candidate: Complex, radius: float) -> float:
        envelopes = candidate * np.exp(winding * radius)
        each_ear = np.abs(envelopes.mean(axis=0)).mean()
        between_ears = np.abs(np.mean(envelopes[:, 0] * envelopes[:, 1].conj(), axis=0)).mean()
        return float(each_ear + between_ears) / 2

    ours, opposite = (
        max(coherence(candidate, radius) for radius in _HEAD_RADII_METRES)
        for candidate in (phases, phases.conj())
    )
    return ours - opposite
