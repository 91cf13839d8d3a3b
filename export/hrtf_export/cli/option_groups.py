"""Options that belong together, each group made into one typed value."""

import inspect
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from hrtf_export.cli.console import say
from hrtf_export.cli.parsing import file_argument
from hrtf_export.options import Axes, ModelOptions, Output, ReadingOptions
from hrtf_trainer import options as fitting
from hrtf_trainer.options import Device, Equalization, FitOptions, Method, Quality

_FIT, _MODEL = FitOptions(), ModelOptions()


def grouped(**groups: Callable[..., object]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Give a command the options of each group, and pass it the group's result by that name."""
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(command)
        def run(**values: object) -> Any:
            for name, group in groups.items():
                values[name] = group(**{member: values.pop(member) for member in members[name]})
            return command(**values)

        parameters = [
            parameter.replace(kind=parameter.KEYWORD_ONLY)
            for name, own in inspect.signature(command).parameters.items()
            for parameter in (members[name].values() if name in groups else [own])
        ]
        # Typer reads the options from these two.
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _option_in(panel: str) -> Callable[..., Any]:
    def option(flag: str, help: str, **settings: Any) -> Any:
        return typer.Option(flag, help=help, rich_help_panel=panel, **settings)

    return option


_reading = _option_in("Reading a SOFA file")
_model = _option_in("The model")
_fit = _option_in("The fit")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        say(f"hrtf-pinn {version('hrtf-pinn')}")
        raise typer.Exit


Version = Annotated[
    bool,
    typer.Option(
        "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
    ),
]
ModelFile = Annotated[Path, file_argument("MODEL", "An .onnx model made by hrtf-export.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for a script.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]


def reading_options(
    radius: Annotated[
        float | None,
        _reading(
            "--radius",
            "Which distance to use, if the file was measured at several.",
            metavar="METRES",
            show_default="the farthest",
        ),
    ] = None,
    swap_ears: Annotated[
        bool, _reading("--swap-ears", "For a file that has the right ear first.")
    ] = False,
    mirror_azimuth: Annotated[
        bool, _reading("--mirror-azimuth", "For a file in which azimuth 90 is right, not left.")
    ] = False,
    receivers: Annotated[
        tuple[int, int] | None,
        _reading(
            "--receivers",
            "Which microphones are the ears, in a file with more than two. The first is 1.",
            metavar="LEFT RIGHT",
        ),
    ] = None,
    balance_ears: Annotated[
        bool, _reading("--balance-ears", "Raise the quieter ear to the level of the other.")
    ] = False,
) -> ReadingOptions:
    return ReadingOptions(
        radius=radius,
        swap_ears=swap_ears,
        mirror_azimuth=mirror_azimuth,
        receivers=receivers,
        balance_ears=balance_ears,
    )


def reading_flags(options: ReadingOptions) -> str:
    """The flags that `options` were given by; empty if none."""
    given = [f.name for f in fields(options) if getattr(options, f.name) != f.default]
    return ", ".join(f"--{name.replace('_', '-')}" for name in given)


def _output_kind(text: str) -> str:
    if text not in (kinds := get_args(Output)):
        hint = "" if text.isalpha() else f"; to name the file, use -o {text}"
        raise typer.BadParameter(
            f"it chooses what the model gives, {' or '.join(kinds)}, not {text!r}{hint}"
        )
    return text


def model_options(
    sample_rate: Annotated[
        float | None,
        _model(
            "--sample-rate",
            "Your engine's sample rate, from 16000 to 192000.",
            metavar="HZ",
            show_default="the file's",
        ),
    ] = None,
    taps: Annotated[
        int | None,
        _model(
            "--taps",
            "The length of each filter, in samples.",
            metavar="N",
            show_default="the file's, up to about 6 ms",
        ),
    ] = None,
    normalize: Annotated[
        bool, _model("--normalize", "Set a standard loudness in place of the file's.")
    ] = False,
    playback: Annotated[
        bool,
        _model(
            "--playback",
            "Make it sound right on headphones: --equalize diffuse-field, --extend-bass and "
            "--normalize together.",
        ),
    ] = False,
    equalize: Annotated[
        Equalization | None,
        _model(
            "--equalize",
            "diffuse-field takes out the tone colour that all directions share.",
            metavar="KIND",
        ),
    ] = None,
    extend_bass: Annotated[
        bool, _model("--extend-bass", "Replace the bass that the measurement lacks, if any.")
    ] = False,
    output: Annotated[
        Output,
        _model(
            "--output",
            "What the model gives: hrtf (spectra) or hrir (impulse responses). "
            "To name the file, use -o.",
            metavar="KIND",
            parser=_output_kind,
            autocompletion=lambda: get_args(Output),
        ),
    ] = _MODEL.output,
    split_delay: Annotated[
        bool,
        _model(
            "--split-delay",
            "Leave each ear's delay out of its filter, for a renderer with its own delay lines.",
        ),
    ] = False,
    axes: Annotated[
        Axes,
        _model(
            "--axes",
            "Whose x, y and z the model takes: sofa (front, left, up), unity, unreal or godot.",
            metavar="FRAME",
        ),
    ] = _MODEL.axes,
    distance_input: Annotated[
        bool,
        _model(
            "--distance-input",
            "Let the model take a distance too, for a program that has only ONNX Runtime.",
        ),
    ] = False,
) -> ModelOptions:
    return ModelOptions(
        sample_rate=sample_rate,
        taps=taps,
        normalize=normalize,
        equalize=equalize,
        extend_bass=extend_bass,
        playback=playback,
        output=output,
        split_delay=split_delay,
        axes=axes,
        distance_input=distance_input,
    )


def fit_options(
    compact: Annotated[
        bool,
        _model(
            "--compact",
            "A far smaller model that is faster to play, and slightly less exact. For games.",
        ),
    ] = False,
    quality: Annotated[
        Quality, _fit("--quality", "How long to train: quick, default or best.", metavar="LEVEL")
    ] = fitting.DEFAULT_QUALITY,
    method: Annotated[
        Method,
        _fit(
            "--method",
            "default, or paper: the published recipe, for research. Far slower and less exact.",
            metavar="NAME",
        ),
    ] = fitting.DEFAULT_METHOD,
    depth: Annotated[
        int, _fit("--depth", "Hidden layers in each network.", metavar="N")
    ] = _FIT.depth,
    width: Annotated[
        int | None,
        _fit("--width", "Units in each hidden layer.", metavar="N", show_default="automatic"),
    ] = None,
    steps: Annotated[
        int | None,
        _fit("--steps", "Training steps.", metavar="N", show_default="set by --quality"),
    ] = None,
    seed: Annotated[
        int,
        _fit(
            "--seed",
            "Where the random numbers start. The same seed gives the same model.",
            metavar="N",
        ),
    ] = _FIT.seed,
    device: Annotated[
        Device,
        _fit(
            "--device",
            "Where to train: cpu, cuda, mps, or auto, which takes a GPU if it can.",
            metavar="NAME",
        ),
    ] = fitting.DEFAULT_DEVICE,
    threads: Annotated[
        int | None,
        _fit("--threads", "How many CPU threads to use.", metavar="N", show_default="automatic"),
    ] = None,
) -> FitOptions:
    return FitOptions(
        quality=quality,
        method=method,
        compact=compact,
        depth=depth,
        width=width,
        steps=steps,
        seed=seed,
        device=device,
        threads=threads,
    )
