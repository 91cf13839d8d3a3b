"""From many heads, on any grids and at any rates, to one prior."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hrtf_trainer.acoustics.coverage import in_hole
from hrtf_trainer.acoustics.directions import mirrored, nearest
from hrtf_trainer.acoustics.kriging import interpolator, spread_subset
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import InputError
from hrtf_trainer.measurements.conditioning import condition, spectra_at
from hrtf_trainer.measurements.playback import unfiltered
from hrtf_trainer.measurements.responses import Measurements, Source
from hrtf_trainer.prior import cues
from hrtf_trainer.prior.population import Prior, Spread

_FEWEST_SUBJECTS = 2
_FEWEST_DIRECTIONS = 30
_MOST_DIRECTIONS = 1000
_FREQUENCIES_HZ = np.fft.rfftfreq(256, 1 / 44100)
_MOST_VALUES = 22_000_000  # of the deviations, at two bytes each
_SAME_DEGREES = 0.1


@dataclass(frozen=True, eq=False)
class Subject:
    """What a prior needs of one head."""

    source: Source
    directions: Real
    values: Real  # [2M, L + 2]: levels (NaN above the subject's band), onset, ITD


def learn_prior(subjects: Iterable[Measurements]) -> Prior:
    """Learn how heads differ. They are taken one at a time, so a generator saves memory.

    Returns:
        A prior on the subjects' commonest grid, for `fit` or `prior_bytes`.

    Raises:
        InputError: there are fewer than two subjects, or one has under 30 directions or only
            separate frequencies.

    Example:
        >>> prior = learn_prior(read_sofa(path) for path in Path("database").glob("*.sofa"))
    """
    return combine([summarise(subject) for subject in subjects])


def combine(population: list[Subject]) -> Prior:
    if len(population) < _FEWEST_SUBJECTS:
        raise InputError(
            f"a prior needs at least {_FEWEST_SUBJECTS} usable subjects, and tens to be of much "
            f"use, but there are {len(population)}"
        )
    grid = _commonest_grid(population)
    values = np.stack([_on_grid(subject, grid) for subject in population])
    present = np.isfinite(values)
    mean = np.nansum(values, axis=0) / np.maximum(present.sum(axis=0), 1).astype(np.float32)
    deviations = _within_size(np.nan_to_num(values - mean, copy=False)).astype(np.float16)
    bins = int(present[..., :-2].any(axis=(0, 1)).sum())
    levels, onsets, itd = (
        Spread(mean[..., columns], deviations[..., columns])
        for columns in (slice(bins), slice(-2, -1), slice(-1, None))
    )
    return Prior(
        sources=tuple(subject.source for subject in population),
        directions=grid,
        frequencies_hz=_FREQUENCIES_HZ[:bins],
        levels_db=levels,
        onsets_microseconds=onsets,
        itd_microseconds=itd,
    )


def summarise(whole: Measurements) -> Subject:
    _check(whole)
    subject = condition(
        unfiltered(whole).select(spread_subset(whole.directions, _MOST_DIRECTIONS)), normalize=True
    )
    heard = _FREQUENCIES_HZ[subject.frequencies_hz[-1] + 1e-6 >= _FREQUENCIES_HZ]
    spectra = spectra_at(subject, heard)
    values = np.full((2 * len(subject.directions), len(_FREQUENCIES_HZ) + 2), np.nan, np.float32)
    values[:, : len(heard)] = cues.level_departures_db(subject.directions, spectra, heard)
    values[:, -2:-1] = cues.onset_departures_microseconds(subject)[0]
    values[:, -1:] = cues.itd_departures_microseconds(subject)
    return Subject(whole.source, subject.directions, values)


def _check(measurements: Measurements) -> None:
    """Refuse a head that cannot teach a prior anything."""
    name, count = measurements.source.name, len(measurements.directions)
    if measurements.taps is None:
        raise InputError(f"{name} holds separate frequencies; a prior needs impulse responses")
    if count < _FEWEST_DIRECTIONS:
        raise InputError(
            f"{name} has only {count} directions; a prior needs {_FEWEST_DIRECTIONS} of each head"
        )


def _commonest_grid(population: list[Subject]) -> Real:
    """Most heads then need no interpolation, which would blur them. A tie goes to the largest."""
    keys = [(np.round(subject.directions, 2) + 0).tobytes() for subject in population]
    counts = Counter(keys)
    best = max(range(len(keys)), key=lambda index: (counts[keys[index]], len(keys[index])))
    return population[best].directions


def _on_grid(subject: Subject, grid: Real) -> Real:
    """[2G, K], and NaN where the subject was not measured."""
    ears = []
    sides = subject.directions, mirrored(subject.directions)
    for known, values in zip(sides, np.split(subject.values, 2), strict=True):
        rows, degrees = nearest(known, grid)
        if degrees.max() < _SAME_DEGREES:
            ears.append(values[rows])
            continue
        mean = values.mean(axis=0)
        moved = mean + interpolator(known, grid, 1.0).astype(np.float32) @ (values - mean)
        ears.append(np.where(in_hole(known, grid)[:, None], np.nan, moved))
    return np.concatenate(ears)


def _within_size(deviations: Real) -> Real:
    """A large population's main components, which keep most of its covariance."""
    count, kept = len(deviations), _MOST_VALUES // deviations[0].size
    if count <= kept:
        return deviations
    flat = deviations.reshape(count, -1)
    _, mixes = np.linalg.eigh(flat @ flat.T)
    return np.tensordot(mixes[:, -kept:].T * (kept / count) ** 0.5, deviations, 1)
