"""What any head does to the level, and how real ones depart from that."""

import numpy as np

from hrtf_trainer.acoustics.directions import from_azimuth_elevation
from hrtf_trainer.acoustics.rigid_sphere import sphere_response
from hrtf_trainer.arrays import Real
from hrtf_trainer.delay.arrivals import TYPICAL_RADIUS_METRES
from hrtf_trainer.guide.ears import Kernel
from hrtf_trainer.measurements.metrics import decibels

# The numbers here were tuned on held-out directions of other heads than the benchmarks'.
_EAR = from_azimuth_elevation(87, -20)
_DEEPEST_SHADOW = np.cos(np.radians(148))  # real heads lack the sphere's bright spot
_PINNA_FROM_HZ = 2600
_FORWARD_DB, _OUTWARD_DB, _OVERHEAD_DB = 2.7, 4.8, 4.0

_TILT_HZ, _PEAK_HZ = 5000, 400
# In the order of `spectral_features`.
FEATURE_KERNELS = (
    Kernel((0.4, 0.6), (0.1, 1.0), (1.2, 1.4), (0.1, 0.45), 100, 0.005, shadow=0.35),
    Kernel((0.5, 1.6), (0.25, 1.8), (0.5, 0.5), (0.5, 0.55), 0.25, 0.15, shadow=1.4),
    Kernel((0.5, 3.0), (0.05, 1.0), (0.15, 0.3), (0.85, 0.07), 0.05, 0.01, shadow=2.3),
)
ENERGY_KERNEL = Kernel((0.8, 0.9), (0.2, 30), (1.0, 0.45), (0.3, 1.2), 100, 0.004)


def typical_levels_db(points: Real, frequencies_hz: Real) -> Real:
    """[N, L] for a left ear: a rigid sphere, a pinna that faces forward, and a torso below."""
    cosines = np.maximum(points @ _EAR, _DEEPEST_SHADOW)
    sphere = decibels(sphere_response(cosines, frequencies_hz, TYPICAL_RADIUS_METRES))
    x, y, z = points.T
    directivity = _FORWARD_DB * x * (1 + y) + _OUTWARD_DB * y + _OVERHEAD_DB * z * (1 - y)
    return np.asarray(sphere + np.outer(directivity, treble_share(frequencies_hz)))


def typical_energy_excess_db(points: Real) -> Real:
    """[N, 1]: how the treble's energy at a real ear departs from that of `typical_levels_db`."""
    x, y, z = points.T[..., None]
    return np.asarray(y * (2.5 * z * z - 2.3 * x * x + 2.6 * x * z - 0.9 * z))


def treble_share(frequencies_hz: Real) -> Real:
    """[L]: from 0 where a pinna is too small to matter, to 1."""
    return np.asarray(frequencies_hz**4 / (frequencies_hz**4 + _PINNA_FROM_HZ**4))


def spectral_features(levels_db: Real, frequencies_hz: Real) -> list[Real]:
    """Three parts that add up to `levels_db` [..., L]: tilt, peaks and notches, and ripple.

    The finer a feature is in frequency, the less far it carries over the sphere.
    """
    tilt, peaks = (
        levels_db @ smoother(frequencies_hz, width).astype(levels_db.dtype)
        for width in (_TILT_HZ, _PEAK_HZ)
    )
    return [tilt, peaks - tilt, levels_db - peaks]


def smoother(frequencies_hz: Real, width_hz: float) -> Real:
    """[L, L]: multiplying spectra by it smooths them with a Gaussian."""
    weights = np.exp(-0.5 * ((frequencies_hz[:, None] - frequencies_hz) / width_hz) ** 2)
    weights[weights < 1e-8] = 0
    return np.asarray(weights / weights.sum(axis=0))
