"""``hrtf-export``, which is also ``hrtf export``."""

from pathlib import Path
from typing import Annotated

import typer

from hrtf_export.cli.option_groups import (
    Quiet,
    Version,
    fit_options,
    grouped,
    model_options,
    reading_flags,
    reading_options,
)
from hrtf_export.cli.parsing import file_argument, file_option
from hrtf_export.options import ExportRequest, ModelOptions, ReadingOptions
from hrtf_trainer.errors import InputError
from hrtf_trainer.options import FitOptions

EXAMPLES = """\
Examples:
  hrtf-export --demo -o demo.onnx
  hrtf-export subject.sofa -o subject.onnx
  hrtf-export subject.sofa -o subject.onnx --holdout 0.1 --report report.html
  hrtf-export subject.sofa -o game.hrtf --compact --playback
  hrtf-export database/ -o models/ --skip-existing"""


@grouped(model=model_options, fit=fit_options, reading=reading_options)
def run(
    inputs: Annotated[
        list[str] | None, file_argument("SOFA", "SOFA files, folders of them, or wildcards.")
    ] = None,
    *,
    out: Annotated[
        str | None,
        file_option(
            "--out",
            "-o",
            help="The model to write: NAME.onnx, or NAME.hrtf for plugins, engines and the C "
            "library. Or a folder for several.",
            metavar="PATH",
            show_default="the input's name with .onnx, here",
        ),
    ] = None,
    demo: Annotated[
        bool, typer.Option("--demo", help="Fit the built-in head, which needs no file.")
    ] = False,
    skip_existing: Annotated[
        bool, typer.Option("--skip-existing", help="Leave models that are there already.")
    ] = False,
    quiet: Quiet = False,
    version: Version = False,
    model: ModelOptions,
    fit: FitOptions,
    prior: Annotated[
        str | None,
        file_option(
            "--prior",
            help="What `hrtf prior` learnt from other heads. It helps where few directions were "
            "measured.",
            metavar="FILE",
            rich_help_panel="The fit",
        ),
    ] = None,
    holdout: Annotated[
        float | None,
        typer.Option(
            "--holdout",
            help="Hide this share of the directions, such as 0.1, from a trial fit, and score "
            "it there. Doubles the time.",
            metavar="SHARE",
            rich_help_panel="How good the model is",
        ),
    ] = None,
    report: Annotated[
        str | None,
        file_option(
            "--report",
            help="Write a web page of plots. For several inputs, name a folder.",
            metavar="PAGE",
            rich_help_panel="How good the model is",
        ),
    ] = None,
    reading: ReadingOptions,
) -> int:
    """Make an ONNX model from a SOFA file, or from each in a database.

    A SOFA file holds a head's filters at the directions where they were
    measured. The model gives them for any direction. It is an ONNX file,
    which most languages and engines can run.
    """
    _check_inputs(inputs or [], demo, reading)
    if prior == "":  # most likely a shell variable that was never set
        raise InputError("--prior is empty; name a file made by `hrtf prior`")

    from hrtf_export.cli.export_run import export_all
    from hrtf_export.pipeline.export import check_request
    from hrtf_export.pipeline.jobs import plan_jobs

    request = ExportRequest(
        reading=reading,
        model=model,
        fit=fit,
        prior=Path(prior) if prior else None,
        holdout_share=holdout,
    )
    check_request(request)
    plan = plan_jobs(inputs or [], out, report)
    return export_all(plan, request, skip_existing=skip_existing, quiet=quiet)


def _check_inputs(inputs: list[str], demo: bool, reading: ReadingOptions) -> None:
    if demo and inputs:
        raise InputError(
            f"--demo fits the built-in head and takes no input, but {inputs[0]} was given; "
            "name the output with -o"
        )
    if not demo and not inputs:
        raise InputError("name a SOFA file, or try the built-in head: hrtf-export --demo")
    if demo and (flags := reading_flags(reading)):
        raise InputError(f"options for reading ({flags}) need a SOFA file, not --demo")
    if models := [text for text in inputs if text.lower().endswith((".onnx", ".hrtf"))]:
        raise InputError(f"{models[0]} was given as an input; to write it, use -o {models[0]}")
