"""The time-varying filter between one query and the next.

Over a step, the filters' parts follow a cubic that leaves as the last step arrived, so that
neither level nor pitch jumps. The whole filter is then a smooth function of time, and a
polynomial follows it closely: the one with its value and slope at both ends of the step and, in
fast motion, its value at a few times between. That makes the sound a weighted sum of a few
ordinary convolutions, which needs no delay line and no look-ahead.

Sources are sorted into tiers by how many convolutions they need, so a fast one costs only itself.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from hrtf_runtime.arrays import Complex, Indices, Real
from hrtf_runtime.filters import Filters, Tier

# At the top of the audible band; it falls by 24 dB or more for each octave below.
_POLYNOMIAL_ERROR = 6e-3
_TERM_COUNTS = range(4, 65)
# By the polynomial's error bound: how far a phase may turn in a step, for each count of terms.
_MOST_RADIANS = [4 * (_POLYNOMIAL_ERROR * math.factorial(n) / 16) ** (1 / n) for n in _TERM_COUNTS]
# The most terms in each tier but the last. More tiers would cost more than they save.
_TIER_LIMITS = (6, 10, 20)


class Glide:
    """All sources' filters over the step under way.

    Attributes:
        tiers: at rest, a tier's one term is the filter. Otherwise its terms are the filter and
            its change per frame at the step's start, the filters between, and the first two at
            the end.
    """

    def __init__(self, filters: Filters, parts: Complex) -> None:
        self._filters, self._parts = filters, parts
        # The change of the parts per frame: at the step's end, and on average over it.
        self._end_slope, self._mean_slope = np.zeros_like(parts), np.zeros_like(parts)
        self._end_terms = filters.whole_and_slope(parts, self._end_slope)
        self._moved = np.zeros(len(parts), bool)
        self.tiers = [Tier(np.arange(len(parts)), self._end_terms[:1])]

    @property
    def at_rest(self) -> bool:
        """Whether the filters stay as they are after this step, unless a source moves."""
        return not self._moved.any()

    def place(self, rows: Indices, parts: Complex) -> None:
        """Put these sources there at once, and at rest."""
        self._parts[rows], self._end_slope[rows], self._mean_slope[rows] = parts, 0, 0
        self._end_terms[0][rows], self._end_terms[1][rows] = self._filters.whole(parts), 0
        for tier in self.tiers:
            placed = np.isin(tier.rows, rows)
            for term in tier.terms:
                term[placed] = self._end_terms[0][tier.rows[placed]]
            if len(tier.terms) > 1:
                tier.terms[1][placed] = tier.terms[-1][placed] = 0

    def step(self, frames: int, rows: Indices, parts: Complex | None) -> Real:
        """Move `rows` to `parts` and halt the rest. Returns all tiers' weights [terms, frames]."""
        if parts is None and self.at_rest:
            self.tiers = [Tier(np.arange(len(self._parts)), self._end_terms[:1])]
            return np.ones((1, frames), np.float32)
        start, end, moves = self._parts, self._parts.copy(), np.zeros_like(self._moved)
        if parts is not None:
            end[rows], moves[rows] = parts, True
        leaving, mean = self._end_slope, (end - start) * (1 / frames)
        # The next step is not known yet, so the slope at the end continues the trend.
        arriving = 1.5 * mean - 0.5 * self._mean_slope
        arriving[~moves] = 0

        radians = frames * self._filters.radians(leaving, mean, arriving)
        counts = _TERM_COUNTS.start + np.searchsorted(_MOST_RADIANS[:-1], radians, side="right")
        ranks = np.where(moves | self._moved, np.searchsorted(_TIER_LIMITS, counts), -1)
        self.tiers, weights = [], []
        for rank in sorted(set(ranks.tolist())):
            own = np.flatnonzero(ranks == rank)
            if rank < 0:
                terms = [self._end_terms[0][own]]
            else:
                # A slice spares the copies when all are alike.
                some = slice(None) if len(own) == len(ranks) else own
                path = start[some], leaving[some], mean[some], arriving[some], end[some]
                terms = self._follow(some, int(counts[own].max()), frames, *path)
            self.tiers.append(Tier(own, terms))
            weights.append(_weights(len(terms), frames))
        self._parts, self._end_slope, self._mean_slope, self._moved = end, arriving, mean, moves
        return np.concatenate(weights)

    def _follow(
        self, rows: Indices | slice, count: int, frames: int, *path: Complex
    ) -> list[Complex]:
        """One tier's terms. Its last two are kept for the next step."""
        start, leaving, mean, arriving, end = path
        terms = [term[rows] for term in self._end_terms]
        if count > 4:
            # Each filter between the ends is a weighted sum of these, so one product gives all.
            known = np.stack([start, frames * leaving, frames * mean, frames * arriving])
            between = np.einsum("tk,kx", _cubic(count), known.view(np.float32).reshape(4, -1))
            between = between.view(np.complex64).reshape(-1, *start.shape[1:])
            # As many at once as there are sources: for fewer, NumPy's overhead is most of the cost.
            at_once = len(self._parts) // len(start) * len(start)
            for first in range(0, len(between), at_once):
                filters = self._filters.whole(between[first : first + at_once])
                terms.extend(filters.reshape(-1, len(start), *filters.shape[1:]))
        last = self._filters.whole_and_slope(end, arriving)
        if isinstance(rows, slice):
            self._end_terms = last
        else:
            self._end_terms[0][rows], self._end_terms[1][rows] = last
        return terms + last


def _shares_between(count: int) -> list[float]:
    """Chebyshev points from 0 to 1, less the two at each end, for which the slopes stand in."""
    return [0.5 - 0.5 * math.cos(math.pi * node / (count - 1)) for node in range(2, count - 2)]


@lru_cache
def _cubic(count: int) -> Real:
    """[count − 4, 4]: at each time between, the weights of the start and of the three slopes."""
    s = np.array(_shares_between(count), np.float32)
    return np.column_stack([s**0, s * (1 - s) ** 2, s * s * (3 - 2 * s), s * s * (s - 1)])


@lru_cache(maxsize=256)
def _weights(count: int, frames: int) -> Real:
    """[count, frames]: for each term, the polynomial that is 1 in it and 0 in the others."""
    if count == 1:
        return np.ones((1, frames), np.float32)
    basis = np.eye(count)
    values = chebyshev.chebval(2 * np.array([0, *_shares_between(count), 1]) - 1, basis).T
    slopes = chebyshev.chebval([-1, 1], chebyshev.chebder(basis)).T * 2 / frames
    conditions = np.vstack([values[0], slopes[0], values[1:], slopes[1]])
    in_frames = chebyshev.chebval(2 * np.arange(1, frames + 1) / frames - 1, basis)
    return np.linalg.solve(conditions.T, in_frames).astype(np.float32)
