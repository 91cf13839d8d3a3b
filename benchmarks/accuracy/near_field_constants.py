"""Fit the polynomials of hrtf_runtime/near_field.py and its C twin to the exact rigid sphere.

No measured head enters them.
"""

import argparse

import numpy as np
from scipy.optimize import least_squares

from benchmarks.rivals.near_sphere import extra_path, sphere_at
from hrtf_runtime.near_field import MOST_NEARNESS, POLYNOMIALS, TYPICAL_RADIUS_METRES, band_shapes
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND
from hrtf_trainer.acoustics.rigid_sphere import sphere_path
from hrtf_trainer.arrays import Real

_HERTZ = np.geomspace(60, 16000, 40)
_SAMPLE_RATE = 48000
_PHASE_WEIGHT = 0.3


def fitted_polynomials() -> Real:
    radius = TYPICAL_RADIUS_METRES
    cosines = np.cos(np.linspace(0, np.pi, 37))
    nearness = np.linspace(0.1, MOST_NEARNESS, 7)[:, None]
    exact = np.array([sphere_at(cosines, _HERTZ, radius, radius / t) for t in nearness[:, 0]])
    exact /= sphere_at(cosines, _HERTZ, radius, np.inf)
    nearness_powers, cosine_powers = POLYNOMIALS.shape[1:]
    basis = np.stack(
        [nearness ** (i + 1) * cosines**j for i, j in np.ndindex(nearness_powers, cosine_powers)],
        axis=-1,
    )
    # Each distance counts alike, however little it changes.
    weights = nearness[..., None] ** -0.5
    detour = (extra_path(cosines, nearness) - sphere_path(cosines))[..., None]
    rows = (weights * basis).reshape(-1, basis.shape[-1])
    delay = np.linalg.lstsq(rows, (weights * detour).ravel(), rcond=None)[0]
    exact *= np.exp(2j * np.pi * _HERTZ * radius / SPEED_OF_SOUND * (basis @ delay)[..., None])
    exact *= np.sqrt(1 - 2 * nearness * cosines + nearness**2)[..., None]
    shapes = band_shapes(_HERTZ, _SAMPLE_RATE, radius)

    def errors(gains: Real) -> Real:
        error = weights * np.log(np.exp(basis @ gains.reshape(len(shapes), -1).T) @ shapes / exact)
        return np.concatenate([error.real.ravel(), _PHASE_WEIGHT * error.imag.ravel()])

    gains = least_squares(errors, np.zeros(len(shapes) * len(delay))).x
    return np.concatenate([gains, delay]).reshape(POLYNOMIALS.shape)


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    for polynomial in fitted_polynomials().round(3).tolist():
        print(polynomial)
