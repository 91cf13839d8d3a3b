"""Sound on the surface of a rigid sphere."""

import numpy as np
from scipy.special import spherical_jn, spherical_yn

from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND
from hrtf_trainer.arrays import Complex, Real

TYPICAL_HEAD_METRES = 0.0875


def sphere_response(cosines: Real, frequencies_hz: Real, radius_metres: float) -> Complex:
    """[M, L] pressure relative to the free field at the centre, in NumPy's ``rfft`` sign.

    Rayleigh's series. `cosines` [M] are of the angle between the source and the surface point.
    """
    ka = np.maximum(2 * np.pi * frequencies_hz * radius_metres / SPEED_OF_SOUND, 1e-9)
    last_order = ka + 6 * np.cbrt(ka) + 4
    orders = np.arange(int(last_order.max()) + 1)
    # Past its last order a bin's terms are negligible, and its Hankel function overflows.
    order, column = np.nonzero(orders[:, None] <= last_order)
    x = ka[column]
    slope = spherical_jn(order, x, True) - 1j * spherical_yn(order, x, True)
    terms = np.zeros((len(orders), len(ka)), complex)
    terms[order, column] = (2 * order + 1) * 1j ** ((order - 1) % 4) / (x**2 * slope)
    legendre = np.polynomial.legendre.legvander(cosines, orders[-1])
    return np.asarray(legendre @ terms)


def sphere_path(cosines: Real) -> Real:
    """How much farther than to the centre sound travels to a surface point, in radii."""
    return np.where(cosines > 0, -cosines, np.arccos(np.clip(cosines, -1, 1)) - np.pi / 2)


def sphere_bass_gain(cosines: Real, nearness: float) -> Real:
    """The pressure at 0 Hz, relative to that at the centre. `nearness` is radius over distance."""
    orders = np.arange(60)
    weights = (2 * orders + 1) / (orders + 1) * nearness**orders
    return np.asarray(np.polynomial.legendre.legval(cosines, weights))
