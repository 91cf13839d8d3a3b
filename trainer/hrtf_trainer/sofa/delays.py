"""Putting every delay into the responses, with nothing wrapped around."""

import math

import numpy as np
from scipy.signal import fftconvolve

from hrtf_trainer.acoustics.timing import (
    KERNEL_REACH,
    LEAD_SECONDS,
    circular_onset,
    onset_range,
    sinc_kernel,
    sounding_span,
)
from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.sofa.conventions import check_size
from hrtf_trainer.sofa.findings import Findings, Unusable

_CAUSAL_ONSET_SECONDS = 0.65e-3
_MOST_SPREAD_SECONDS = 0.02
_WHOLE_WITHIN_SAMPLES = 1e-3
_ROWS_AT_ONCE = 2048


def unwrapped(
    responses: Real, sample_rate: float, findings: Findings, *, periodic: bool
) -> tuple[Real, int]:
    """Causal responses [M, 2, taps], and the samples of delay that this took out.

    Simulations refer time to the centre of the head, so the nearer ear starts before zero and
    wraps to the end. Responses from spectra are `periodic`: any start is as true as another,
    and one that leaves room ahead and behind is chosen.
    """
    taps, onset = responses.shape[-1], circular_onset(responses)
    millisecond = 1e-3 * sample_rate
    early = onset > max(0.7 * taps, taps - 2 * millisecond)
    cramped = not LEAD_SECONDS * sample_rate / 2 <= onset <= max(taps / 4, millisecond)
    if not (early or (periodic and cramped)):
        return responses, 0
    wanted = round(min(_CAUSAL_ONSET_SECONDS * sample_rate, taps / 4))
    removed = onset - (taps if early else 0) - wanted
    findings.notes.append(
        f"The responses were not causal, and were delayed by {-removed / millisecond:.2f} ms."
        if removed < 0
        else f"{removed / millisecond:.2f} ms of delay common to all directions was removed."
    )
    return np.roll(responses, -removed, axis=-1), removed


def delayed(
    responses: Real, delays: Real, sample_rate: float, findings: Findings
) -> tuple[Real, int]:
    """`responses` [M, 2, taps] after `delays` [M, 2] in samples, and the common delay left out.

    They grow by as much as the delays need.
    """
    if not delays.any():
        return responses, 0
    if np.ptp(delays) > _MOST_SPREAD_SECONDS * sample_rate:
        raise Unusable(
            f"has Data.Delay from {delays.min():g} to {delays.max():g} samples, far more apart "
            "than any head makes them; correct it, in samples"
        )
    taps, lead = responses.shape[-1], math.ceil(LEAD_SECONDS * sample_rate)
    whole = np.rint(delays)
    common = int(whole.min())
    margin = KERNEL_REACH + lead
    check_size(len(responses), taps + int(np.ptp(whole)) + 2 * margin)
    placed = _placed(responses, (whole - common).astype(int) + margin, delays - whole)

    # Ahead of the common delay, keep the kernel's ringing and whatever lead the file has.
    first, end = sounding_span(placed)
    lead_start = max(onset_range(placed)[0] - lead, margin - max(common, 0))
    start = min(margin, first, lead_start)
    length = max(taps, end - start + (end - start) % 2)
    removed = common + start - margin
    note = "Data.Delay was applied"
    if removed > 0:
        note += f", less {1e3 * removed / sample_rate:.2f} ms common to all directions"
    findings.notes.append(note + ".")
    return placed[..., start : start + length], removed


def _placed(responses: Real, starts: Indices, fractions: Real) -> Real:
    """Each response from its own start, which leaves room for the kernel ahead of it."""
    reach = KERNEL_REACH if np.abs(fractions).max() > _WHOLE_WITHIN_SAMPLES else 0
    taps = responses.shape[-1]
    placed = np.zeros((len(responses), 2, taps + int(starts.max()) + KERNEL_REACH + 1))
    for first in range(0, len(responses), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        block = responses[rows]
        if reach:
            kernels = sinc_kernel(np.arange(-reach, reach + 1) - fractions[rows, :, None])
            block = fftconvolve(block, kernels, axes=-1)
        columns = starts[rows, :, None] - reach + np.arange(block.shape[-1])
        np.put_along_axis(placed[rows], columns, block, axis=-1)
    return placed
