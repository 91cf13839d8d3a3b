"""``hrtf pack``."""

from pathlib import Path
from typing import Annotated

import typer

from hrtf_export.cli.console import say
from hrtf_export.cli.option_groups import ModelFile, Quiet
from hrtf_export.cli.parsing import file_option
from hrtf_export.report.plain_text import one_line

EXAMPLES = """\
Examples:
  hrtf pack subject.onnx -o subject.hrtf
  hrtf pack subject.onnx -o subject.h --half"""


def run(
    model: ModelFile,
    out: Annotated[
        Path,
        file_option(
            "--out",
            "-o",
            help="NAME.hrtf, a file to load; or NAME.h, the same bytes as a C array.",
            metavar="FILE",
        ),
    ],
    half: Annotated[
        bool,
        typer.Option(
            "--half",
            help="Store 16-bit numbers, for half the size. Refused if that costs accuracy.",
        ),
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Convert a model for the C library, which needs no ONNX Runtime."""
    from hrtf_export.packing.pack import pack_file

    packed = pack_file(model, out, half=half)
    if not quiet:
        array = f", as the array {packed.array_name}" if packed.array_name else ""
        say(
            f"Wrote {one_line(str(out))}: a {packed.layout} model of "
            f"{packed.model_bytes:,} bytes{array}."
        )
        if packed.half_precision_lsd_db is not None:
            say(f"Half precision changes its spectra by {packed.half_precision_lsd_db:.3f} dB LSD.")
