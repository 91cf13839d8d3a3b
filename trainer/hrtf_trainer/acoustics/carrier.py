"""The carrier: the fast-turning phase of a pure delay."""

import numpy as np

from hrtf_trainer.arrays import Complex, Real


def carrier(delays_seconds: Real, frequencies_hz: Real) -> Complex:
    """[..., L]: the spectrum of each delay."""
    return np.asarray(np.exp(-2j * np.pi * delays_seconds[..., None] * frequencies_hz))
