"""Place a sound around the head, for headphones.

  hrtf render subject.onnx in.wav -o out.wav --azimuth 60 --elevation 20
  hrtf render subject.onnx in.wav -o out.wav --orbit 8

The input's channels are mixed to one source. The output is stereo at the input's rate.
"""

import argparse
from pathlib import Path

from hrtf_export.atomic import check_writable
from hrtf_export.audio.render import Placement, render_file
from hrtf_export.cli.console import progress_display, say
from hrtf_export.report.plain_text import one_line
from hrtf_runtime import HrtfModel


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="an .onnx model from hrtf-export")
    parser.add_argument("audio", type=Path, help="a WAV, FLAC, AIFF, Ogg or MP3 file")
    parser.add_argument(
        "-o", "--out", type=Path, required=True, metavar="FILE", help="its suffix sets the format"
    )
    for name, unit, default, text in (
        ("--azimuth", "DEGREES", 0.0, "0 is front (the default), 90 left, -90 right"),
        ("--elevation", "DEGREES", 0.0, "0 is level (the default), 90 overhead"),
        ("--orbit", "SECONDS", None, "circle from there, to the left; negative goes to the right"),
        ("--gain", "DB", 0.0, "change the level; a result that would clip is turned down"),
    ):
        parser.add_argument(name, type=float, metavar=unit, default=default, help=text)
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")


def run(args: argparse.Namespace) -> int:
    placement = Placement(
        azimuth_degrees=args.azimuth, elevation_degrees=args.elevation, orbit_seconds=args.orbit
    )
    model = HrtfModel(args.model)
    check_writable(args.out, inputs=[args.model])
    with progress_display("rendering", quiet=args.quiet) as progress:
        result = render_file(
            model, args.audio, args.out, placement, gain_db=args.gain, progress=progress
        )
    if not args.quiet:
        if result.input_channels > 1:
            say(f"Mixed {result.input_channels} channels to one source.")
        say(
            f"Wrote {one_line(str(args.out))}: {result.seconds:.2f} s, {result.sample_rate} Hz, "
            f"{result.encoding}, peak {result.peak_db:.1f} dBFS. Listen on headphones."
        )
    return 0
