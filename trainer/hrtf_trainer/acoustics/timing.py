"""When responses start and end, in whole samples, and moving them by fractions of one."""

import numpy as np
from scipy.special import i0

from hrtf_trainer.arrays import Indices, Real

LEAD_SECONDS = 0.25e-3
KERNEL_REACH = 32  # samples each way; flat to 92 % of Nyquist, and 80 dB down from 108 %
NEGLIGIBLE_SHARE = 1e-8

_KAISER_BETA = 7.9
_ONSET_LEVEL = 0.2
_OUTLIERS = 0.01


def sinc_kernel(offsets: Real, cutoff: float = 1.0) -> Real:
    """A windowed sinc at `offsets` in samples; `cutoff` is a share of Nyquist."""
    inside = 1 - (offsets / KERNEL_REACH) ** 2
    window = i0(_KAISER_BETA * np.sqrt(np.maximum(inside, 0))) / i0(_KAISER_BETA)
    return np.where(inside > 0, cutoff * np.sinc(cutoff * offsets) * window, 0)


def onsets(responses: Real, level: float = _ONSET_LEVEL) -> Indices:
    """[...] for `responses` [..., taps]: the first sample at `level` times the peak."""
    sizes = np.abs(responses)
    return np.asarray(np.argmax(sizes >= level * sizes.max(-1, keepdims=True), axis=-1))


def onset_range(responses: Real) -> tuple[int, int]:
    """The earliest and the latest onset in `responses` [M, 2, taps], outliers apart."""
    # Against both ears' peak, since noise ahead of a shadowed ear can pass for its onset.
    first = onsets(np.abs(responses).max(axis=1))
    last = onsets(responses).max(axis=1)
    return (
        int(np.quantile(first, _OUTLIERS, method="lower")),
        int(np.quantile(last, 1 - _OUTLIERS, method="lower")),
    )


def energy_shares(responses: Real) -> Real:
    """[..., taps]: each sample's share of its own response's energy."""
    energy = responses**2
    energy /= np.maximum(energy.sum(axis=-1, keepdims=True), np.finfo(float).tiny)
    return energy


def sounding_span(responses: Real) -> tuple[int, int]:
    """The samples, from and before, outside which `responses` [M, 2, taps] are negligible."""
    profile = energy_shares(responses).max(axis=(0, 1))
    before, after = (
        int(np.searchsorted(np.cumsum(shares), NEGLIGIBLE_SHARE))
        for shares in (profile, profile[::-1])
    )
    return before, len(profile) - after


def circular_onset(responses: Real) -> int:
    """The earliest onset of `responses` [M, 2, taps] whose end may continue at their start."""
    profile = energy_shares(responses).mean(axis=(0, 1))
    taps = len(profile)
    smooth = sum(np.roll(profile, shift) for shift in range(-(taps // 32), taps // 32 + 1))
    quietest = int(np.argmin(smooth))
    return (quietest + onset_range(np.roll(responses, -quietest, axis=-1))[0]) % taps
