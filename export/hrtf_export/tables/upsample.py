"""A model sampled into a dense SOFA file, for tools that read nothing else."""

import warnings
from collections.abc import Sequence

import numpy as np

from hrtf_export.atomic import PathLike
from hrtf_export.options import DEFAULT_STEP_DEGREES
from hrtf_export.tables.openal import OPENAL_METRES
from hrtf_export.tables.provenance import provenance
from hrtf_export.tables.sampling import (
    UNKNOWN_DISTANCE_METRES,
    check_distances,
    responses_at,
    steps_between_poles,
)
from hrtf_export.tables.sofa_writer import write_hrir_file
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.directions import from_azimuth_elevation, to_azimuth_elevation
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning
from hrtf_trainer.progress import Progress


def regular_grid(step_degrees: float = DEFAULT_STEP_DEGREES) -> Real:
    """[M, 3]: rings `step_degrees` apart from the bottom up, and each pole once."""
    steps = steps_between_poles(step_degrees)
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
    progress: Progress | None = None,
) -> None:
    """Write the responses at `directions` [M, 3], in SOFA's frame, as SimpleFreeFieldHRIR.

    The file is verified and read back before it appears under exactly this name.
    With `distances_metres` it holds all the directions at each of them in turn.
    `stated_distance_metres` replaces the measured distance in the file, and changes no response.
    """
    info, stated = model.info, stated_distance_metres
    check_distances(distances_metres, stated)
    shells = distances_metres or [stated or info.distance_metres or UNKNOWN_DISTANCE_METRES]
    azimuths, elevations = np.tile(np.round(to_azimuth_elevation(directions), 9), len(shells))
    metres = np.repeat(shells, len(directions))
    responses = responses_at(
        model, azimuths, elevations, metres if distances_metres else None, progress
    )
    positions = np.column_stack([azimuths % 360, elevations, metres])
    assert info.sample_rate is not None  # or there would be no responses
    texts = provenance(info)
    if distances_metres:
        texts["Comment"] += (
            " Moved to these distances by the near field of a rigid sphere, without the loss of "
            "level and the time of flight."
        )
    if info.distance_metres is not None and list(shells) != [info.distance_metres]:
        texts["Comment"] += f" Measured at {info.distance_metres:g} m, not at the distance stated."
    write_hrir_file(path, responses, info.sample_rate, positions, texts)
    _warn_of_openal(path, shells, computed=bool(distances_metres))


def _warn_of_openal(path: PathLike, shells: Sequence[float], *, computed: bool) -> None:
    nearest, farthest = OPENAL_METRES
    for metres in shells:
        if not nearest <= metres <= farthest:
            remedy = "use --distance" if computed else "add --stated-distance"
            warnings.warn(
                f"{path} states a distance of {metres:g} m. OpenAL Soft takes only {nearest} to "
                f"{farthest} m, and otherwise plays its own HRTF without a word; for it, "
                f"{remedy} {np.clip(metres, nearest, farthest):g}, or write a .mhr file",
                HrtfWarning,
                stacklevel=3,
            )
            return
