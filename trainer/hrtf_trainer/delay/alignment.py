"""Delays that leave neighbouring responses most alike, from their cross-correlations."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import ConvexHull

from hrtf_trainer.acoustics.carrier import carrier
from hrtf_trainer.arrays import Indices, Real
from hrtf_trainer.measurements.responses import Measurements

_FEWEST_DIRECTIONS = 30
_FARTHEST_CHORD = 0.45  # 26°; responses farther apart have too little in common
_LAGS_SECONDS = np.arange(-240, 241, 2) * 1e-6
_BAND_HZ = ((0, 500, 13000, 18000), (0, 1, 1, 0))
_PAIRS_AT_ONCE = 2048
_OUTLIER_SECONDS = 15e-6
_ROUNDS = 5


def lateness_seconds(measurements: Measurements, delays_seconds: Real) -> Real:
    """[M, 2]: how much later than `delays_seconds` [M, 2] each response comes.

    Neighbours show only differences. Those are summed up over about a radian, beyond
    which `delays_seconds` is taken to be right. A direction with no neighbours gets zero.
    """
    directions, frequencies = measurements.directions, measurements.frequencies_hz
    pairs = _neighbouring_pairs(directions)
    if len(pairs) == 0:
        return np.zeros_like(delays_seconds)
    # Whitened, so that the file's equalisation has no say.
    weights = np.sqrt(np.interp(frequencies, *_BAND_HZ))
    typical = np.abs(measurements.spectra).mean(axis=0)
    weights = weights / np.maximum(typical, 1e-3 * typical.max())
    envelopes = measurements.spectra * weights / carrier(delays_seconds, frequencies)
    envelopes /= np.linalg.norm(envelopes, axis=-1, keepdims=True) + 1e-30
    turns = carrier(-_LAGS_SECONDS, frequencies).T.astype(np.complex64)

    lags, peaks = [], []
    for some in np.array_split(pairs, -(-len(pairs) // _PAIRS_AT_ONCE)):
        cross = (envelopes[some[:, 0]] * envelopes[some[:, 1]].conj()).astype(np.complex64)
        correlation = np.tensordot(cross, turns, 1).real
        lags.append(_LAGS_SECONDS[correlation.argmax(axis=-1)])
        peaks.append(correlation.max(axis=-1))
    spacing = np.median(np.linalg.norm(np.subtract(*directions[pairs.T]), axis=1))
    sums = [
        _summed(pairs, ear_lags, ear_peaks**4, spacing**2, len(directions))
        for ear_lags, ear_peaks in zip(np.vstack(lags).T, np.vstack(peaks).T, strict=True)
    ]
    return np.column_stack(sums)


def _neighbouring_pairs(directions: Real) -> Indices:
    """[P, 2]: the short edges of a triangulation, which joins rings however far apart they are."""
    if len(directions) < _FEWEST_DIRECTIONS:
        return np.empty((0, 2), int)
    # Joggled, since the directions may lie in one plane.
    corners = ConvexHull(directions, qhull_options="QJ").simplices
    edges = np.unique(np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    chords = np.linalg.norm(np.subtract(*directions[edges.T]), axis=1)
    return np.asarray(edges[chords < _FARTHEST_CHORD])


def _summed(pairs: Indices, lags: Real, trust: Real, pull: float, count: int) -> Real:
    """[count] times whose differences fit `lags`, robustly, with a `pull` toward zero."""
    rows = np.repeat(np.arange(len(pairs)), 2)
    signs = np.tile([1.0, -1.0], len(pairs))
    difference = sparse.csr_array((signs, (rows, pairs.ravel())), shape=(len(pairs), count))
    weights, ridge = trust, pull * sparse.identity(count)
    for _ in range(_ROUNDS):
        weighted = difference.T.multiply(weights)
        seconds = spsolve((weighted @ difference + ridge).tocsc(), weighted @ lags)
        weights = trust / (1 + ((difference @ seconds - lags) / _OUTLIER_SECONDS) ** 2)
    return np.asarray(seconds)
