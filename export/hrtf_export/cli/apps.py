"""The two programs as typer apps, and how one is run."""

import os
import re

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


def run(program: str, arguments: list[str]) -> int:
    """Parse and do what `arguments` ask, and return the exit code."""
    command = typer.main.get_command(_app(program))
    try:
        if f"_{program}_COMPLETE".replace("-", "_").upper() in os.environ:
            command.main([], program)  # answers the shell, and exits
        # Not through `main`, which takes SIGTERM for Ctrl-C and a closed pipe for a failure.
        with command.make_context(program, [*arguments] or ["--help"]) as context:
            return int(command.invoke(context) or 0)
    except typer.Exit as request:
        return request.exit_code if arguments else _MISUSED
    except SystemExit as request:
        return int(request.code or 0)
    except typer.TyperException as error:
        where = getattr(error, "ctx", None)
        see = program if where is None else where.command_path
        message = re.sub(
            r"^(Invalid value for '\S+': )Value error, ", r"\1", error.format_message()
        )
        tell(f"error: {one_line(message)}\nSee `{see} --help`.")
        return _MISUSED


def _app(program: str) -> typer.Typer:
    settings = {"help_option_names": ["--help", "-h"]}
    app = typer.Typer(context_settings=settings, rich_markup_mode="rich")
    if program == "hrtf-export":
        app.command(cls=Command, epilog=export.EXAMPLES)(export.run)
        return app
    app.callback(cls=Group, epilog=_EXAMPLES)(_hrtf)
    for module in (export, info, evaluate, render, pack, upsample, prior):
        name = module.__name__.rpartition(".")[2]
        app.command(name, cls=Command, epilog=module.EXAMPLES)(module.run)
    return app


def _hrtf(version: Version = False) -> None:
    """Make, inspect, score, hear and convert HRTF models.

    An HRTF is the set of filters by which a head and its ears colour sound from
    each direction. A SOFA file holds one as measured. A model gives it for any
    direction, to place a sound around someone who wears headphones.
    """
