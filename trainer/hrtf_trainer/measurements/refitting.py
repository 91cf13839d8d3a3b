"""Bringing impulse responses to another sample rate and length."""

import math
import warnings
from dataclasses import replace

import numpy as np

from hrtf_trainer.acoustics.timing import (
    KERNEL_REACH,
    LEAD_SECONDS,
    NEGLIGIBLE_SHARE,
    energy_shares,
    onset_range,
    sinc_kernel,
)
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.responses import MOST_SAMPLES, Measurements

_FADED_SHARE = 1 / 8
_SHORTEST_BODY_SECONDS = 0.15e-3
_NO_LOSS, _LOSS_NOT_WORTH_A_SHIFT = 1e-6, 1e-4
_LARGE_MEAN_LOSS, _LARGE_WORST_LOSS = 0.1, 0.75
_DOWNWARD_CUTOFF = 0.96  # of the new Nyquist frequency, so that little folds back below it


def refitted(measurements: Measurements, old_rate: float, rate: float, taps: int) -> Measurements:
    """The responses at `rate`, cut or padded to `taps`, with notes of what that cost."""
    name, responses = measurements.source.name, measurements.impulse_responses()
    if 2 * len(responses) * taps > MOST_SAMPLES:
        raise InputError(
            f"{name} would have {2 * len(responses) * taps:,} samples at {taps} taps, and the "
            f"limit is {MOST_SAMPLES:,}; give a smaller --taps"
        )
    first, last = (onset / old_rate for onset in onset_range(responses))
    notes, origin = list(measurements.notes), 0
    kept: Real = np.ones(responses.shape[:2])
    if rate != old_rate:
        responses, origin, kept = _resampled(responses, old_rate, rate, first, taps / rate)
        notes.append(f"Resampled from {old_rate:g} to {rate:g} Hz.")
        if rate > old_rate:
            notes.append(f"The measurements hold nothing above {old_rate / 2:g} Hz.")

    start = 0
    if rate != old_rate or taps < responses.shape[-1]:
        # Indices into `responses`: the window opens ahead of every onset and fades after them.
        latest_start = max(math.floor((first - LEAD_SECONDS) * rate + 1e-9) - origin, 0)
        body_end = math.ceil((last + _SHORTEST_BODY_SECONDS) * rate) - origin
        needed = math.ceil((body_end - latest_start) / (1 - _FADED_SHARE))
        if taps < needed:
            raise InputError(
                f"{taps} taps at {rate:g} Hz cannot hold the interaural delay of {name}, whose "
                f"onsets span {1e3 * (last - first):.2f} ms; give --taps {needed} or more"
            )
        shares = energy_shares(responses)
        earliest_start = min(max(body_end - int(taps * (1 - _FADED_SHARE)), 0), latest_start)
        starts = range(earliest_start, latest_start + 1)
        start = _best_start(shares.mean(axis=(0, 1)), taps, starts, -origin)
        window = _window(shares.max(axis=(0, 1)), start, taps, rate)
        responses = responses[..., start : start + taps] * window
        kept *= shares[..., start : start + taps] @ window**2
        if start + origin > 0:
            notes.append(f"{1e3 * (start + origin) / rate:.2f} ms of common delay was removed.")
        notes += _report_loss(1 - kept, name, taps, rate)
    return replace(
        measurements,
        spectra=np.fft.rfft(responses, taps),
        frequencies_hz=np.fft.rfftfreq(taps, 1 / rate),
        sample_rate=rate,
        taps=taps,
        removed_delay_seconds=measurements.removed_delay_seconds + (start + origin) / rate,
        notes=tuple(notes),
    )


def _resampled(
    responses: Real, old_rate: float, rate: float, onset_seconds: float, reach_seconds: float
) -> tuple[Real, int, Real]:
    """The part within reach of the onset, at `rate`, with the kernel's ringing on both sides.

    Also the new sample at which it starts, and the share of energy in it [M, 2].
    """
    lower_rate = min(old_rate, rate)
    ringing_seconds = KERNEL_REACH / lower_rate
    old_seconds = np.arange(responses.shape[-1]) / old_rate
    near = np.abs(old_seconds - onset_seconds) <= reach_seconds + ringing_seconds
    old_seconds = old_seconds[near]
    origin = math.floor((old_seconds[0] - ringing_seconds) * rate)
    new_seconds = np.arange(origin, math.ceil((old_seconds[-1] + ringing_seconds) * rate)) / rate
    cutoff = 1.0 if rate > old_rate else _DOWNWARD_CUTOFF
    kernel = sinc_kernel((new_seconds - old_seconds[:, None]) * lower_rate, cutoff)
    resampled = responses[..., near] @ (kernel * lower_rate / rate)
    return resampled, origin, energy_shares(responses) @ near.astype(float)


def _best_start(profile: Real, taps: int, starts: range, unmoved: int) -> int:
    """`unmoved` if it loses about the least of `profile`; otherwise the latest start that does."""
    padded = np.pad(profile, (0, taps))[starts.start : starts.stop + taps - 1]
    losses = np.maximum(1 - np.correlate(padded, _fade_out(taps) ** 2), 0)
    excess = losses - 1.1 * losses.min()
    if unmoved in starts and excess[unmoved - starts.start] <= _LOSS_NOT_WORTH_A_SHIFT:
        return unmoved
    return starts[int(np.flatnonzero(excess <= _NO_LOSS)[-1])]


def _window(profile: Real, start: int, taps: int, rate: float) -> Real:
    """The gain of each kept sample. An end is faded only where something beyond it is cut."""
    cut_behind = profile[start + taps :].sum() > NEGLIGIBLE_SHARE
    window = _fade_out(taps) if cut_behind else np.ones(taps)
    if profile[:start].sum() > NEGLIGIBLE_SHARE:
        rise = _ramp(int(LEAD_SECONDS * rate / 3))
        window[: len(rise)] *= rise
    return window[: len(profile) - start]


def _fade_out(taps: int) -> Real:
    fall = _ramp(int(taps * _FADED_SHARE))[::-1]
    return np.concatenate([np.ones(taps - len(fall)), fall])


def _ramp(length: int) -> Real:
    return np.sin(np.pi / 2 * np.arange(1, length + 1) / (length + 1)) ** 2


def _report_loss(losses: Real, name: str, taps: int, rate: float) -> list[str]:
    mean, worst = losses.mean(), losses.max()
    if worst < _NO_LOSS:
        return []
    length = f"{taps} taps ({1e3 * taps / rate:.1f} ms)"
    lost = f"{_percent(mean)} of a response's energy on average, and {_percent(worst)} at worst"
    if mean > _LARGE_MEAN_LOSS or worst > _LARGE_WORST_LOSS:
        message = f"{name} loses {lost}, in {length}; give a larger --taps to keep it"
        warnings.warn(message, HrtfWarning, stacklevel=4)
    return [f"Cutting to {length} with a fade lost {lost}."]


def _percent(share: float) -> str:
    return f"{share:.2%}" if share >= 1e-4 else "under 0.01%"
