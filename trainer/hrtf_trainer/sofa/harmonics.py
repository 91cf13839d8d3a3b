"""Sets stored as spherical-harmonic coefficients.

The basis is that of the SOFA Toolbox's ``sph2SH``: real, orthonormal, in ACN order, and without
the Condon-Shortley phase.
"""

import math
from collections.abc import Iterator

import numpy as np

from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.arrays import Real

_DIRECTION_COUNTS = (400, 4000)
_DIRECTIONS_PER_COEFFICIENT = 2


def sampling_grid(coefficients: int) -> Real:
    """[D, 3]: the directions at which a set of so many coefficients is sampled."""
    wanted = _DIRECTIONS_PER_COEFFICIENT * coefficients
    return even_directions(int(np.clip(wanted, *_DIRECTION_COUNTS)))


def sampled(coefficients: Real) -> Real:
    """[M, D, 2, N] on the `sampling_grid`, from `coefficients` [M, (order + 1)², 2, N]."""
    sets, count, *rest = coefficients.shape
    grid, flat = sampling_grid(count), coefficients.reshape(sets, count, -1)
    values = np.zeros((sets, len(grid), flat.shape[-1]))
    for order, basis in enumerate(_basis_by_order(grid, math.isqrt(count) - 1)):
        values += basis @ flat[:, order**2 : (order + 1) ** 2]
    return values.reshape(sets, len(grid), *rest)


def _basis_by_order(directions: Real, highest: int) -> Iterator[Real]:
    """[D, 2n + 1] for each order n: the sines from m = n down to 1, then the cosines from m = 0."""
    x, y, z = directions.T[:, :, None]
    azimuths, sines = np.arctan2(y, x), np.hypot(x, y)
    # Legendre functions that are normalised as they go, because factorials overflow.
    before, legendre = np.zeros((len(z), 0)), np.full_like(z, (4 * np.pi) ** -0.5)
    yield legendre
    for n in range(1, highest + 1):
        m = np.arange(n)
        older = np.pad(before, [(0, 0), (0, 1)])
        older *= np.sqrt(((n - 1) ** 2 - m**2) / abs(4 * (n - 1) ** 2 - 1))
        lower = np.sqrt((4 * n**2 - 1) / (n**2 - m**2)) * (z * legendre - older)
        sectoral = math.sqrt(1 + 0.5 / n) * sines * legendre[:, -1:]
        before, legendre = legendre, np.hstack([lower, sectoral])
        waves = math.sqrt(2) * legendre[:, 1:] * np.exp(1j * azimuths * (m + 1))
        yield np.hstack([waves.imag[:, ::-1], legendre[:, :1], waves.real])
