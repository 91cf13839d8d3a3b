"""Score a model against a SOFA file, with trained and unseen directions apart."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hrtf_export.atomic import check_writable, write_atomically
from hrtf_export.cli.commands.shared_arguments import add_reading_arguments, read_with_arguments
from hrtf_export.cli.console import say, say_json, say_table
from hrtf_export.cli.jobs import check_page_name
from hrtf_export.evaluation.scoring import Errors, Evaluation, evaluate
from hrtf_export.report.descriptions import contents, hertz
from hrtf_export.report.score_table import caveats, columns_of, score_rows
from hrtf_runtime import HrtfModel
from hrtf_trainer.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="an .onnx model")
    parser.add_argument("reference", type=Path, help="a SOFA file of the same head")
    parser.add_argument("--json", action="store_true", help="print JSON, with errors per bin too")
    parser.add_argument("--report", type=Path, metavar="PAGE.html", help="write a page of plots")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if (args.model.suffix.lower(), args.reference.suffix.lower()) == (".sofa", ".onnx"):
        raise InputError(f"the model comes first: hrtf evaluate {args.reference} {args.model}")
    if args.report is not None:
        check_page_name(args.report)
        check_writable(args.report, inputs=(args.model, args.reference))
    model = HrtfModel(args.model)
    reference = read_with_arguments(args.reference, args)
    evaluation = evaluate(model, reference)
    if args.report is not None:
        from hrtf_export.report.page import report_page  # matplotlib is slow to import

        write_atomically(args.report, report_page(model, reference, evaluation=evaluation).encode())
    if args.json:
        say_json(_as_json(evaluation))
        return 0
    say(f"{args.model} against {args.reference} ({contents(reference)})")
    if (top_hz := evaluation.frequencies_hz[-1]) < reference.frequencies_hz[-1]:
        say(f"Compared where the model has frequencies, up to {hertz(top_hz)}.")
    say()
    say_table(score_rows(columns_of(evaluation)))
    say()
    say("\n".join(["Lower is better throughout.", *caveats(evaluation)]))
    if args.report is not None:
        say(f"Wrote {args.report}")
    return 0


def _as_json(evaluation: Evaluation) -> dict[str, Any]:
    groups = ("trained", "unseen", "overall", "nearest")
    return {
        **{group: _errors_as_json(getattr(evaluation, group)) for group in groups},
        "frequencies_hz": evaluation.frequencies_hz.tolist(),
    }


def _errors_as_json(errors: Errors | None) -> dict[str, Any] | None:
    if errors is None:
        return None
    return {
        "directions": errors.count,
        **asdict(errors.scores),
        "bands": [asdict(band) for band in errors.bands],
        "per_bin": {"e_db": errors.e_db.tolist(), "level_error_db": errors.level_error_db.tolist()},
    }
