"""Where to sample a model, and its impulse responses there."""

import math
from collections.abc import Sequence

import numpy as np

from hrtf_runtime import HrtfModel
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import InputError
from hrtf_trainer.measurements.responses import MOST_SAMPLES
from hrtf_trainer.progress import Progress

UNKNOWN_DISTANCE_METRES = 1.5

_DIRECTIONS_AT_ONCE = 512


def steps_between_poles(step_degrees: float, largest_degrees: float = 90) -> int:
    if not 1 <= step_degrees <= largest_degrees:
        raise InputError(f"--step is {step_degrees:g}; give degrees from 1 to {largest_degrees:g}")
    steps = round(180 / step_degrees)
    if not math.isclose(steps * step_degrees, 180, rel_tol=1e-4):
        raise InputError(
            f"--step {step_degrees:g} does not divide 180°, so the grid would not be regular; "
            f"the nearest that does is {180 / steps:g}"
        )
    return steps


def check_distances(
    computed: Sequence[float],
    stated: float | None = None,
    range_metres: tuple[float, float] = (0.01, 1000),
) -> None:
    if computed and stated is not None:
        raise InputError(
            "--distance states its own distance in the file; leave out --stated-distance"
        )
    nearest, farthest = range_metres
    given = {"--distance": computed, "--stated-distance": [] if stated is None else [stated]}
    for flag, values in given.items():
        for metres in values:
            if not nearest <= metres <= farthest:
                raise InputError(f"{flag} is {metres:g}; give metres, from {nearest} to {farthest}")
    if len(set(computed)) < len(computed):
        raise InputError("--distance has the same value twice; give each once")


def responses_at(
    model: HrtfModel,
    azimuths: Real,
    elevations: Real,
    metres: Real | float | None,
    progress: Progress | None = None,
    *,
    split_delay: bool = False,
) -> Real:
    """[M, 2, taps], as `HrtfModel.hrir` gives them. Without `metres` they are as measured."""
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
            distance=None if metres is None else np.broadcast_to(metres, count)[rows],
            split_delay=split_delay,
        )
        if progress is not None:
            progress(rows.stop, count)
    if not np.isfinite(responses).all():
        raise InputError("the model gives values that are not finite; export it again")
    return responses
