"""The built-in head: a rigid sphere with two pinna echoes, exact in every direction."""

import numpy as np
from numpy.typing import ArrayLike

from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation
from hrtf_trainer.acoustics.rigid_sphere import sphere_response
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.responses import Measurements, Source

_SPARSE_COUNT = 150
_ARRIVAL_SECONDS = 0.75e-3
# The ears differ a little, as real ones do, so that a swap or a mirror image shows.
_EARS = from_azimuth_elevation([98.0, -101.0], [-8.0, -6.0])
_PINNA_SIZES = (1.0, 1.05)


def demo_head(
    directions: ArrayLike | None = None,
    *,
    sample_rate: float = 48000,
    taps: int = 128,
    size: float = 1.0,
) -> Measurements:
    """The built-in head at `directions` [M, 3]; by default at 150 evenly spread ones.

    Below 80 % of the Nyquist frequency it is the same head at every rate. Its responses last
    about 2 ms. `size` scales head and ears together.

    Returns:
        Exact `Measurements`, with the directions in the order given and scaled to unit length.

    Example::

        left_ear, right_ear = demo_head([[0, 1, 0]]).impulse_responses()[0]  # a source at the left
    """
    toward = np.array(even_directions(_SPARSE_COUNT) if directions is None else directions, float)
    toward /= np.linalg.norm(toward, axis=-1, keepdims=True)
    frequencies = np.fft.rfftfreq(taps, 1 / sample_rate)
    ears = [
        sphere_response(toward @ ear, frequencies, 0.0875 * size)
        * _pinna(toward, ear, frequencies * size * pinna_size)
        for ear, pinna_size in zip(_EARS, _PINNA_SIZES, strict=True)
    ]
    chain = _anti_alias(frequencies / (sample_rate / 2)) * np.exp(
        -2j * np.pi * frequencies * _ARRIVAL_SECONDS
    )
    responses = np.fft.irfft(np.stack(ears, axis=1) * chain, taps)
    return Measurements(
        directions=toward,
        spectra=np.fft.rfft(responses),
        frequencies_hz=frequencies,
        sample_rate=float(sample_rate),
        taps=taps,
        source=Source(name="built-in head", licence="MIT", credit="hrtf-pinn"),
    )


def _pinna(directions: Real, ear: Real, frequencies_hz: Real) -> Complex:
    """[M, L]. The first echo's notch climbs with elevation; the second tells front from back."""
    front, _, up = directions.T[:, :, None]
    exposure = 0.8 + 0.2 * (directions @ ear)[:, None]
    s = 2j * np.pi * frequencies_hz
    echoes = 0.7 * np.exp(-s * (62e-6 - 18e-6 * up))
    echoes += 0.12 * (1 + front) * np.exp(-s * (170e-6 - 30e-6 * up))
    too_small_for_bass = s / (s + 2 * np.pi * 2000)
    return np.asarray(1 + exposure * too_small_for_bass * echoes)


def _anti_alias(share_of_nyquist: Real) -> Real:
    return np.asarray(0.505 + 0.495 * np.cos(np.pi * np.clip(5 * share_of_nyquist - 4, 0, 1)))
