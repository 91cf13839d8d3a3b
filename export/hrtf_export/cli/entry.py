"""The entry points of ``hrtf`` and ``hrtf-export``."""

import argparse
import ast
import os
import signal
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.resources import files
from typing import Any, NoReturn

from hrtf_export.cli.console import say, tell
from hrtf_export.cli.failures import Stopped, explain, only_our_warnings, signals_as_exceptions

_COMMANDS = ("export", "info", "evaluate", "render", "pack", "upsample", "prior")
_FAILED, _MISUSED, _SIGNALLED = 1, 2, 128
_SIGPIPE = 13


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``hrtf`` and return its exit code."""
    return _run(_hrtf_parser, argv)


def export_main(argv: Sequence[str] | None = None) -> int:
    """Run ``hrtf-export`` and return its exit code."""
    return _run(_export_parser, argv)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later option shares its start.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings
        )

    def error(self, message: str) -> NoReturn:
        tell(f"error: {message}\nSee `{self.prog} --help`.")
        self.exit(_MISUSED)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        say(f"hrtf-pinn {version('hrtf-pinn')}")
        parser.exit()


def _top_parser(name: str, description: str | None) -> _Parser:
    parser = _Parser(prog=name, description=description)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    return parser


def _hrtf_parser(arguments: list[str]) -> _Parser:
    parser = _top_parser("hrtf", "Make, inspect, score, hear and convert HRTF models.")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    asked = next((word for word in arguments if not word.startswith("-")), None)
    for name in _COMMANDS:
        description = _docstring(name)
        summary = description.partition("\n")[0].replace("%", "%%")
        own_parser = commands.add_parser(name, help=summary, description=description)
        # Importing only the command asked for keeps --help and the light commands quick.
        if name == asked:
            _attach(name, own_parser)
    return parser


def _export_parser(arguments: list[str]) -> _Parser:
    parser = _top_parser("hrtf-export", _docstring("export"))
    _attach("export", parser)
    return parser


def _docstring(name: str) -> str:
    source = files("hrtf_export.cli.commands").joinpath(f"{name}.py").read_text("utf-8")
    return ast.get_docstring(ast.parse(source)) or ""


def _attach(name: str, parser: argparse.ArgumentParser) -> None:
    command = import_module(f"hrtf_export.cli.commands.{name}")
    command.add_arguments(parser)
    parser.set_defaults(run_command=command.run)


def _run(make_parser: Callable[[list[str]], _Parser], argv: Sequence[str] | None) -> int:
    arguments = [str(argument) for argument in (sys.argv[1:] if argv is None else argv)]
    try:
        with signals_as_exceptions(), only_our_warnings():
            args = make_parser(arguments).parse_args(arguments or ["--help"])
            return int(args.run_command(args))
    except SystemExit as request:
        return int(request.code or 0) if arguments else _MISUSED
    except KeyboardInterrupt as stop:
        tell("interrupted; no partial file was left")
        return _SIGNALLED + (stop.number if isinstance(stop, Stopped) else signal.SIGINT)
    except BrokenPipeError:
        # The reader has had enough, as in `| head`. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _SIGNALLED + _SIGPIPE
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        tell(f"error: {message}")
        return _FAILED
