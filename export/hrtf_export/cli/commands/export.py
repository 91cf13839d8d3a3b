"""Fit a SOFA file, or a whole database, and write ONNX models."""

import argparse

from hrtf_export.cli.commands.shared_arguments import add_reading_arguments
from hrtf_runtime.contract import AXES, OUTPUTS
from hrtf_trainer.options import DEVICES, METHODS, QUALITIES, FitOptions

_DEFAULTS = FitOptions()
_EXAMPLES = """\
examples:
  hrtf-export --demo -o demo.onnx
  hrtf-export subject.sofa -o subject.onnx
  hrtf-export subject.sofa -o subject.onnx --holdout 0.1 --report report.html
  hrtf-export subject.sofa -o game.onnx --compact --sample-rate 48000 --axes unity
  hrtf-export database/ -o models/ --skip-existing"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options] (SOFA ... | --demo) [-o PATH]"
    parser.epilog = _EXAMPLES
    parser.add_argument("inputs", nargs="*", metavar="SOFA", help="files, folders or wildcards")
    add = parser.add_argument
    add("--demo", action="store_true", help="fit the built-in head, which needs no file")
    add(
        "-o",
        dest="destination",
        metavar="PATH",
        help="the model to write, or a folder for models (default: the input's name, here)",
    )
    add("--skip-existing", action="store_true", help="leave models that are there already")
    add("-q", "--quiet", action="store_true", help="print only warnings and errors")
    _add_model_arguments(parser)
    _add_fit_arguments(parser)
    add = parser.add_argument_group("evidence").add_argument
    add(
        "--holdout",
        type=float,
        metavar="SHARE",
        help="first score a trial fit on this share of the directions, such as 0.1, kept from it; "
        "doubles the time",
    )
    add("--report", metavar="PAGE.html", help="write a page of plots; a folder for several inputs")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    # Imported here, so that --help and a mistyped option do not wait for SciPy and ONNX.
    from hrtf_export.cli.commands.export_run import export_all

    return export_all(args)


def _add_model_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the model").add_argument
    add("--compact", action="store_true", help="one small shared network, not eight for each bin")
    add("--sample-rate", type=float, metavar="HZ", help="16000 to 192000 (default: the file's)")
    add("--taps", type=int, metavar="N", help="filter length (default: the file's, to about 6 ms)")
    add("--normalize", action="store_true", help="set a standard level (default: the file's)")
    add(
        "--output",
        type=_output_kind,
        default=OUTPUTS[0],
        metavar="{" + ",".join(OUTPUTS) + "}",
        help="what the graph gives: spectra (default) or impulse responses; the path is -o",
    )
    add("--split-delay", action="store_true", help="leave each ear's delay out of its filter")
    add("--axes", choices=AXES, default="sofa", help="the frame of directions (default: sofa)")


def _add_fit_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the fit").add_argument
    add("--quality", choices=QUALITIES, default=_DEFAULTS.quality, help="how long to train")
    add("--prior", metavar="PRIOR.npz", help="knowledge of other heads, made by `hrtf prior`")
    add("--method", choices=METHODS, default=_DEFAULTS.method, help="paper: the published recipe")
    add("--depth", type=int, default=_DEFAULTS.depth, metavar="N", help="hidden layers")
    add("--width", type=int, metavar="N", help="units in a hidden layer")
    add("--steps", type=int, metavar="N", help="optimiser steps")
    add("--seed", type=int, default=_DEFAULTS.seed, metavar="N", help="of the fit and the hold-out")
    add("--device", choices=DEVICES, default=_DEFAULTS.device, help="auto takes a GPU if it can")
    add("--threads", type=int, metavar="N", help="CPU threads")


def _output_kind(text: str) -> str:
    if text not in OUTPUTS:
        hint = "" if text.isalpha() else f"; to name the file, use -o {text}"
        raise argparse.ArgumentTypeError(
            f"it chooses what the graph gives, {' or '.join(OUTPUTS)}, not {text!r}{hint}"
        )
    return text
