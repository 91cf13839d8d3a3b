"""The exact near field of a rigid sphere, as Duda and Martens (1998) give it."""

import numpy as np

from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND
from hrtf_trainer.arrays import Complex, Real

_LAST_TERM = 1e-6


def sphere_at(cosines: Real, hertz: Real, radius_metres: float, distance_metres: float) -> Complex:
    """[M, L] surface pressure for a point source, relative to the free field at the centre.

    `cosines` [M] are of the angle between the source and the surface point.
    """
    ka = np.maximum(2 * np.pi * hertz * radius_metres / SPEED_OF_SOUND, 1e-6)
    nearness = radius_metres / distance_metres
    orders = int(1.3 * ka.max() + 15 + np.log(_LAST_TERM) / np.log(max(nearness, 1e-3)))
    terms = np.empty((orders, len(ka)), complex)
    # Hankel functions overflow, so each is kept as its ratio to the one of the order below.
    at_surface: Complex = 1 / ka + 1j
    at_source: Complex = nearness / ka + 1j
    quotient = np.exp(1j * ka)
    for order in range(orders):
        terms[order] = (2 * order + 1) * quotient / (ka * at_surface - order)
        quotient = quotient * at_source / at_surface
        at_surface = np.subtract((2 * order + 3) / ka, 1 / at_surface)
        at_source = np.subtract((2 * order + 3) * nearness / ka, 1 / at_source)
    return np.asarray(np.polynomial.legendre.legvander(cosines, orders - 1) @ terms)


def sphere_ratio(
    directions: Real, hertz: Real, radius_metres: float, to_metres: float, from_metres: float
) -> Complex:
    """[M, 2, L]: what a change of distance does at two ears on the y axis."""
    cosines = np.outer(directions[:, 1], [1, -1]).ravel()
    to, start = (sphere_at(cosines, hertz, radius_metres, r) for r in (to_metres, from_metres))
    return np.asarray((to / start).reshape(len(directions), 2, -1))


def extra_path(cosines: Real, nearness: Real) -> Real:
    """How much farther than to the centre sound travels to a surface point, in radii.

    `nearness` is the radius over the distance.
    """
    direct = np.sqrt(1 - 2 * nearness * cosines + nearness**2)
    around = np.sqrt(1 - nearness**2) + nearness * (np.arccos(cosines) - np.arccos(nearness))
    return np.asarray((np.where(cosines > nearness, direct, around) - 1) / nearness)
