"""``hrtf upsample``."""

from pathlib import Path
from typing import Annotated

import typer

from hrtf_export.atomic import check_writable
from hrtf_export.cli.console import progress_display, say
from hrtf_export.cli.option_groups import ModelFile, Quiet
from hrtf_export.cli.parsing import file_option
from hrtf_export.options import DEFAULT_STEP_DEGREES
from hrtf_export.report.plain_text import one_line

EXAMPLES = """\
Examples:
  hrtf upsample subject.onnx -o dense.sofa
  hrtf upsample subject.onnx -o dense.sofa --step 2
  hrtf upsample subject.onnx -o dense.sofa --like other.sofa
  hrtf upsample subject.onnx -o near.sofa --distance 0.25 0.5 1"""


def run(
    context: typer.Context,
    model: ModelFile,
    out: Annotated[
        Path, file_option("--out", "-o", help="The SOFA file to write.", metavar="FILE")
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
            show_default="as measured",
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
    """Write a model as a dense SOFA file, for Steam Audio, OpenAL Soft and ffmpeg.

    The file is SimpleFreeFieldHRIR with zero Data.Delay, and keeps the
    licence and credit of the measurements.
    """
    if step is not None and like is not None:
        context.fail("--step is not allowed with --like, as each chooses the directions")

    from hrtf_export.tables.upsample import regular_grid, write_sofa
    from hrtf_runtime import HrtfModel
    from hrtf_trainer.acoustics.coverage import in_hole
    from hrtf_trainer.sofa import read_directions

    step = DEFAULT_STEP_DEGREES if step is None else step
    directions = read_directions(like) if like else regular_grid(step)
    loaded = HrtfModel(model)
    check_writable(out, inputs=filter(None, [model, like]))
    with progress_display("Sampling", quiet=quiet) as progress:
        write_sofa(
            loaded,
            out,
            directions,
            distances_metres=distance or (),
            stated_distance_metres=stated_distance,
            progress=progress,
        )
    if not quiet:
        info = loaded.info
        shells = f" at each of {len(distance)} distances" if distance and len(distance) > 1 else ""
        say(
            f"Wrote {one_line(str(out))}: {len(directions):,} directions{shells}, "
            f"{info.taps} taps at {info.sample_rate:g} Hz, "
            f"{out.stat().st_size / 1e6:.1f} MB."
        )
        if guessed := in_hole(info.trained_directions, directions).sum():
            say(
                f"{guessed:,} of the directions lie in holes of the measured grid, and are guesses."
            )
