"""Scoring an exported model against measurements."""

import warnings
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from hrtf_export.atomic import PathLike
from hrtf_export.evaluation.comparison import (
    Comparison,
    compare,
    is_at_another_distance,
    warn_of_offsets,
)
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.directions import nearest
from hrtf_trainer.arrays import Complex, Mask, Real
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.metrics import Scores, decibels, e_db, score
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.sofa import read_sofa

# Closer than this, two directions are one: neither counts as unseen if the other was trained on.
SAME_DIRECTION_DEGREES = 0.5
_BAND_EDGES_HZ = (100.0, 500.0, 1e3, 2e3, 4e3, 8e3, 15e3, 20e3)
_MOST_SINGLE_BANDS = 16


@dataclass(frozen=True)
class Band:
    """The mean of E over a band's bins. A separate frequency is a band with equal ends."""

    low_hz: float
    high_hz: float
    e_db: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Errors:
    """How far off some directions are.

    Attributes:
        count: how many directions.
        e_db: [L], E at each of the evaluation's frequencies.
        level_error_db: [L], the RMS error of the level there.
    """

    count: int
    scores: Scores
    bands: tuple[Band, ...]
    e_db: Real
    level_error_db: Real


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """A model's errors at a reference's directions. A group without any direction is None.

    Attributes:
        frequencies_hz: [L], where the two were compared.
        trained, unseen: the directions that the model was and was not trained at.
        overall: both together.
        nearest: at the unseen directions, the errors of playing the nearest trained measurement
            in place of the model. None unless the reference holds every trained direction.
        distance_metres: the distance that the model was asked for, if any.
        corrected_alike: whether the reference was given the model's tone corrections.
    """

    frequencies_hz: Real
    trained: Errors | None
    unseen: Errors | None
    overall: Errors
    nearest: Errors | None
    distance_metres: float | None = None
    corrected_alike: bool = False


def evaluate(
    model: HrtfModel | PathLike | bytes,
    reference: Measurements | PathLike,
    *,
    at_file_distance: bool = False,
) -> Evaluation:
    """Score `model`, through ONNX Runtime, against measurements or a SOFA file.

    The model's gain and removed delay are undone first, and its responses are taken to the
    reference's frequencies, so that models with any export options can be compared. A model's
    tone corrections are made to the reference too, unless it has that tone already. With
    `at_file_distance` the model is asked for the reference's distance, and not for its own.

    Returns:
        The errors at the reference's directions: `trained`, `unseen` and `overall`, and those of
        the `nearest` trained measurement. A group without any direction is None.

    Raises:
        InputError: the SOFA file cannot be used, has no frequency in common with the model, or
            states no distance for `at_file_distance`.
        hrtf_runtime.ModelError: the model cannot be opened.

    Example::

        result = evaluate("subject.onnx", "reference.sofa")
        print(result.overall.scores.lsd_db)
    """
    model = model if isinstance(model, HrtfModel) else HrtfModel(model)
    head = reference if isinstance(reference, Measurements) else read_sofa(reference)
    own, theirs = model.info.distance_metres, head.distance_metres
    if at_file_distance and not theirs:
        raise InputError(f"{head.source.name} states no distance; leave out --at-file-distance")
    if own and theirs and not at_file_distance and is_at_another_distance(model, head):
        warnings.warn(
            f"{head.source.name} was measured at {theirs:.3g} m and the model at {own:.3g} m; "
            "to score the model at the file's distance, add --at-file-distance",
            HrtfWarning,
            stacklevel=2,
        )
    comparison = compare(model, head, theirs if at_file_distance else None)
    warn_of_offsets(comparison.estimate, comparison.truth)
    return score_groups(comparison)


def score_groups(comparison: Comparison) -> Evaluation:
    truth, trained_directions = comparison.truth, comparison.model.info.trained_directions
    estimate = comparison.estimate
    # At another distance, the model has seen none of the reference.
    moved = comparison.distance_metres and is_at_another_distance(comparison.model, truth)
    seen = is_among(trained_directions, truth.directions) & (not moved)
    overall = errors_of(estimate, comparison, np.ones_like(seen))

    def group(rows: Mask) -> Errors | None:
        if rows.all():
            return overall
        return errors_of(estimate[rows], comparison, rows) if rows.any() else None

    baseline = None
    if not (moved or seen.all()) and is_among(truth.directions, trained_directions).all():
        measured = nearest(truth.directions, trained_directions)[0]
        closest = nearest(truth.directions[measured], truth.directions[~seen])[0]
        baseline = errors_of(truth.spectra[measured[closest]], comparison, ~seen)
    return Evaluation(
        frequencies_hz=comparison.frequencies_hz,
        trained=group(seen),
        unseen=group(~seen),
        overall=overall,
        nearest=baseline,
        distance_metres=comparison.distance_metres,
        corrected_alike=bool(truth.corrections.filter),
    )


def is_among(known: Real, wanted: Real) -> Mask:
    """[N]: which `wanted` directions are, to all intents, one of the `known`."""
    return np.asarray(nearest(known, wanted)[1] < SAME_DIRECTION_DEGREES)


def errors_of(estimate: Complex, comparison: Comparison, rows: Mask) -> Errors:
    """The errors of `estimate`, which answers for those `rows` of the truth."""
    truth, shared = comparison.truth.select(rows), comparison.shared
    scores = score(estimate, truth)
    ours, theirs = estimate[..., shared], truth.spectra[..., shared]
    frequencies = comparison.frequencies_hz
    if not shared.all():
        # ILD and ITD need whole spectra, but the silent bins would dilute LSD and E.
        in_band = Measurements(
            directions=truth.directions, spectra=theirs, frequencies_hz=frequencies
        )
        spectral = score(ours, in_band)
        scores = replace(scores, lsd_db=spectral.lsd_db, e_db=spectral.e_db)
    per_bin = e_db(ours, theirs)
    return Errors(
        count=len(estimate),
        scores=scores,
        bands=_bands(per_bin, frequencies, separate=truth.taps is None),
        e_db=per_bin,
        level_error_db=level_error_db(ours, theirs),
    )


def level_error_db(estimate: Complex, truth: Complex) -> Real:
    """[L]: the RMS error of the level, over directions and ears."""
    return np.asarray(np.sqrt(np.mean((decibels(estimate) - decibels(truth)) ** 2, axis=(0, 1))))


def _bands(per_bin: Real, frequencies_hz: Real, *, separate: bool) -> tuple[Band, ...]:
    if separate and len(frequencies_hz) <= _MOST_SINGLE_BANDS:
        pairs = zip(frequencies_hz.tolist(), per_bin.tolist(), strict=True)
        return tuple(Band(hz, hz, error) for hz, error in pairs)
    top_hz = float(frequencies_hz[-1])
    return tuple(
        Band(low, min(high, top_hz), float(per_bin[inside].mean()))
        for low, high in pairwise(_BAND_EDGES_HZ)
        if (inside := (frequencies_hz > low) & (frequencies_hz <= high)).any()
    )
