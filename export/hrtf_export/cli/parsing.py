"""Where the commands read their words, and show their help, otherwise than typer would."""

import io
import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from hrtf_export.cli.console import say

# A negative number, or a word with a space, is a value or a file's name.
_LOOKS_LIKE_AN_OPTION = re.compile(r"--$|--?[^\d.\s-][^\s=]*(=|$)|-q*o")
_SHORT_OUTPUT = re.compile(r"-q*o$")
_NUMBER = re.compile(r"[-+]?([\d.]+(e[-+]?\d+)?|inf|nan)$")
_NARROWEST_HELP = 64  # any narrower, and flags are cut short


@contextmanager
def _plain_help(parameters: list[Any]) -> Iterator[None]:
    from typer import rich_utils

    for parameter in parameters:
        # Typer would show "<bool>" beside a switch, as if it took a value, and "<list[str]>".
        if not isinstance(parameter, TyperOption) or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None
    rich_utils.MAX_WIDTH = max(shutil.get_terminal_size().columns, _NARROWEST_HELP)
    rich_utils.FORCE_TERMINAL = sys.stdout.isatty()
    if sys.stdout.isatty():
        yield
        return
    # A pipe gets the text in one piece, so that `| grep -q` cannot close it halfway.
    page = io.TextIOWrapper(io.BytesIO(), sys.stdout.encoding or "utf-8", "replace")
    with redirect_stdout(page):
        yield
    page.seek(0)
    say("\n".join(line.rstrip() for line in page))


class Group(TyperGroup):
    """The list of commands."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        with _plain_help(self.get_params(ctx)):
            super().format_help(ctx, formatter)


class Command(TyperCommand):
    """One command."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        with _plain_help(self.get_params(ctx)):
            super().format_help(ctx, formatter)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        pieces = [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]
        needed = [option for option in self._options() if option.required]
        return pieces + [f"{option.opts[-1]} {option.metavar}" for option in needed]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:  # a shell is completing a word
            return super().parse_args(ctx, args)
        end = args.index("--") if "--" in args else len(args)
        if {"-h", "--help"} & set(args[:end]):  # also beside a mistake
            return super().parse_args(ctx, ["--help"])
        return super().parse_args(ctx, [*self._unambiguous(ctx, args[:end]), *args[end:]])

    def _unambiguous(self, ctx: Any, args: list[str]) -> Iterator[str]:
        with_value = {flag: o for o in self._options() if not o.is_flag for flag in o.opts}
        words, listing = iter(args), None
        for word in words:
            if listing and _NUMBER.match(word):  # `--distance 1 2` is `--distance 1 --distance 2`
                yield from (listing, word)
                continue
            flag, equals, value = word.partition("=")
            listing = flag if flag in with_value and with_value[flag].multiple else None
            if word in with_value or _SHORT_OUTPUT.match(word):
                # Typer would take "-q" in `-o -q` for the name of a file.
                if _LOOKS_LIKE_AN_OPTION.match(value := next(words, "--")):
                    ctx.fail(f"{word} needs a value")
                yield from (word, value)
            elif equals and _SHORT_OUTPUT.match(flag):  # typer would keep "=" in the name
                yield from (flag, value)
            elif word.startswith("-") and word != "-" and not _LOOKS_LIKE_AN_OPTION.match(word):
                yield os.path.join(".", word)
            else:
                yield word

    def _options(self) -> list[TyperOption]:
        return [parameter for parameter in self.params if isinstance(parameter, TyperOption)]


def file_argument(name: str, help: str) -> Any:
    """A path whose faults the library explains, with exit code 1."""
    return typer.Argument(metavar=name, help=help, readable=False, show_default=False)


def file_option(*flags: str, help: str, metavar: str, **settings: Any) -> Any:
    """The same as an option."""
    return typer.Option(*flags, help=help, metavar=metavar, readable=False, **settings)
