"""What a source's distance does to each ear's filter and delay. docs/distance.md has the method.

The change is that on a rigid sphere of the head's size, as a delay and a gain in each of three
bands. *Nearness* is the sphere's radius over the distance. runtime/c/src/near_field.c and the
graph's `distance` input compute the same.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hrtf_runtime.arrays import Complex, Real, real_array
from hrtf_runtime.contract import AXES, ModelInfo
from hrtf_runtime.errors import ArgumentError

SPEED_OF_SOUND = 343.0
TYPICAL_RADIUS_METRES = 0.0875
# Any nearer and the source would touch the ear; from here it fades to the head's centre.
MOST_NEARNESS = 0.75
# [low, middle and high log gain, and delay in radii; nearness to the 1 and 2; cosine to 0 ... 5].
# `python -m benchmarks.accuracy.near_field_constants` fits them.
POLYNOMIALS = np.array(
    [
        [
            [0.024, 0.523, 0.067, 0.088, -0.107, -0.124],
            [-0.276, -0.24, -0.037, -0.118, 0.377, 0.384],
        ],
        [
            [-0.408, 0.146, 0.104, 0.084, 0.032, -0.101],
            [-0.329, 0.172, 0.197, -0.346, 0.014, 0.322],
        ],
        [
            [-1.047, 2.092, 0.888, -2.227, -0.425, 0.767],
            [-1.142, -1.167, 1.152, 2.505, -0.425, -0.955],
        ],
        [[0.498, 0.003, -0.278, -0.479, 0.015, 0.229], [0.03, -0.029, 0.472, 0.703, -0.45, -0.686]],
    ]
)
_BAND_EDGES_KA = (1.0, 10.0)
_RADIUS_RANGE_METRES = (0.05, 0.11)
_NO_HEAD_METRES = 0.02
_NEAREST_MEASUREMENT_METRES = 0.147  # where the largest sphere has its most nearness
# 45° to the left, all around the axis through the ears; then their mirror images.
_LEFT_CONE = np.array([[1.0, 1, 0], [0, 1, 1], [-1, 1, 0], [0, 1, -1]]) / math.sqrt(2)
_CONES = np.concatenate([_LEFT_CONE, _LEFT_CONE * [1, -1, 1]])

Query = Callable[[Real], tuple[Complex, Real]]
"""From unit vectors [N, 3] in the model's axes to delay-free spectra and their delays."""


class NearField:
    """Moves one model's sources from the distance of its measurements to others.

    Attributes:
        radius_metres: of the sphere that has the model's delays between the ears.
        own_metres: the distance of the measurements, infinite if unknown.
        bands: [3, L], the three bands' filters. They add up to 1.
        centre: the spectra [2, L] and the delays [2] of a source at the centre: the front's.
    """

    def __init__(self, info: ModelInfo, query: Query) -> None:
        self._left = AXES[info.axes][:, 1]
        spectra, delays = query(np.vstack([[1, 0, 0], _CONES]) @ AXES[info.axes].T)
        self.centre = spectra[0], delays[0]
        self.radius_metres = _radius_from(delays[1:])
        self.own_metres = measured_metres(info)
        self.bands = band_shapes(info.frequencies_hz, info.sample_rate, self.radius_metres)

    def move(
        self, vectors: Real, metres: Real, spectra: Complex, delays: Real
    ) -> tuple[Complex, Real]:
        """The delay-free `spectra` [N, 2, L] and `delays` [N, 2] of `vectors`, at `metres` [N]."""
        radius = self.radius_metres
        innermost = radius / MOST_NEARNESS
        cosines = np.outer(vectors @ self._left, [1, -1])
        change = _from_far_away(cosines, radius / np.maximum(metres, innermost)[:, None])
        change -= _from_far_away(cosines, np.array(radius / self.own_metres))
        gains = np.exp(change[..., :3])
        delays = delays + change[..., 3] * (radius / SPEED_OF_SOUND)
        if (metres < innermost).any():
            # No direction may be left at the centre, or a source would jump as it passed through.
            inside = np.maximum(1 - metres / innermost, 0)[:, None]
            delays += inside * (self.centre[1] - delays)
            gains += inside[..., None] * (1 - gains)
            spectra = spectra + inside[..., None] * (self.centre[0] - spectra)
        return (spectra * (gains @ self.bands)).astype(np.complex64), delays.astype(np.float32)


def measured_metres(info: ModelInfo) -> float:
    """The distance of a model's measurements. If unknown, or inside a head, they count as far."""
    metres = info.distance_metres or 0
    return metres if metres >= _NEAREST_MEASUREMENT_METRES else math.inf


def assumption(info: ModelInfo) -> str | None:
    """What has to be assumed of the model's own distance, in words; None if it is known."""
    if math.isfinite(measured_metres(info)):
        return None
    fault = (
        "does not say at what distance it was measured"
        if info.distance_metres is None
        else f"says that it was measured at {info.distance_metres:g} m, which is too near to be so"
    )
    return f"the model {fault}; its sources are taken to have been far away"


def checked_metres(distance: ArrayLike) -> Real:
    """A caller's distance as a number or [N]."""
    metres = real_array(distance, "distance")
    if metres.ndim > 1:
        raise ArgumentError(
            f"distance must be a number or have shape [N], not {list(metres.shape)}"
        )
    if not (good := metres >= 0).all():
        index = int(np.argmin(good))
        place = f" at index {index}" if metres.ndim else ""
        raise ArgumentError(f"distance must be 0 or more metres, not {metres.flat[index]:g}{place}")
    return metres


def band_shapes(hertz: ArrayLike, sample_rate: float | None, radius_metres: float) -> Complex:
    """[3, L]: below, between and above two first-order low-pass filters.

    With a sample rate they are bilinear transforms, which a renderer can run as they are.
    """
    s = 2j * np.pi * np.asarray(hertz)
    if sample_rate is not None:
        s = 2j * sample_rate * np.tan(s.imag / (2 * sample_rate))
    low, middle = (1 / (1 + s * radius_metres / (ka * SPEED_OF_SOUND)) for ka in _BAND_EDGES_KA)
    return np.array([low, middle - low, 1 - middle])


def _radius_from(delays: Real) -> float:
    """By Woodworth's formula, from the delays [8, 2] of the two cones."""
    seconds = np.mean((delays[:, 1] - delays[:, 0]) * np.sign(_CONES[:, 1]))
    radius = float(seconds) * SPEED_OF_SOUND / (math.pi / 4 + math.sqrt(0.5))
    if radius < _NO_HEAD_METRES:  # the paper's method has no delays
        return TYPICAL_RADIUS_METRES
    return min(max(radius, _RADIUS_RANGE_METRES[0]), _RADIUS_RANGE_METRES[1])


def _from_far_away(cosines: Real, nearness: Real) -> Real:
    """[N, 2, 4]: the rows of `POLYNOMIALS`, and in the gains the spreading from source to ear."""
    powers = np.polynomial.polynomial.polyvander(cosines, POLYNOMIALS.shape[2] - 1)
    t = nearness[..., None]
    change = t * (powers @ POLYNOMIALS[:, 0].T + t * (powers @ POLYNOMIALS[:, 1].T))
    change[..., :3] -= 0.5 * np.log1p(t * (t - 2 * cosines[..., None]))
    return np.asarray(change)
