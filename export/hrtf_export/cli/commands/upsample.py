"""Write a model as a dense SOFA file, for Steam Audio, OpenAL Soft and ffmpeg.

  hrtf upsample subject.onnx -o dense.sofa
  hrtf upsample subject.onnx -o dense.sofa --step 2
  hrtf upsample subject.onnx -o dense.sofa --like other.sofa

The file is SimpleFreeFieldHRIR with zero Data.Delay, and keeps the source's licence and credit.
"""

import argparse
from pathlib import Path

from hrtf_export.atomic import check_writable
from hrtf_export.cli.console import progress_display, say
from hrtf_export.report.plain_text import one_line
from hrtf_export.tables.upsample import DEFAULT_STEP_DEGREES, regular_grid, write_sofa
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.coverage import in_hole
from hrtf_trainer.sofa import read_directions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="an .onnx model from hrtf-export")
    parser.add_argument(
        "-o", "--out", type=Path, required=True, metavar="FILE", help="the SOFA file to write"
    )
    grid = parser.add_mutually_exclusive_group()
    grid.add_argument(
        "--step",
        type=float,
        default=DEFAULT_STEP_DEGREES,
        metavar="DEGREES",
        help="of a regular grid; it divides 180 (default: %(default)g)",
    )
    grid.add_argument(
        "--like", type=Path, metavar="OTHER.sofa", help="use this file's directions, in its order"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")


def run(args: argparse.Namespace) -> int:
    directions = read_directions(args.like) if args.like else regular_grid(args.step)
    model = HrtfModel(args.model)
    check_writable(args.out, inputs=filter(None, [args.model, args.like]))
    with progress_display("sampling", quiet=args.quiet) as progress:
        write_sofa(model, args.out, directions, progress=progress)
    if not args.quiet:
        info = model.info
        say(
            f"Wrote {one_line(str(args.out))}: {len(directions):,} directions, {info.taps} taps at "
            f"{info.sample_rate:g} Hz, {args.out.stat().st_size / 1e6:.1f} MB."
        )
        if guessed := in_hole(info.trained_directions, directions).sum():
            say(
                f"{guessed:,} of the directions lie in holes of the measured grid, and are guesses."
            )
    return 0
