"""The paper's first rival: a regularised expansion in spherical harmonics."""

from collections.abc import Sequence

import numpy as np

from benchmarks.rivals.kernels import Criterion, Kernel, regress_tuned
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.measurements.metrics import e_db
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.methods.paper import published_order

_GAMMAS = tuple(10.0 ** np.arange(-9, 2))


def spherical_harmonics(
    known: Measurements,
    wanted: Real,
    gammas: Sequence[float] = _GAMMAS,
    criterion: Criterion = e_db,
) -> Complex:
    """(YᴴY + γH)⁻¹YᴴP up to the paper's order, with each frequency's γ chosen by validation."""
    orders = published_order(known.frequencies_hz)
    estimate = np.empty((len(wanted), *known.spectra.shape[1:]), complex)
    for order in np.unique(orders):
        bins, kernel = orders == order, _kernel(order)
        candidates = [(kernel, gamma) for gamma in gammas]
        values = known.spectra[..., bins]
        estimate[..., bins] = regress_tuned(candidates, known.directions, values, wanted, criterion)
    return estimate


def _kernel(order: int) -> Kernel:
    """YH⁻¹Yᴴ by the addition theorem, for H = diag(1 + u(u + 1)): the same fit in its dual form."""
    u = np.arange(order + 1)
    weights = (2 * u + 1) / (4 * np.pi * (1 + u * (u + 1)))
    return lambda chord: np.polynomial.legendre.legval(1 - chord**2 / 2, weights)
