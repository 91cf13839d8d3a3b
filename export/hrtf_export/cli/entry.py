"""The entry points of ``hrtf`` and ``hrtf-export``."""

import sys
from collections.abc import Sequence

import typer

from hrtf_export.cli.commands import evaluate, export, info, pack, prior, render, upsample
from hrtf_export.cli.console import tell
from hrtf_export.cli.option_groups import Version
from hrtf_export.cli.parsing import Command, Group
from hrtf_export.report.plain_text import one_line

_MISUSED = 2
_EXAMPLES = """\
Examples:
  hrtf export --demo -o demo.onnx
  hrtf render demo.onnx --demo -o orbit.wav --orbit 8
  hrtf render --help"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``hrtf`` with `argv`, by default the process's arguments, and return its exit code."""
    app = _new_app()
    app.callback(cls=Group, epilog=_EXAMPLES)(_hrtf)
    for module in (export, info, evaluate, render, pack, upsample, prior):
        name = module.__name__.rpartition(".")[2]
        app.command(name, cls=Command, epilog=module.EXAMPLES)(module.run)
    return _run(app, "hrtf", argv)


def export_main(argv: Sequence[str] | None = None) -> int:
    """Run ``hrtf-export`` in the same way, and return its exit code."""
    app = _new_app()
    app.command(cls=Command, epilog=export.EXAMPLES)(export.run)
    return _run(app, "hrtf-export", argv)


def _new_app() -> typer.Typer:
    return typer.Typer(
        context_settings={"help_option_names": ["--help", "-h"]}, rich_markup_mode="rich"
    )


def _hrtf(version: Version = False) -> None:
    """Make, inspect, score, hear and convert HRTF models.

    An HRTF is the set of filters by which a head and its ears colour sound from
    each direction. A SOFA file holds one as measured. A model gives it for any
    direction, to place a sound around someone who wears headphones.
    """


def _run(app: typer.Typer, name: str, argv: Sequence[str] | None) -> int:
    arguments = [str(argument) for argument in (sys.argv[1:] if argv is None else argv)]
    command = typer.main.get_command(app)
    try:
        code = command.main(arguments or ["--help"], name, standalone_mode=False)
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        see = name if context is None else context.command_path
        message = one_line(error.format_message()).replace("Value error, ", "")
        tell(f"error: {message}\nSee `{see} --help`.")
        return _MISUSED
    except SystemExit as request:  # how shell completion ends
        return int(request.code or 0)
    return int(code or 0) if arguments else _MISUSED
