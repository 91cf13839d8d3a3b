"""A model sampled into a dense SOFA file, for tools that read nothing else."""

import math
import warnings
from collections.abc import Callable
from importlib.metadata import version

import numpy as np

from hrtf_export.atomic import PathLike
from hrtf_export.options import DEFAULT_STEP_DEGREES
from hrtf_export.tables.sofa_writer import write_hrir_file
from hrtf_runtime import HrtfModel
from hrtf_runtime.contract import ModelInfo
from hrtf_trainer.acoustics.directions import from_azimuth_elevation, to_azimuth_elevation
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.measurements.responses import MOST_SAMPLES

_STEPS_DEGREES = (1, 90)
_UNKNOWN_DISTANCE_METRES = 1.5
_OPENAL_METRES = (0.05, 2.5)
_SMALLEST_METRES, _LARGEST_METRES = 0.01, 1000
_DIRECTIONS_AT_ONCE = 512


def regular_grid(step_degrees: float = DEFAULT_STEP_DEGREES) -> Real:
    """[M, 3]: rings `step_degrees` apart from the bottom up, and each pole once."""
    low, high = _STEPS_DEGREES
    if not low <= step_degrees <= high:
        raise InputError(f"--step is {step_degrees:g}; give degrees from {low} to {high}")
    steps = round(180 / step_degrees)
    if not math.isclose(steps * step_degrees, 180, rel_tol=1e-4):
        raise InputError(
            f"--step {step_degrees:g} does not divide 180°, so the grid would not be regular; "
            f"the nearest that does is {180 / steps:g}"
        )
    azimuths = np.arange(2 * steps) * 180 / steps
    rings = from_azimuth_elevation(azimuths, azimuths[1:steps, None] - 90)
    return np.vstack([[0, 0, -1], rings.reshape(-1, 3), [0, 0, 1]])


def write_sofa(
    model: HrtfModel,
    path: PathLike,
    directions: Real,
    *,
    stated_distance_metres: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write the responses at `directions` [M, 3], in SOFA's frame, as SimpleFreeFieldHRIR.

    The file is verified and read back before it appears under exactly this name.
    `stated_distance_metres` replaces the measured distance in the file, and changes no response.
    """
    stated = stated_distance_metres
    if stated is not None and not _SMALLEST_METRES <= stated <= _LARGEST_METRES:
        raise InputError(
            f"--stated-distance is {stated:g}; give metres, from {_SMALLEST_METRES} to "
            f"{_LARGEST_METRES}"
        )
    metres = stated or model.info.distance_metres or _UNKNOWN_DISTANCE_METRES
    azimuths, elevations = np.round(to_azimuth_elevation(directions), 9)
    responses = _responses(model, azimuths, elevations, progress)
    distances = np.full(len(directions), metres)
    positions = np.column_stack([azimuths % 360, elevations, distances])
    assert model.info.sample_rate is not None  # or there would be no responses
    texts = _attributes(model.info)
    if model.info.distance_metres not in (None, metres):
        texts["Comment"] += (
            f" Measured at {model.info.distance_metres:g} m, not at the distance stated."
        )
    write_hrir_file(path, responses, model.info.sample_rate, positions, texts)
    nearest, farthest = _OPENAL_METRES
    if not nearest <= metres <= farthest:
        warnings.warn(
            f"{path} states a distance of {metres:g} m. OpenAL Soft takes only {nearest} to "
            f"{farthest} m, and otherwise plays its own HRTF without a word; for it, add "
            f"--stated-distance {np.clip(metres, nearest, farthest):g}",
            HrtfWarning,
            stacklevel=2,
        )


def _responses(
    model: HrtfModel, azimuths: Real, elevations: Real, progress: Callable[[int, int], None] | None
) -> Real:
    """[M, 2, taps], delay included."""
    count, taps = len(azimuths), model.hrir(azimuth=0).shape[-1]
    if 2 * count * taps > MOST_SAMPLES:
        raise InputError(
            f"{count:,} directions of {taps} taps are past the limit of {MOST_SAMPLES:,} samples; "
            "give a larger --step"
        )
    responses = np.empty((count, 2, taps))
    for start in range(0, count, _DIRECTIONS_AT_ONCE):
        rows = slice(start, min(start + _DIRECTIONS_AT_ONCE, count))
        responses[rows] = model.hrir(azimuth=azimuths[rows], elevation=elevations[rows])
        if progress is not None:
            progress(rows.stop, count)
    if not np.isfinite(responses).all():
        raise InputError("the model gives values that are not finite; export it again")
    return responses


def _attributes(info: ModelInfo) -> dict[str, str]:
    """Provenance. What the source did not state keeps the convention's default."""
    low, high = (round(degrees) for degrees in info.elevation_range_degrees)
    comment = (
        f"Computed from a model of {len(info.trained_directions)} measured directions at "
        f"elevations from {low} to {high} degrees. The source's response is this one divided by "
        f"{info.gain:.9g} and delayed by {info.removed_delay_seconds:.9g} s."
    )
    if info.prior_credit:
        comment += f" Fitted with a population prior: {info.prior_credit}"
    digest = f" (SHA-256 {info.source_sha256})" if info.source_sha256 else ""
    attributes = {
        "Title": f"Upsampled from {info.source_name}",
        "License": info.source_licence,
        "References": info.source_credit,
        "Origin": f"Model fitted to {info.source_name}{digest}",
        "Comment": comment,
        "ApplicationName": "hrtf-pinn",
        "ApplicationVersion": version("hrtf-pinn"),
    }
    return {name: text for name, text in attributes.items() if text}
