"""Pack a model for the C library.

  hrtf pack subject.onnx -o subject.hrtf
  hrtf pack subject.onnx -o subject.h --half

The first is a file to load into memory; the second is the same bytes as a C array, for flash.
"""

import argparse
from pathlib import Path

from hrtf_export.cli.console import say
from hrtf_export.packing.pack import MOST_HALF_PRECISION_LSD_DB, pack_file
from hrtf_export.report.plain_text import one_line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="an .onnx model from hrtf-export")
    parser.add_argument(
        "-o", "--out", type=Path, required=True, metavar="FILE", help="NAME.hrtf or NAME.h"
    )
    parser.add_argument(
        "--half",
        action="store_true",
        help="store 16-bit weights: half the size, and refused if the spectra would change by "
        f"{MOST_HALF_PRECISION_LSD_DB} dB LSD",
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")


def run(args: argparse.Namespace) -> int:
    packed = pack_file(args.model, args.out, half=args.half)
    if not args.quiet:
        array = f", as the array {packed.array_name}" if packed.array_name else ""
        say(
            f"Wrote {one_line(str(args.out))}: a {packed.layout} model of "
            f"{packed.model_bytes:,} bytes{array}."
        )
        if packed.half_precision_lsd_db is not None:
            say(f"Half precision changes its spectra by {packed.half_precision_lsd_db:.3f} dB LSD.")
    return 0
