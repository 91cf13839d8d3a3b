"""The delay model: a rigid sphere and a smooth correction, baked into one small network."""

from dataclasses import dataclass, replace

import numpy as np

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.acoustics.kriging import chords, matern, precision, spread_subset
from hrtf_trainer.acoustics.timing import LEAD_SECONDS, energy_shares
from hrtf_trainer.arrays import Complex, Real
from hrtf_trainer.delay.alignment import lateness_seconds
from hrtf_trainer.delay.arrivals import (
    ENOUGH_FOR_A_HEAD,
    coherent_head,
    fit_head,
    plausible_onsets_seconds,
    without_outliers,
)
from hrtf_trainer.delay.rings import ring_delays
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.field import Networks

_UNITS = 64
_STEEPNESS = 2.0
_RIDGE = 1e-7
_MARGIN_SECONDS = 10e-6  # for the network's error, so that its delay stays positive
_CORRECTION_LENGTH, _ONSET_NOISE = 0.7, 0.3
_LAG_NOISE = 0.1
_EARLY_SHARE = 0.003  # of the energy, which may come before a filter starts


@dataclass(frozen=True, eq=False)
class Delay:
    """A response starts `lead_seconds` after the delay of the `head` and of the rig's `rings`.

    The methods concern measurements `without_rings`.
    """

    head: Networks
    lead_seconds: float
    rings: Networks | None = None

    @property
    def network(self) -> Networks:
        """Both delays' sum, as one network."""
        if self.rings is None:
            return self.head
        (w0, w1), (b0, b1) = self.head.weights, self.head.biases
        (v0, v1), (c0, c1) = self.rings.weights, self.rings.biases
        return Networks((np.dstack([w0, v0]), np.hstack([w1, v1])), (np.hstack([b0, c0]), b1 + c1))

    def carrier(self, directions: Real, frequencies_hz: Real) -> Complex:
        """[N, 2, L]."""
        return carrier(self.head(directions).astype(float) + self.lead_seconds, frequencies_hz)

    def envelopes(self, measurements: Measurements) -> Complex:
        """[M, 2, L]: the measurements with this very delay taken out."""
        return measurements.spectra / self.carrier(
            measurements.directions, measurements.frequencies_hz
        )


def estimate_arrivals(measurements: Measurements, wanted: Real) -> Real:
    """[N, 2] seconds: when sound from each wanted direction reaches the ears."""
    if measurements.taps is None:
        # Separate frequencies show only how the delay changes, so it is counted from its least.
        arrivals = coherent_head(measurements).arrivals_seconds(wanted)
        return np.asarray(arrivals - arrivals.min())
    known, onsets = measurements.directions, plausible_onsets_seconds(measurements)
    head = fit_head(known, onsets)
    expected = head.arrivals_seconds(known)
    among, across = (matern(chords(at, known), _CORRECTION_LENGTH) for at in (known, wanted))
    weights = precision(among, _ONSET_NOISE) @ (without_outliers(onsets, expected) - expected)
    late = lateness_seconds(measurements, expected + among @ weights)
    weights += precision(among, _LAG_NOISE) @ late
    return np.asarray(head.arrivals_seconds(wanted) + across @ weights)


def without_rings(measurements: Measurements) -> tuple[Measurements, Networks | None]:
    """The head as if every loudspeaker had been equally far away, and the delay taken out."""
    if measurements.taps is None:
        return measurements, None
    some = measurements.select(spread_subset(measurements.directions, ENOUGH_FOR_A_HEAD))
    rings = ring_delays(measurements, fit_head(some.directions, plausible_onsets_seconds(some)))
    if rings is None:
        return measurements, None
    shifts = carrier(rings(measurements.directions).astype(float), measurements.frequencies_hz)
    return replace(measurements, spectra=measurements.spectra / shifts), rings


def delay_through(
    directions: Real,
    arrivals_seconds: Real,
    sample_rate: float | None,
    rings: Networks | None = None,
) -> Delay:
    """From arrivals [N, 2] at directions all over the sphere.

    Up to a quarter of a millisecond stays in the filters, for what rings before an onset.
    """
    lead = 0.0
    if sample_rate is not None:
        earliest = np.min(arrivals_seconds + (0 if rings is None else rings(directions)))
        room = np.clip(earliest - _MARGIN_SECONDS, 0, LEAD_SECONDS)
        lead = float(np.floor(room * sample_rate) / sample_rate)
    return Delay(_network(directions, arrivals_seconds - lead), lead, rings)


def with_room_for_ringing(delay: Delay, measurements: Measurements, grid: Real) -> Delay:
    """The same carrier, with a longer lead if the responses sound well before they arrive.

    Without its delay, a filter would otherwise wrap that part round to its end.
    """
    if measurements.sample_rate is None:
        return delay
    rate, (hidden, last) = measurements.sample_rate, delay.head.biases
    spare = max(int((delay.network(grid).min() - _MARGIN_SECONDS) * rate), 0)
    later = carrier(np.array(delay.lead_seconds + spare / rate), measurements.frequencies_hz)
    responses = np.fft.irfft(delay.envelopes(measurements) * later, measurements.taps)
    start = np.searchsorted(np.cumsum(energy_shares(responses).mean(axis=(0, 1))), _EARLY_SHARE)
    more = max(spare - int(start), 0) / rate
    head = Networks(delay.head.weights, (hidden, last - np.float32(more)))
    return Delay(head, delay.lead_seconds + more, delay.rings)


def no_delay() -> Delay:
    nothing = Networks.single([np.zeros((3, 1)), np.zeros((1, 2))], [np.zeros(1), np.zeros(2)])
    return Delay(nothing, 0.0)


def _network(directions: Real, seconds: Real) -> Networks:
    """Fixed tanh ridges that face every way, weighted by least squares."""
    facing = _STEEPNESS * even_directions(_UNITS).T
    biases = -0.9 * _STEEPNESS * ((np.arange(_UNITS) * 2**0.5) % 1)
    features = np.column_stack([np.tanh(directions @ facing + biases), np.ones(len(directions))])
    ridge = np.diag([_RIDGE * len(directions)] * _UNITS + [0])
    last = np.linalg.solve(features.T @ features + ridge, features.T @ seconds)
    return Networks.single([facing, last[:-1]], [biases, last[-1]])
