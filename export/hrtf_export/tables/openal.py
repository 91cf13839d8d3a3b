"""A model sampled into OpenAL Soft's own format, .mhr version 3. docs/openal.md describes it."""

import struct
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import harmonic_mean

import numpy as np

from hrtf_export.atomic import PathLike, write_atomically
from hrtf_export.options import DEFAULT_STEP_DEGREES
from hrtf_export.tables.delay_split import responses_and_delays
from hrtf_export.tables.sampling import check_distances, steps_between_poles
from hrtf_export.tables.short_filters import shortened
from hrtf_runtime import HrtfModel
from hrtf_runtime.contract import ModelInfo, time_base
from hrtf_runtime.near_field import measured_metres
from hrtf_trainer.acoustics.timing import energy_shares
from hrtf_trainer.arrays import Real
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.progress import Progress, Tally

# Given a file beyond any of these limits, OpenAL Soft plays its own HRTF without a word.
OPENAL_METRES = (0.05, 2.5)
TAPS = 128
_MOST_FIELDS = 16
_MOST_RESPONSES = 65535
_MOST_AZIMUTHS = 252  # the largest multiple of 4 in a byte
_LARGEST_STEP_DEGREES = 45
_LONGEST_DELAY_SAMPLES = 63

# At a higher rate the longest delay would be too short for a head. OpenAL Soft resamples.
SAMPLE_RATE = 48000
# OpenAL Soft does not blend fields, so neighbours differ by about a decibel between the ears.
_LADDER_MILLIMETRES = (1500, 1000, 700, 550, 450, 375, 320, 280, 250, 220, 200, 185, 170, 160, 150)
_LADDER_STEP_DEGREES = 7.5
_FULL_SCALE = 2**23
_MOST_LATE_SHARE = 0.1


@dataclass(frozen=True)
class Field:
    """The directions at one distance. Without `computed_metres` they sound as measured."""

    millimetres: int
    computed_metres: float | None
    azimuth_counts: tuple[int, ...]

    def angles(self) -> tuple[Real, Real]:
        """Our azimuths and elevations in the file's order: from the bottom up, and clockwise."""
        counts = self.azimuth_counts
        azimuths = np.concatenate([-360 * np.arange(count) / count for count in counts])
        return azimuths, np.repeat(np.linspace(-90, 90, len(counts)), counts)


def plan_fields(
    info: ModelInfo,
    step_degrees: float = DEFAULT_STEP_DEGREES,
    distances_metres: Sequence[float] = (),
    stated_distance_metres: float | None = None,
) -> list[Field]:
    """The farthest first: those asked for, or else the measured one and a ladder of others."""
    check_distances(distances_metres, stated_distance_metres, OPENAL_METRES)
    counts = _azimuth_counts(step_degrees)
    if stated_distance_metres is not None:
        fields = [Field(round(1000 * stated_distance_metres), None, counts)]
    elif distances_metres:
        fields = [Field(round(1000 * metres), metres, counts) for metres in distances_metres]
    else:
        fields = _usual_fields(measured_metres(info), step_degrees)
    if len(fields) > _MOST_FIELDS:
        raise InputError(
            f"--distance has {len(fields)} values; a .mhr file holds {_MOST_FIELDS} at most"
        )
    if len({field.millimetres for field in fields}) < len(fields):
        raise InputError("--distance has values within a millimetre of each other; give each once")
    if (total := sum(sum(field.azimuth_counts) for field in fields)) > _MOST_RESPONSES:
        raise InputError(
            f"that makes {total:,} responses, and a .mhr file holds {_MOST_RESPONSES:,} at most; "
            "give a larger --step, or fewer distances"
        )
    return sorted(fields, key=lambda field: -field.millimetres)


def write_mhr(
    model: HrtfModel, path: PathLike, fields: Sequence[Field], progress: Progress | None = None
) -> None:
    """Write `fields`, from `plan_fields`, as loud as OpenAL Soft's own HRTF."""
    tally = Tally(sum(sum(field.azimuth_counts) for field in fields), progress)
    rate, _ = time_base(model.info)
    filters, delays = [], []
    for field in fields:
        responses, seconds = responses_and_delays(model, *field.angles(), field.computed_metres)
        if field is fields[0]:
            _warn_of_long_responses(responses, rate)
        filters.append(shortened(responses, rate, SAMPLE_RATE, TAPS))
        delays.append(seconds)
        tally.advance(len(seconds))
    loudest = float(np.linalg.norm(filters[0], axis=-1).max())
    if loudest == 0:
        raise InputError("the model is silent; export it again")
    coefficients = _coefficients(np.concatenate(filters) / loudest)
    write_atomically(path, _header(fields) + coefficients + _delays(np.concatenate(delays)))


def _warn_of_long_responses(responses: Real, rate: float) -> None:
    seconds = TAPS / SAMPLE_RATE
    late = energy_shares(responses)[..., round(seconds * rate) :].sum(axis=-1).mean()
    if late > _MOST_LATE_SHARE:
        warnings.warn(
            f"a .mhr file holds {1e3 * seconds:.1f} ms of each response, and {late:.0%} of the "
            "model's energy comes later, so it will sound different; a room's echoes or a poor "
            "fit can cause that",
            HrtfWarning,
            stacklevel=3,
        )


def _usual_fields(own_metres: float, step_degrees: float) -> list[Field]:
    """A field plays from its distance out to the next, so it is computed for the middle."""
    farthest = OPENAL_METRES[1]
    # Beyond a metre little changes, and the measurements themselves are best.
    first, computed = (min(own_metres, farthest), None) if own_metres >= 1 else (farthest, farthest)
    fields = [Field(round(1000 * first), computed, _azimuth_counts(step_degrees))]
    coarse = _azimuth_counts(max(step_degrees, _LADDER_STEP_DEGREES))
    for millimetres in _LADDER_MILLIMETRES:
        if millimetres < 900 * first:
            middle = harmonic_mean([millimetres, fields[-1].millimetres])
            fields.append(Field(millimetres, middle / 1000, coarse))
    return fields


def _azimuth_counts(step_degrees: float) -> tuple[int, ...]:
    """Fewer toward the poles. Every ring has front, back and both sides."""
    steps = steps_between_poles(step_degrees, _LARGEST_STEP_DEGREES)
    quarters = np.ceil(np.sin(np.pi * np.arange(1, steps) / steps) * steps / 2 - 1e-9)
    return (1, *(min(4 * int(count), _MOST_AZIMUTHS) for count in quarters), 1)


def _header(fields: Sequence[Field]) -> bytes:
    stereo = 1
    header = b"MinPHR03" + struct.pack("<IBBB", SAMPLE_RATE, stereo, TAPS, len(fields))
    for field in fields:
        header += struct.pack("<HB", field.millimetres, len(field.azimuth_counts))
        header += bytes(field.azimuth_counts)
    return header


def _coefficients(filters: Real) -> bytes:
    """24 bits each. Where a near source would pass full scale, both its ears are turned down."""
    peaks = np.abs(filters).max(axis=(1, 2), keepdims=True)
    integers = np.rint(filters / np.maximum(peaks, 1) * (_FULL_SCALE - 1)).astype("<i4")
    by_tap = np.ascontiguousarray(integers.swapaxes(1, 2))
    return by_tap.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()


def _delays(seconds: Real) -> bytes:
    """In quarter samples, the nearer ear's 0: OpenAL Soft rounds each ear's to a whole sample."""
    samples = (seconds - seconds.min(axis=1, keepdims=True)) * SAMPLE_RATE
    if (longest := samples.max()) > _LONGEST_DELAY_SAMPLES:
        warnings.warn(
            f"the model's ears are up to {1e3 * longest / SAMPLE_RATE:.2f} ms apart, and a .mhr "
            f"file holds {1e3 * _LONGEST_DELAY_SAMPLES / SAMPLE_RATE:.2f} ms; the rest is cut",
            HrtfWarning,
            stacklevel=3,
        )
    return bytes(np.rint(4 * np.minimum(samples, _LONGEST_DELAY_SAMPLES)).astype(np.uint8))
