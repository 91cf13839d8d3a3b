"""A model sampled into a dense SOFA file, for tools that read nothing else."""

import math
import warnings
from collections.abc import Callable, Sequence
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
    distances_metres: Sequence[float] = (),
    stated_distance_metres: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write the responses at `directions` [M, 3], in SOFA's frame, as SimpleFreeFieldHRIR.

    The file is verified and read back before it appears under exactly this name.
    With `distances_metres` it holds all the directions at each of them in turn.
    `stated_distance_metres` replaces the measured distance in the file, and changes no response.
    """
    info, stated = model.info, stated_distance_metres
    _check_distances(distances_metres, stated)
    shells = distances_metres or [stated or info.distance_metres or _UNKNOWN_DISTANCE_METRES]
    azimuths, elevations = np.tile(np.round(to_azimuth_elevation(directions), 9), len(shells))
    metres = np.repeat(shells, len(directions))
    responses = _responses(
        model, azimuths, elevations, metres if distances_metres else None, progress
    )
    positions = np.column_stack([azimuths % 360, elevations, metres])
    assert info.sample_rate is not None  # or there would be no responses
    texts = _attributes(info)
    if distances_metres:
        texts["Comment"] += (
            " Moved to these distances by the near field of a rigid sphere, without the loss of "
            "level and the time of flight."
        )
    if info.distance_metres is not None and list(shells) != [info.distance_metres]:
        texts["Comment"] += f" Measured at {info.distance_metres:g} m, not at the distance stated."
    write_hrir_file(path, responses, info.sample_rate, positions, texts)
    _warn_of_openal(path, shells, computed=bool(distances_metres))


def _check_distances(computed: Sequence[float], stated: float | None) -> None:
    if computed and stated is not None:
        raise InputError(
            "--distance states its own distance in the file; leave out --stated-distance"
        )
    given = {"--distance": computed, "--stated-distance": [] if stated is None else [stated]}
    for flag, values in given.items():
        for metres in values:
            if not _SMALLEST_METRES <= metres <= _LARGEST_METRES:
                raise InputError(
                    f"{flag} is {metres:g}; give metres, from {_SMALLEST_METRES} to "
                    f"{_LARGEST_METRES}"
                )
    if len(set(computed)) < len(computed):
        raise InputError("--distance has the same value twice; give each once")


def _warn_of_openal(path: PathLike, shells: Sequence[float], *, computed: bool) -> None:
    nearest, farthest = _OPENAL_METRES
    for metres in shells:
        if not nearest <= metres <= farthest:
            remedy = "use --distance" if computed else "add --stated-distance"
            warnings.warn(
                f"{path} states a distance of {metres:g} m. OpenAL Soft takes only {nearest} to "
                f"{farthest} m, and otherwise plays its own HRTF without a word; for it, "
                f"{remedy} {np.clip(metres, nearest, farthest):g}",
                HrtfWarning,
                stacklevel=3,
            )
            return


def _responses(
    model: HrtfModel,
    azimuths: Real,
    elevations: Real,
    metres: Real | None,
    progress: Callable[[int, int], None] | None,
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
        responses[rows] = model.hrir(
            azimuth=azimuths[rows],
            elevation=elevations[rows],
            distance=None if metres is None else metres[rows],
        )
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
