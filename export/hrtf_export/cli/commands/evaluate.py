"""``hrtf evaluate``."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hrtf_export.atomic import check_writable, write_atomically
from hrtf_export.cli.console import say, say_json, say_table
from hrtf_export.cli.option_groups import Json, ModelFile, grouped, reading_options
from hrtf_export.cli.parsing import file_argument, file_option
from hrtf_export.options import ReadingOptions
from hrtf_export.pipeline.jobs import check_page_name
from hrtf_trainer.errors import InputError

if TYPE_CHECKING:
    from hrtf_export.evaluation.scoring import Errors, Evaluation
    from hrtf_runtime import ModelInfo
    from hrtf_trainer.measurements.responses import Measurements

EXAMPLES = """\
Examples:
  hrtf evaluate subject.onnx subject.sofa
  hrtf evaluate subject.onnx denser.sofa --report report.html"""


@grouped(reading=reading_options)
def run(
    model: ModelFile,
    reference: Annotated[Path, file_argument("SOFA", "Measurements of the same head.")],
    *,
    at_file_distance: Annotated[
        bool,
        typer.Option(
            "--at-file-distance",
            help="Ask the model for sources as near as the file's, not as far as it was measured.",
        ),
    ] = False,
    as_json: Json = False,
    report: Annotated[
        Path | None, file_option("--report", help="Write a web page of plots.", metavar="PAGE")
    ] = None,
    reading: ReadingOptions,
) -> None:
    """Score a model against a SOFA file.

    Directions that the model was fitted to are scored apart from the others.
    """
    if (model.suffix.lower(), reference.suffix.lower()) == (".sofa", ".onnx"):
        raise InputError(f"the model comes first: hrtf evaluate {reference} {model}")
    if report is not None:
        check_page_name(report)
        check_writable(report, inputs=(model, reference))

    from hrtf_export.evaluation.scoring import evaluate
    from hrtf_export.pipeline.reading import read_head
    from hrtf_runtime import HrtfModel

    loaded = HrtfModel(model)
    head = read_head(reference, reading)
    evaluation = evaluate(loaded, head, at_file_distance=at_file_distance)
    if report is not None:
        from hrtf_export.report.page import report_page  # matplotlib is slow to import

        write_atomically(report, report_page(loaded, head, evaluation=evaluation).encode())
    if as_json:
        say_json(_as_json(evaluation))
        return
    _print_scores(f"{model} against {reference}", head, evaluation, loaded.info)
    if report is not None:
        say(f"Wrote {report}")


def _print_scores(
    title: str, head: "Measurements", evaluation: "Evaluation", info: "ModelInfo"
) -> None:
    from hrtf_export.report.descriptions import contents, hertz, tone_caveat
    from hrtf_export.report.score_table import caveats, columns_of, score_rows

    say(f"{title} ({contents(head)})")
    if (top_hz := evaluation.frequencies_hz[-1]) < head.frequencies_hz[-1]:
        say(f"Compared where the model has frequencies, up to {hertz(top_hz)}.")
    if text := tone_caveat(info, corrected_alike=evaluation.corrected_alike):
        say(text)
    say()
    say_table(score_rows(columns_of(evaluation)))
    say()
    say("\n".join(["Lower is better throughout.", *caveats(evaluation)]))


def _as_json(evaluation: "Evaluation") -> dict[str, Any]:
    groups = ("trained", "unseen", "overall", "nearest")
    return {
        **{group: _errors_as_json(getattr(evaluation, group)) for group in groups},
        "frequencies_hz": evaluation.frequencies_hz.tolist(),
        "distance_metres": evaluation.distance_metres,
    }


def _errors_as_json(errors: "Errors | None") -> dict[str, Any] | None:
    if errors is None:
        return None
    return {
        "directions": errors.count,
        **asdict(errors.scores),
        "bands": [asdict(band) for band in errors.bands],
        "per_bin": {"e_db": errors.e_db.tolist(), "level_error_db": errors.level_error_db.tolist()},
    }
