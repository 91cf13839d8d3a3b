"""Which of a file's rows are used: the sound ones, and each direction once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from hrtf_trainer.acoustics.directions import to_azimuth_elevation
from hrtf_trainer.arrays import Indices, Mask, Real
from hrtf_trainer.sofa.findings import Findings, Unusable
from hrtf_trainer.sofa.stored import Stored

FEWEST_DIRECTIONS = 3

_SAME_DEGREES = 0.008
_LEVEL_RANGE = 10 ** (70 / 20)
_SMALLEST_RADIUS_METRES = 0.01
_AGREEING_ERROR_SHARE = 0.02


def some(rows: Indices, count: int = 300) -> Indices:
    """At most `count` of `rows`: enough to judge a set by. A stride could alias with its grid."""
    return np.sort(np.random.default_rng(0).permutation(rows)[:count])


def at_listener(positions: Real) -> Mask:
    """[rows]: which sources are at radius 0, where there is no direction."""
    return np.asarray(np.linalg.norm(positions, axis=-1) < _SMALLEST_RADIUS_METRES)


def sound_rows(stored: Stored) -> Mask:
    """[rows]: where both ears have finite responses within 70 dB of their usual peak."""
    peaks = np.abs(stored.values).max(axis=-1)
    sound = (np.isfinite(peaks) & (peaks > 0) & np.isfinite(stored.delays_seconds)).all(axis=1)
    usual = np.median(peaks[sound], axis=0) if sound.any() else np.zeros(2)
    in_range = (peaks > np.maximum(usual / _LEVEL_RANGE, 1e-20)) & (
        peaks < np.minimum(usual * _LEVEL_RANGE, 1e20)
    )
    return np.asarray(sound & in_range.all(axis=1))


def usable_rows(positions: Real, sound: Mask, findings: Findings) -> Indices:
    """The rows that have a direction and are `sound`. The others are counted."""
    placed, central = np.isfinite(positions).all(axis=-1), at_listener(positions)
    faults = {
        "with no position": ~placed,
        "with the source at radius 0": central,
        "NaN, missing, silent or unstable": placed & ~central & ~sound,
    }
    rows = np.flatnonzero(placed & ~central & sound)
    if len(rows) == len(positions):
        return rows
    counts = ", ".join(f"{bad.sum():,} {fault}" for fault, bad in faults.items() if bad.any())
    if len(rows) < FEWEST_DIRECTIONS:
        raise Unusable(
            f"has only {len(rows)} usable of {len(positions):,} measurements ({counts}); at least "
            f"{FEWEST_DIRECTIONS} are needed, so correct it or export it again from its source"
        )
    dropped = f"{len(positions) - len(rows):,} of {len(positions):,} measurements"
    findings.notes.append(f"Dropped {dropped}.")
    findings.doubts.append(f"has {dropped} that were dropped ({counts}). Check their source")
    return rows


def distinct_directions(directions: Real) -> tuple[Real, list[Indices]]:
    """Each direction once, by elevation and then azimuth, and the rows that have it."""
    labels = direction_labels(directions)
    order = np.lexsort((*directions.T, labels))
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    if len(groups) < FEWEST_DIRECTIONS:
        raise Unusable(
            f"has only {len(groups)} distinct direction{'s' * (len(groups) > 1)}; "
            f"give an HRTF set with at least {FEWEST_DIRECTIONS}"
        )
    distinct = directions[[group[0] for group in groups]]
    azimuths, elevations = to_azimuth_elevation(distinct)
    # Rings are found by their gaps, so that rounding in the file cannot change the order.
    ascending = np.sort(elevations)
    ring_starts = ascending[1:][np.diff(ascending) > _SAME_DEGREES / 8]
    rings = np.searchsorted(ring_starts, elevations, side="right")
    ranks = np.lexsort(((azimuths + _SAME_DEGREES / 2) % 360, rings))
    return distinct[ranks], [groups[rank] for rank in ranks]


def merged(values: NDArray[Any], groups: list[Indices], findings: Findings) -> NDArray[Any]:
    """One row of `values` [M, 2, N] per group.

    Repeats that agree are averaged. Averaging others would comb-filter, so the one of median
    energy stands for them.
    """
    result = values[[group[0] for group in groups]]
    disagreeing = 0
    for index, group in enumerate(groups):
        if len(group) == 1:
            continue
        repeats = np.array(sorted(values[group], key=lambda row: (_energy(row), row.tobytes())))
        mean = repeats.mean(axis=0)
        agree = _energy(repeats - mean) <= _AGREEING_ERROR_SHARE * _energy(repeats)
        result[index] = mean if agree else repeats[len(group) // 2]
        disagreeing += not agree
    if len(groups) < len(values):
        findings.notes.append(
            f"Repeated directions were merged: {len(values):,} measurements give "
            f"{len(groups):,} directions."
        )
    if disagreeing > max(2, len(groups) // 4):
        findings.doubts.append(
            f"has differing responses for each of {disagreeing:,} directions, and one of each was "
            "kept. If it holds several heads or postures, save each as its own file"
        )
    return result


def _energy(values: NDArray[Any]) -> float:
    return float(np.sum(np.abs(values) ** 2))


def direction_labels(directions: Real) -> Indices:
    """[M], equal where unit `directions` are the same within rounding."""
    reach = np.radians(_SAME_DEGREES)
    # Snapping first keeps the pairs few, however often a direction is repeated.
    points, rows = np.unique(np.rint(directions * 4 / reach) + 0.0, axis=0, return_inverse=True)
    pairs = KDTree(points).query_pairs(4, output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points),) * 2)
    return np.asarray(connected_components(links, directed=False)[1][rows.ravel()])
