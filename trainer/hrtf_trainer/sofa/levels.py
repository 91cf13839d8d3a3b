"""Each response's level, and the rows whose level no head would give."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hrtf_trainer.acoustics.directions import to_azimuth_elevation
from hrtf_trainer.arrays import Complex, Mask, Real
from hrtf_trainer.measurements.metrics import bins_between, decibels
from hrtf_trainer.sofa.findings import Findings
from hrtf_trainer.sofa.stored import Stored

_FEWEST_FOR_NEIGHBOURS = 12

_BASS_HZ = (200, 1500)
_NEIGHBOURS = 8
_ROWS_AT_ONCE = 2048
_EAR_METRES = 0.09
# How far a level may lie from the whole ear's, and from its neighbours' in one band or in both.
_FROM_ALL_DB, _IN_ONE_BAND_DB, _IN_BOTH_BANDS_DB = 14.0, 14.0, 4.0
_FROM_TREND_DB, _FEWEST_FOR_TREND, _TREND_ROUNDS = 9.0, 60, 4
_FEWEST_IN_RING, _RINGS_COMPARED, _MOST_LOPSIDED = 8, 4, 0.1
_SHADOWED_BELOW_DEGREES = -50  # by the body, in the bass too
_DB_PER_DEGREE = 0.08  # more, as neighbours are farther
_USUAL_DEVIATIONS = 9  # in medians; about six standard deviations
# A few frequencies have deep notches of their own.
_SEPARATE_FROM_ALL_DB, _SEPARATE_LOUD_DB, _SEPARATE_QUIET_DB = 30.0, 24.0, 30.0
_FEWEST_BINS_FOR_QUIET = 5


@dataclass(frozen=True, eq=False)
class Levels:
    """Decibels [M, 2].

    A wrong gain shows as much in the bass as overall, and a head's shadow far less.

    Attributes:
        bass_db: None for a set of only a few frequencies, or of none in the bass.
    """

    overall_db: Real
    bass_db: Real | None


def levels_of(spectra: Complex, frequencies_hz: Real) -> Levels:
    low, high = _BASS_HZ
    bass = (frequencies_hz >= low) & (frequencies_hz <= high)
    audible = bins_between(frequencies_hz, low, 20e3)
    return Levels(
        decibels(np.linalg.norm(spectra[..., audible], axis=-1)),
        decibels(np.linalg.norm(spectra[..., bass], axis=-1)) if bass.sum() > 2 else None,
    )


def above_neighbours(directions: Real, levels_db: Real) -> tuple[Real, Real]:
    """[M, 2]: each level over its neighbours' median; and [M, 1], about how many degrees away."""
    chords, rows = KDTree(directions).query(directions, k=range(2, _NEIGHBOURS + 2))
    degrees = np.degrees(np.median(chords, axis=1, keepdims=True))
    return levels_db - np.median(levels_db[rows], axis=1), degrees


def credible_rows(stored: Stored, positions: Real, findings: Findings) -> Mask:
    """[rows]: false, and counted, where an ear is far louder or quieter than around there."""
    radii = np.linalg.norm(positions, axis=-1, keepdims=True)
    levels = _stored_levels(stored)
    near_field_db = -float(decibels(np.maximum(1 - _EAR_METRES / np.median(radii), 0.1)))

    # Against the whole ear first, since a faulty loudspeaker spoils its rows' neighbours too.
    off_db, wrong = _unlike_the_rest(positions / radii, levels, near_field_db)
    ring_db = _unlike_other_rings(positions / radii, levels)
    off_db, wrong = np.where(ring_db, ring_db, off_db), wrong | (ring_db != 0)
    rest = ~wrong.any(axis=1)
    if rest.sum() >= _FEWEST_FOR_NEIGHBOURS:
        bass = None if levels.bass_db is None else levels.bass_db[rest]
        off_db[rest], wrong[rest] = _unlike_neighbours(
            (positions / radii)[rest],
            Levels(levels.overall_db[rest], bass),
            near_field_db,
            stored.values.shape[-1],
        )
    if wrong.any():
        _report(wrong, off_db, findings)
    return np.asarray(~wrong.any(axis=1))


def _stored_levels(stored: Stored) -> Levels:
    if stored.frequencies_hz is not None:
        return levels_of(stored.values, stored.frequencies_hz)
    assert stored.sample_rate is not None
    # Padded, so that the shortest responses have bins in the bass too.
    length = max(stored.values.shape[-1], round(stored.sample_rate / 300))
    hz = np.fft.rfftfreq(length, 1 / stored.sample_rate)
    blocks = np.array_split(stored.values, len(stored.values) // _ROWS_AT_ONCE + 1)
    parts = [levels_of(np.fft.rfft(block, length), hz) for block in blocks]
    bass = [part.bass_db for part in parts if part.bass_db is not None]
    return Levels(np.vstack([part.overall_db for part in parts]), np.vstack(bass))


def _unlike_the_rest(directions: Real, levels: Levels, near_field_db: float) -> tuple[Real, Mask]:
    """[M, 2]: each level over what the whole ear suggests, and where that is too much."""
    off_db: Real = levels.overall_db - _middle(levels.overall_db)
    if levels.bass_db is None:
        return off_db, off_db > _SEPARATE_FROM_ALL_DB + near_field_db
    bass_db = np.abs(levels.bass_db - _middle(levels.bass_db))
    wrong = (bass_db > _FROM_ALL_DB + near_field_db) & (np.abs(off_db) > _IN_BOTH_BANDS_DB)
    rest = np.asarray(~wrong.any(axis=1))
    if rest.sum() < _FEWEST_FOR_TREND:
        return off_db, wrong
    off_db = _above_trend(directions, levels.overall_db, rest)
    bass_db = _above_trend(directions, levels.bass_db, rest) * np.sign(off_db)
    in_both = np.minimum(np.abs(off_db), bass_db) > _FROM_TREND_DB + near_field_db
    # An ear whose rows are out of order has no trend, and is named elsewhere.
    unusual = bass_db > _USUAL_DEVIATIONS / 2 * np.median(np.abs(bass_db), axis=0)
    return off_db, wrong | (in_both & unusual)


def _middle(levels_db: Real) -> Real:
    """[2]: a median that is one row's own level, even where the rows fall into two halves."""
    return np.asarray(np.quantile(levels_db, 0.5, axis=0, method="lower"))


def _above_trend(directions: Real, levels_db: Real, trusted: Mask) -> Real:
    """[M, 2]: each level over a plain rise toward one side, which the `trusted` rows give."""
    terms = np.column_stack([np.ones(len(directions)), directions])
    rows = np.broadcast_to(trusted[:, None], levels_db.shape)
    for _ in range(_TREND_ROUNDS):  # each leaves out the rows that fitted worst
        slopes = [
            np.linalg.lstsq(terms[own], ear[own], rcond=0.01)[0]
            for own, ear in zip(rows.T, levels_db.T, strict=True)
        ]
        off_db = levels_db - terms @ np.transpose(slopes)
        rows = np.abs(off_db) <= np.quantile(np.abs(off_db[trusted]), 0.8, axis=0)
    return np.asarray(off_db)


def _unlike_other_rings(directions: Real, levels: Levels) -> Real:
    """[M, 2]: by how much a row's whole ring is off, or 0. A ring is often one loudspeaker's."""
    off_db = np.zeros_like(levels.overall_db)
    elevations = to_azimuth_elevation(directions)[1].round(1)
    heights, counts = np.unique(elevations, return_counts=True)
    heights = heights[(counts >= _FEWEST_IN_RING) & (heights >= _SHADOWED_BELOW_DEGREES)]
    rings = [np.flatnonzero(elevations == height) for height in heights]
    # Only rings that go all the way round have comparable levels.
    rings = [ring for ring in rings if np.hypot(*directions[ring, :2].mean(0)) < _MOST_LOPSIDED]
    if levels.bass_db is None or len(rings) <= _RINGS_COMPARED:
        return off_db
    heights = elevations[[ring[0] for ring in rings]]
    others = np.argsort(np.abs(heights[:, None] - heights), axis=1)[:, 1 : _RINGS_COMPARED + 1]
    # The median, so that single bad rows do not condemn their ring.
    both_db = np.stack([levels.overall_db, levels.bass_db], axis=1)
    usual_db = np.array([np.median(both_db[ring], axis=0) for ring in rings])
    steps_db = usual_db - np.median(usual_db[others], axis=1)
    for ring, (overall_db, bass_db) in zip(rings, steps_db, strict=True):
        in_both = np.minimum(np.abs(overall_db), bass_db * np.sign(overall_db))
        off_db[ring] = overall_db * (in_both > _IN_BOTH_BANDS_DB)
    return off_db


def _unlike_neighbours(
    directions: Real, levels: Levels, near_field_db: float, bins: int
) -> tuple[Real, Mask]:
    """[M, 2]: each level over its neighbours', and where that is too much."""
    off_db, degrees = above_neighbours(directions, levels.overall_db)
    slack_db = degrees * (_DB_PER_DEGREE + near_field_db / 45)
    if levels.bass_db is None:
        quiet = (off_db < -_SEPARATE_QUIET_DB - slack_db) & (bins >= _FEWEST_BINS_FOR_QUIET)
        return off_db, quiet | (off_db > _SEPARATE_LOUD_DB + slack_db)
    bass_db = above_neighbours(directions, levels.bass_db)[0] * np.sign(off_db)
    in_both = np.minimum(np.abs(off_db), bass_db) > _IN_BOTH_BANDS_DB + slack_db
    in_one = np.abs(off_db) > _IN_ONE_BAND_DB + slack_db
    # Where most rows are unlike their neighbours, the fault is another, and is named elsewhere.
    unusual = np.abs(off_db) > _USUAL_DEVIATIONS * np.median(np.abs(off_db), axis=0)
    return off_db, (in_both | in_one) & unusual


def _report(wrong: Mask, off_db: Real, findings: Findings) -> None:
    dropped = f"{wrong.any(axis=1).sum():,} of {len(wrong):,} measurements"
    worst = off_db[wrong][np.argmax(np.abs(off_db[wrong]))]
    left, right = wrong[:, 0].any(), wrong[:, 1].any()
    ears = "both ears" if left and right else f"the {'left' if left else 'right'} ear"
    findings.notes.append(f"Dropped {dropped} for their level.")
    findings.doubts.append(
        f"has {dropped} that were dropped (in {ears}, up to {abs(worst):.0f} dB "
        f"{'louder' if worst > 0 else 'quieter'} than the directions around). Check their source"
    )
