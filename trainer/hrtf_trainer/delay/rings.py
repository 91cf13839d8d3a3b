"""Delay that belongs to the rig: each loudspeaker measures a ring, from a distance of its own.

A centimetre between neighbouring rings turns the phase by a third of a cycle at 12 kHz. Left in
the envelopes, every network would spend itself on those stripes.
"""

from itertools import pairwise

import numpy as np

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.acoustics.directions import nearest
from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.delay.arrivals import Head
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.field import Networks

_AXES = (2, 1)  # rings of one elevation, or of one lateral angle
_APART_DEGREES, _MOST_RINGS = 1.0, 48
_FARTHEST_NEIGHBOURS_DEGREES = 16
_FEWEST_PAIRS, _MOST_PAIRS = 3, 200
_LAGS_SECONDS = np.arange(-300, 301) * 1e-6
_WORTHWHILE_SECONDS = 7e-6
_STEEPNESS = 3.0  # a step's tanh turns by this much from one ring to the next


def ring_delays(measurements: Measurements, head: Head) -> Networks | None:
    """A network that steps from ring to ring, alike for both ears; None if the rig needs none."""
    for axis in _AXES:
        rings = _rings(measurements.directions[:, axis])
        if len(rings) < 2:
            continue
        steps = [_step_seconds(measurements, head, *pair) for pair in pairwise(rings)]
        sizes = [min(map(len, pair)) for pair in pairwise(rings)]
        if np.average(np.abs(steps), weights=sizes) > _WORTHWHILE_SECONDS:
            offsets = np.cumsum([0, *steps])
            offsets -= np.median(np.repeat(offsets, [len(ring) for ring in rings]))
            places = np.array([measurements.directions[ring, axis].mean() for ring in rings])
            return _staircase(axis, places, offsets)
    return None


def _rings(coordinates: Real) -> list[Indices]:
    """The rows of each ring in ascending order, or none if the directions lie in no rings."""
    angles = np.degrees(np.arcsin(np.clip(coordinates, -1, 1)))
    order = np.argsort(angles)
    rings = np.split(order, 1 + np.flatnonzero(np.diff(angles[order]) > _APART_DEGREES))
    thin = all(np.ptp(angles[ring]) < _APART_DEGREES for ring in rings)
    filled = len(rings) <= min(_MOST_RINGS, np.median([len(ring) for ring in rings]) * 2)
    return list(rings) if thin and filled else []


def _step_seconds(measurements: Measurements, head: Head, lower: Indices, upper: Indices) -> float:
    """How much later than `head` explains the upper ring's responses come."""
    upper = upper[:: -(-len(upper) // _MOST_PAIRS)]
    rows, degrees = nearest(measurements.directions[lower], measurements.directions[upper])
    few = min(len(lower), len(upper)) < _FEWEST_PAIRS
    if few or np.median(degrees) > _FARTHEST_NEIGHBOURS_DEGREES:  # a step would be chance
        return 0.0
    frequencies = measurements.frequencies_hz
    above, below = (
        measurements.spectra[some]
        / carrier(head.arrivals_seconds(measurements.directions[some]), frequencies)
        for some in (upper, lower[rows])
    )
    cross = np.sum(above * below.conj(), axis=(0, 1))
    correlation = (carrier(-_LAGS_SECONDS, frequencies) @ cross).real
    return float(_LAGS_SECONDS[np.argmax(correlation)])


def _staircase(axis: int, places: Real, seconds: Real) -> Networks:
    slopes = _STEEPNESS / np.diff(places)
    biases = -slopes * (places[1:] + places[:-1]) / 2
    features = np.column_stack([np.tanh(places[:, None] * slopes + biases), np.ones(len(places))])
    last = np.linalg.solve(features, np.column_stack([seconds, seconds]))
    return Networks.single([np.outer(np.eye(3)[axis], slopes), last[:-1]], [biases, last[-1]])
