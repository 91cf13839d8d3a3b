"""The phase that goes with a magnitude."""

import numpy as np

from hrtf_trainer.arrays import Real


def minimum_phase(sizes: Real, taps: int, floor: float = 1e-5) -> Real:
    """Radians, for the magnitudes of a whole ``rfft``, held above `floor` times their peak."""
    cepstrum = np.fft.irfft(np.log(np.maximum(sizes, floor * sizes.max(-1, keepdims=True))), taps)
    cepstrum[..., (taps + 1) // 2 :] = 0
    return 2 * np.fft.rfft(cepstrum).imag
