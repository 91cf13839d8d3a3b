"""``hrtf upsample``."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hrtf_export.atomic import check_writable
from hrtf_export.cli.console import progress_display, say
from hrtf_export.cli.option_groups import ModelFile, Quiet
from hrtf_export.cli.parsing import file_option
from hrtf_export.options import DEFAULT_STEP_DEGREES
from hrtf_export.report.plain_text import one_line
from hrtf_trainer.errors import HrtfWarning
from hrtf_trainer.progress import Progress

if TYPE_CHECKING:
    from hrtf_runtime import HrtfModel
    from hrtf_trainer.arrays import Real

EXAMPLES = """\
Examples:
  hrtf upsample subject.onnx -o dense.sofa
  hrtf upsample subject.onnx -o dense.sofa --step 2
  hrtf upsample subject.onnx -o dense.sofa --like other.sofa
  hrtf upsample subject.onnx -o near.sofa --distance 0.25 0.5 1
  hrtf upsample subject.onnx -o subject.mhr
  hrtf upsample subject.onnx -o subject.wav"""

_MISLEADING_SUFFIXES = (".hrtf", ".h", ".onnx", ".flac", ".ogg")


@dataclass(frozen=True)
class _Request:
    out: Path
    step_degrees: float
    like: Path | None
    distances_metres: Sequence[float]
    stated_distance_metres: float | None


def run(
    context: typer.Context,
    model: ModelFile,
    out: Annotated[
        Path,
        file_option(
            "--out",
            "-o",
            help="The file to write: for OpenAL Soft if it ends in .mhr, for HeSuVi and "
            "PipeWire if in .wav, and otherwise SOFA.",
            metavar="FILE",
        ),
    ],
    step: Annotated[
        float | None,
        typer.Option(
            "--step",
            help="The angle between neighbouring directions. It must divide 180.",
            metavar="DEGREES",
            show_default=f"{DEFAULT_STEP_DEGREES:g}",
        ),
    ] = None,
    like: Annotated[
        Path | None,
        file_option(
            "--like", help="Use this SOFA file's directions instead, in its order.", metavar="FILE"
        ),
    ] = None,
    distance: Annotated[
        list[float] | None,
        typer.Option(
            "--distance",
            help="Compute the filters for a source this far away. Repeat the option, or list "
            "numbers after it, for a file of several distances.",
            metavar="METRES",
            show_default="as measured; in .mhr, nearer ones too",
        ),
    ] = None,
    stated_distance: Annotated[
        float | None,
        typer.Option(
            "--stated-distance",
            help="The distance to write in the file. The sound does not change. OpenAL Soft "
            "takes at most 2.5.",
            metavar="METRES",
            show_default="as measured",
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write a model for other renderers: as dense SOFA, for OpenAL Soft, or for HeSuVi.

    SOFA is for Steam Audio, ffmpeg and whatever else uses libmysofa. OpenAL
    Soft plays many games. HeSuVi and PipeWire play all of a computer's sound
    as surround on headphones.
    """
    if step is not None and like is not None:
        context.fail("--step is not allowed with --like, as each chooses the directions")
    suffix = out.suffix.lower()
    if suffix == ".mhr" and like is not None:
        context.fail("--like is not allowed for a .mhr file, which needs a regular grid")
    if suffix == ".wav":
        for flag, value in {
            "--step": step,
            "--like": like,
            "--stated-distance": stated_distance,
        }.items():
            if value is not None:
                context.fail(
                    f"{flag} is not allowed for a .wav file, which holds the loudspeakers of 7.1"
                )
        if distance and len(distance) > 1:
            context.fail("a .wav file holds one --distance only")

    from hrtf_runtime import HrtfModel
    from hrtf_trainer.acoustics.coverage import in_hole

    step = DEFAULT_STEP_DEGREES if step is None else step
    request = _Request(out, step, like, distance or (), stated_distance)
    write = {".mhr": _write_mhr, ".wav": _write_hesuvi}.get(suffix, _write_sofa)
    loaded = HrtfModel(model)
    check_writable(out, inputs=filter(None, [model, like]))
    with progress_display("Sampling", quiet=quiet) as progress:
        directions, contents = write(loaded, request, progress)
    if not quiet:
        say(f"Wrote {one_line(str(out))}: {contents}")
        if guessed := in_hole(loaded.info.trained_directions, directions).sum():
            say(
                f"{guessed:,} of the directions lie in holes of the measured grid, and are guesses."
            )


# Each of these returns the directions that it sampled, and what to say of its file.


def _write_sofa(model: "HrtfModel", request: _Request, progress: Progress) -> tuple["Real", str]:
    from hrtf_export.tables.upsample import regular_grid, write_sofa
    from hrtf_trainer.sofa import read_directions

    like, distances = request.like, request.distances_metres
    directions = read_directions(like) if like else regular_grid(request.step_degrees)
    write_sofa(
        model,
        request.out,
        directions,
        distances_metres=distances,
        stated_distance_metres=request.stated_distance_metres,
        progress=progress,
    )
    if request.out.suffix.lower() in _MISLEADING_SUFFIXES:
        warnings.warn(
            f"{request.out} is a SOFA file, despite its name. `hrtf upsample` also writes .mhr "
            "and .wav, and `hrtf pack` .hrtf and .h",
            HrtfWarning,
            stacklevel=1,
        )
    shells = f" at each of {len(distances)} distances" if len(distances) > 1 else ""
    return directions, (
        f"{len(directions):,} directions{shells}, {model.info.taps} taps at "
        f"{model.info.sample_rate:g} Hz, {request.out.stat().st_size / 1e6:.1f} MB."
    )


def _write_mhr(model: "HrtfModel", request: _Request, progress: Progress) -> tuple["Real", str]:
    from hrtf_export.tables import openal
    from hrtf_trainer.acoustics.directions import from_azimuth_elevation

    fields = openal.plan_fields(
        model.info, request.step_degrees, request.distances_metres, request.stated_distance_metres
    )
    openal.write_mhr(model, request.out, fields, progress)
    directions = from_azimuth_elevation(*fields[0].angles())
    farthest, *nearer = (field.millimetres / 1000 for field in fields)
    more = f" and {len(nearer)} nearer, down to {nearer[-1]:g} m" if nearer else ""
    return directions, (
        f"{len(directions):,} directions, at {farthest:g} m{more}; {openal.TAPS} taps at "
        f"{openal.SAMPLE_RATE} Hz, {request.out.stat().st_size / 1e6:.1f} MB.\n"
        "It needs OpenAL Soft 1.21 or later. docs/openal.md says where to put it."
    )


def _write_hesuvi(model: "HrtfModel", request: _Request, _: Progress) -> tuple["Real", str]:
    from hrtf_export.loudspeakers import AZIMUTH_DEGREES
    from hrtf_export.tables.hesuvi import write_hesuvi
    from hrtf_trainer.acoustics.directions import from_azimuth_elevation

    write_hesuvi(model, request.out, *request.distances_metres)
    rate = model.info.sample_rate
    contents = f"HeSuVi's 14 channels, {model.info.taps} taps at {rate:g} Hz."
    if rate != 48000:
        contents += (
            "\nHeSuVi needs the rate of the sound device, which is usually 48000 Hz; "
            "for that, export with --sample-rate 48000."
        )
    return from_azimuth_elevation(list(AZIMUTH_DEGREES.values()), 0), contents
