"""Files that hold magnitudes and no phase."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND
from hrtf_trainer.acoustics.phase import minimum_phase
from hrtf_trainer.acoustics.rigid_sphere import TYPICAL_HEAD_METRES, sphere_path
from hrtf_trainer.acoustics.timing import LEAD_SECONDS
from hrtf_trainer.arrays import Real
from hrtf_trainer.sofa.findings import Findings, Unusable
from hrtf_trainer.sofa.spectra import whole_transform
from hrtf_trainer.sofa.stored import Stored

_ROUNDING = 1e-6
_MOST_NEGATIVE_SHARE = 0.02
_INTERPOLATED_BINS = 513


def lacks_phase(stored: Stored) -> bool:
    values = stored.values
    if stored.frequencies_hz is None:
        return False
    return bool((np.abs(values.imag).max(axis=-1) <= _ROUNDING * np.abs(values).max(axis=-1)).all())


def with_typical_phase(stored: Stored, directions: Real, findings: Findings) -> Stored:
    """The same magnitudes with minimum phase, and a typical head's delays unless it has its own."""
    hz = stored.frequencies_hz
    assert hz is not None
    if np.mean(stored.values.real < 0) > _MOST_NEGATIVE_SHARE:
        raise Unusable(
            "has no phase (Data.Imag is zero), and negative values in Data.Real, which are no "
            "magnitudes; convert them if they are decibels, or else restore Data.Imag"
        )
    own_delays = bool(np.ptp(stored.delays_seconds, axis=1).any())
    delays = np.full((len(directions), 2), LEAD_SECONDS)
    if not own_delays:
        paths = 1 + sphere_path(directions[:, 1:2] * [1, -1])
        delays += paths * TYPICAL_HEAD_METRES / SPEED_OF_SOUND
    timing = "its Data.Delay" if own_delays else "the delays of a typical head"
    findings.notes.append(f"The magnitudes were given minimum phase and {timing}.")
    findings.doubts.append(
        f"has no phase (Data.Imag is zero), so it was given minimum phase and {timing}. "
        "For this listener's own timing, use a version with phase"
    )
    sizes = np.abs(stored.values)
    return replace(stored, values=sizes * np.exp(1j * _phases(sizes, hz)) * carrier(delays, hz))


def _phases(sizes: Real, hz: Real) -> Real:
    if (transform := whole_transform(hz)) is not None:
        missing = transform[1] // 2 + 1 - len(hz)
        whole = np.pad(sizes, [(0, 0), (0, 0), (missing, 0)], "edge")
        return minimum_phase(whole, transform[1])[..., missing:]
    if len(hz) < 2:
        return np.zeros_like(sizes)
    even = np.linspace(0, hz[-1], _INTERPOLATED_BINS)
    whole = make_interp_spline(hz, sizes, k=1, axis=-1)(np.maximum(even, hz[0]))
    phases = minimum_phase(whole, 2 * len(even) - 2)
    return np.asarray(make_interp_spline(even, phases, k=1, axis=-1)(hz))
