"""How much of the sphere a set of directions covers."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hrtf_trainer.acoustics.directions import even_directions, nearest, to_azimuth_elevation
from hrtf_trainer.arrays import Mask, Real

_PROBE_COUNT = 20_000  # about 1.4° apart
_REACH_DEGREES = (15.0, 45.0)
_NEGLIGIBLE_SHARE = 0.005


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """What was measured, and what a model has to guess.

    Attributes:
        elevation_range_degrees: the lowest and the highest measured.
        largest_gap_degrees: the farthest that any direction lies from a measured one.
        hole_share: the share of the sphere, 0 to 1, that is `in_hole`.
    """

    elevation_range_degrees: tuple[float, float]
    largest_gap_degrees: float
    hole_share: float

    def describe(self) -> str:
        """One line, in lower case and without a full stop."""
        low, high = (round(degrees) for degrees in self.elevation_range_degrees)
        span = f"elevation {low}° only" if low == high else f"elevations {low}° to {high}°"
        gap = f"{self.largest_gap_degrees:.0f}°"
        if self.hole_share < _NEGLIGIBLE_SHARE:
            return f"{span}; every direction is within {gap} of a measured one"
        return (
            f"{span}; {self.hole_share:.0%} of the sphere lies in a hole, "
            f"up to {gap} from a measured direction"
        )


def coverage(directions: Real) -> Coverage:
    """The coverage of unit `directions` [M, 3]."""
    _, elevations = to_azimuth_elevation(directions)
    probes = np.vstack([even_directions(_PROBE_COUNT), [[0, 0, 1], [0, 0, -1]]])
    _, gaps = nearest(directions, probes)
    return Coverage(
        elevation_range_degrees=(float(elevations.min()), float(elevations.max())),
        largest_gap_degrees=float(gaps.max()),
        hole_share=float(np.mean(gaps > _reach_degrees(directions))),
    )


def area_shares(directions: Real) -> Real:
    """[M], summing to 1: the share of the sphere that is nearest to each direction.

    Unlike quadrature weights they are never negative, whatever the grid. A hole goes to its rim.
    """
    probes = even_directions(max(_PROBE_COUNT, 8 * len(directions)))
    return np.bincount(nearest(directions, probes)[0], minlength=len(directions)) / len(probes)


def in_hole(known: Real, wanted: Real) -> Mask:
    """[N]: which `wanted` directions lie farther from every `known` one than the grid's spacing.

    The spacing is the median angle between nearest neighbours, kept between 15° and 45°.
    """
    return np.asarray(nearest(known, wanted)[1] > _reach_degrees(known))


def _reach_degrees(known: Real) -> float:
    chords = KDTree(known).query(known, k=[2])[0]
    spacing = np.degrees(2 * np.arcsin(min(np.median(chords) / 2, 1)))
    return float(np.clip(spacing, *_REACH_DEGREES))
