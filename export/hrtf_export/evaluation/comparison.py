"""Bringing a model to a reference's frequencies, level and time origin."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hrtf_export.graph.corrections import corrections_of
from hrtf_runtime import HrtfModel
from hrtf_runtime.contract import AXES
from hrtf_runtime.near_field import measured_metres
from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.arrays import Complex, Mask, Real
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.conditioning import spectra_at
from hrtf_trainer.measurements.metrics import decibels
from hrtf_trainer.measurements.playback import corrected_like
from hrtf_trainer.measurements.responses import Measurements

# A model made at a lower rate than its source is faded out above this share of its Nyquist.
_PASSBAND_SHARE = 0.9
_LOWEST_OCTAVE_HZ = 100.0
_NOTABLE_OFFSET_DB = 6.0
_NOTABLE_OFFSET_SECONDS = 100e-6
_NOTABLE_INVERSE_METRES = 0.25  # about half a decibel between the ears


@dataclass(frozen=True, eq=False)
class Comparison:
    """A model beside the truth.

    Attributes:
        truth: the reference, silent at the bins that the model does not cover.
        shared: [L], the bins of `truth` that it does cover.
        distance_metres: where the model is asked for; None for where it was measured.
    """

    model: HrtfModel
    truth: Measurements
    shared: Mask
    distance_metres: float | None = None

    @property
    def frequencies_hz(self) -> Real:
        return self.truth.frequencies_hz[self.shared]

    @cached_property
    def estimate(self) -> Complex:
        """[M, 2, L]: the model at the truth's directions."""
        return self.predict(self.truth.directions)

    def predict(self, directions: Real) -> Complex:
        """[N, 2, L]: what `truth` would hold at `directions` [N, 3], according to the model."""
        info, own = self.model.info, sampled(self.model, directions, self.distance_metres)
        later_seconds = np.array(info.removed_delay_seconds - self.truth.removed_delay_seconds)
        spectra = np.zeros((len(directions), 2, len(self.shared)), complex)
        spectra[..., self.shared] = spectra_at(own, self.frequencies_hz) * (
            self.truth.gain / info.gain * carrier(later_seconds, self.frequencies_hz)
        )
        return spectra


def sampled(
    model: HrtfModel, directions: Real, distance_metres: float | None = None
) -> Measurements:
    """The model at `directions` [N, 3] in SOFA's frame, on its own bins."""
    info = model.info
    return Measurements(
        directions=directions,
        spectra=model.hrtf(directions @ AXES[info.axes].T, distance=distance_metres),
        frequencies_hz=np.array(info.frequencies_hz),
        sample_rate=info.sample_rate,
        taps=info.taps,
    )


def compare(
    model: HrtfModel, reference: Measurements, distance_metres: float | None = None
) -> Comparison:
    """Pair the two on the reference's own bins, as far as the model has them.

    On the model's bins instead, a very short filter would be spared the detail it cannot follow.
    The reference gets the model's tone corrections, unless it is nearer its tone without them.
    """
    corrections = corrections_of(model.info)
    alike = _paired(model, corrected_like(reference, corrections), distance_metres)
    is_source = reference.source.sha256 and reference.source.sha256 == model.info.source_sha256
    if is_source or not corrections.filter or reference.corrections.filter:
        return alike
    # Another file may have been corrected already, by its maker or by way of `hrtf upsample`.
    return min(alike, _paired(model, reference, distance_metres), key=_tone_gap_db)


def _tone_gap_db(comparison: Comparison) -> float:
    """How much the model's mean spectrum departs in shape from the truth's, octave by octave."""
    ours, theirs = (
        decibels(np.linalg.norm(spectra[..., comparison.shared], axis=(0, 1)))
        for spectra in (comparison.estimate, comparison.truth.spectra)
    )
    weights = 1 / np.maximum(comparison.frequencies_hz, _LOWEST_OCTAVE_HZ)
    gap = ours - theirs - np.average(ours - theirs, weights=weights)
    return float(np.average(np.abs(gap), weights=weights))


def _paired(model: HrtfModel, reference: Measurements, distance_metres: float | None) -> Comparison:
    info = model.info
    ours, theirs = np.array(info.frequencies_hz), reference.frequencies_hz
    if info.sample_rate is not None:
        top_hz = info.sample_rate / 2 * (1 + 1e-9)
        shared = theirs <= (top_hz if theirs[-1] <= top_hz else _PASSBAND_SHARE * top_hz)
    elif reference.sample_rate is None:
        shared = np.isclose(theirs[:, None], ours, rtol=1e-6, atol=1e-6).any(axis=1)
    else:
        shared = ours <= reference.sample_rate / 2
        if shared.any():
            reference = _at_frequencies(reference, ours[shared])
            shared = shared[shared]
    if not shared.any():
        raise InputError(
            f"{reference.source.name} ({theirs[0]:g} to {theirs[-1]:g} Hz) has no frequency in "
            f"common with the model ({ours[0]:g} to {ours[-1]:g} Hz); use a reference with "
            "impulse responses, or with the model's own frequencies"
        )
    return Comparison(
        model, replace(reference, spectra=reference.spectra * shared), shared, distance_metres
    )


def is_at_another_distance(model: HrtfModel, reference: Measurements) -> bool:
    """Whether the two distances differ by enough to change a head's response."""
    theirs = reference.distance_metres or math.inf
    return abs(1 / theirs - 1 / measured_metres(model.info)) > _NOTABLE_INVERSE_METRES


def warn_of_offsets(estimate: Complex, truth: Measurements) -> None:
    """Say so when a level or a delay common to all directions would swamp the scores."""
    louder_db = float(decibels(np.array(np.linalg.norm(estimate) / np.linalg.norm(truth.spectra))))
    offsets = []
    if abs(louder_db) > _NOTABLE_OFFSET_DB:
        offsets.append(f"{abs(louder_db):.0f} dB {'louder' if louder_db > 0 else 'quieter'}")
    if truth.taps is not None and truth.sample_rate is not None:
        cross = np.einsum("mel,mel->l", estimate, truth.spectra.conj())
        peak = int(np.argmax(np.abs(np.fft.irfft(cross, truth.taps))))
        later = ((peak + truth.taps // 2) % truth.taps - truth.taps // 2) / truth.sample_rate
        if abs(later) > _NOTABLE_OFFSET_SECONDS:
            offsets.append(f"{abs(later) * 1e3:.2f} ms {'later' if later > 0 else 'earlier'}")
    if offsets:
        warnings.warn(
            f"over all directions the model is {' and '.join(offsets)} than {truth.source.name}, "
            "and the scores count that as error; check that both are of the same measurement",
            HrtfWarning,
            stacklevel=3,
        )


def _at_frequencies(reference: Measurements, frequencies_hz: Real) -> Measurements:
    return replace(
        reference,
        spectra=spectra_at(reference, frequencies_hz),
        frequencies_hz=frequencies_hz,
        sample_rate=None,
        taps=None,
    )
