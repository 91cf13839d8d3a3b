"""Where the commands read their words more strictly, or more kindly, than typer does."""

import re
from itertools import pairwise
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup, TyperOption

from hrtf_export.cli.failures import exit_code_of

_LOOKS_LIKE_AN_OPTION = re.compile(r"--$|--?[A-Za-z][^ ]*$")


def _hide_python_types(parameters: list[Any]) -> None:
    """Typer would show "<bool>" beside a switch, as if it took a value, and "<list[str]>"."""
    for parameter in parameters:
        if not isinstance(parameter, TyperOption) or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None


class Group(TyperGroup):
    """The list of commands."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_python_types(self.get_params(ctx))
        super().format_help(ctx, formatter)


class Command(TyperCommand):
    """A command that ends in an exit code, however its work ends."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _hide_python_types(self.get_params(ctx))
        super().format_help(ctx, formatter)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with_value = {
            flag
            for option in self.params
            if isinstance(option, TyperOption) and not option.is_flag
            for flag in option.opts
        }
        end = args.index("--") if "--" in args else len(args)
        for word, following in pairwise(args[: end + 1]):
            # Typer would take "-q" in `-o -q` for the name of a file.
            lacks_value = word in with_value and _LOOKS_LIKE_AN_OPTION.match(following)
            if lacks_value and not ctx.resilient_parsing:
                ctx.fail(f"{word} needs a value before {following}")
        # Typer would write `-o=name` to a file called "=name".
        options = [re.sub("^-o=", "--out=", word) for word in args[:end]]
        return super().parse_args(ctx, options + args[end:])

    def invoke(self, ctx: Any) -> int:
        # Left to typer, SIGTERM would count as Ctrl-C, and a closed pipe as a failure.
        invoke = super().invoke
        return exit_code_of(lambda: invoke(ctx))


def file_argument(name: str, help: str) -> Any:
    """A path whose faults the library explains, with exit code 1."""
    return typer.Argument(metavar=name, help=help, readable=False, show_default=False)


def file_option(*flags: str, help: str, metavar: str, **settings: Any) -> Any:
    """The same as an option."""
    return typer.Option(*flags, help=help, metavar=metavar, readable=False, **settings)
