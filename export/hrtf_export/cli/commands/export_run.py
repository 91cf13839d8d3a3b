"""What ``hrtf-export`` does with its options."""

import argparse
import hashlib
import time
import warnings
from dataclasses import fields, replace
from pathlib import Path

from hrtf_export.atomic import check_writable, write_atomically
from hrtf_export.cli.commands.export_summary import print_next_steps, print_summary
from hrtf_export.cli.commands.shared_arguments import has_reading_arguments, read_with_arguments
from hrtf_export.cli.console import progress_display, say, tell
from hrtf_export.cli.failures import about, explain, only_our_warnings
from hrtf_export.cli.jobs import Job, Plan, plan_jobs
from hrtf_export.evaluation.holdout import check_share, run_trial
from hrtf_export.graph.onnx_file import check_export_options, export_onnx
from hrtf_export.report.descriptions import AT_TRAINED, counted, score_line
from hrtf_runtime import HrtfModel, ModelError
from hrtf_trainer.errors import HrtfWarning, InputError, OutputError
from hrtf_trainer.fitting import fit
from hrtf_trainer.measurements.conditioning import check_conditions, condition
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.measurements.metrics import Scores
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.fitted import FittedModel
from hrtf_trainer.options import FitOptions
from hrtf_trainer.prior import Prior, load_prior

# Measured heads fit to about 2 dB and −15 dB. Silence has an E of 0 dB.
_POOR_LSD_DB, _POOR_E_DB = 5.0, -3.0


def export_all(args: argparse.Namespace) -> int:
    """Fit and write each input, and return the exit code."""
    _check_options(args)
    plan = plan_jobs(args.inputs, args.destination, args.report)
    prior = None if args.prior is None else load_prior(args.prior)
    _prepare_outputs(plan, args)
    if len(plan.jobs) > 1:
        return _export_database(plan.jobs, args, prior)
    (job,) = plan.jobs
    if failure := _attempt(job, args, prior):
        tell(f"error: {failure}")
        return 1
    if not args.quiet:
        print_next_steps(job.model)
    return 0


def _check_options(args: argparse.Namespace) -> None:
    """Refuse at once what would fail for every file."""
    if args.demo and args.inputs:
        raise InputError(
            f"--demo fits the built-in head and takes no input, but {args.inputs[0]} was given; "
            "name the output with -o"
        )
    if not args.demo and not args.inputs:
        raise InputError("name a SOFA file, or try the built-in head: hrtf-export --demo")
    if args.demo and has_reading_arguments(args):
        raise InputError("--radius, --swap-ears and --mirror-azimuth need a SOFA file, not --demo")
    if models := [text for text in args.inputs if text.lower().endswith(".onnx")]:
        raise InputError(f"{models[0]} was given as an input; to write it, use -o {models[0]}")
    if args.holdout is not None:
        check_share(args.holdout)
    check_conditions(sample_rate=args.sample_rate, taps=args.taps)
    if _fit_options(args).device != "auto":
        from hrtf_trainer.training.devices import choose_device  # PyTorch is slow to import

        choose_device(args.device)
    if args.prior is not None and args.method == "paper":
        raise InputError("--method paper has no guide for --prior to act on; leave one out")


def _fit_options(args: argparse.Namespace) -> FitOptions:
    return FitOptions(**{field.name: getattr(args, field.name) for field in fields(FitOptions)})


def _prepare_outputs(plan: Plan, args: argparse.Namespace) -> None:
    for folder in plan.folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(
                f"cannot make the folder {folder}: {error.strerror}; choose another"
            ) from error
    inputs = [path for path in (args.prior, *(job.source for job in plan.jobs)) if path]
    for job in plan.jobs:
        if not _is_done(job, args):
            for path in filter(None, (job.model, job.report)):
                check_writable(path, inputs=inputs)


def _is_done(job: Job, args: argparse.Namespace) -> bool:
    return bool(args.skip_existing) and job.model.is_file()


def _export_database(jobs: list[Job], args: argparse.Namespace, prior: Prior | None) -> int:
    failures: list[str] = []
    skipped = 0
    try:
        for number, job in enumerate(jobs, 1):
            if not args.quiet:
                say(f"[{number}/{len(jobs)}] {job.source}")
            skipped += _is_done(job, args)
            if failure := _attempt_among_others(job, args, prior):
                failures.append(failure)
                if not args.quiet:
                    say("  failed; the reason is listed at the end")
        if not args.quiet:
            written = counted(len(jobs) - skipped - len(failures), "model")
            say(f"\n{written} written, {skipped} skipped, {len(failures)} failed.")
    finally:  # also after Ctrl-C, or a scheduler's time limit
        for failure in failures:
            tell(f"error: {failure}")
    return 1 if failures else 0


def _attempt_among_others(job: Job, args: argparse.Namespace, prior: Prior | None) -> str | None:
    """Not even a bug that one file meets may cost the rest."""
    try:
        return _attempt(job, args, prior)
    except BrokenPipeError:
        raise
    except Exception as error:
        return f"{job.source}: {error!r}; run this file alone for the details"


def _attempt(job: Job, args: argparse.Namespace, prior: Prior | None) -> str | None:
    """Do one job. Returns the reason if it fails in an expected way."""
    subject = str(job.source or "")
    try:
        with only_our_warnings(subject):
            if _is_done(job, args):
                _skip(job, quiet=args.quiet)
            else:
                _export(job, args, prior)
    except BrokenPipeError:
        raise
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        return about(subject, message)
    return None


def _skip(job: Job, *, quiet: bool) -> None:
    if job.source is not None and not _is_model_of(job.model, job.source):
        message = f"{job.model} was kept, but is not a model of {job.source}; delete it to fit one"
        warnings.warn(message, HrtfWarning, stacklevel=1)
    if not quiet:
        say(f"  skipped: {job.model} exists")


def _is_model_of(model: Path, source: Path) -> bool:
    try:
        recorded = HrtfModel(model).info.source_sha256
        with source.open("rb") as file:
            return recorded == hashlib.file_digest(file, "sha256").hexdigest()
    except (ModelError, OSError):
        return False


def _export(job: Job, args: argparse.Namespace, prior: Prior | None) -> None:
    began = time.monotonic()
    as_read = demo_head() if job.source is None else read_with_arguments(job.source, args)
    measurements = condition(
        as_read, sample_rate=args.sample_rate, taps=args.taps, normalize=args.normalize
    )
    check_export_options(measurements, output=args.output, axes=args.axes)

    def fit_showing(known: Measurements, label: str) -> FittedModel:
        with progress_display(label, quiet=args.quiet) as progress:
            return fit(known, _fit_options(args), prior=prior, progress=progress)

    holdout = None
    if args.holdout is not None:
        holdout = run_trial(
            measurements, args.holdout, args.seed, lambda kept: fit_showing(kept, "Trial fit")
        )
    model = replace(
        fit_showing(measurements, "Fitting"),
        holdout_scores=None if holdout is None else holdout.model.scores,
    )
    export_onnx(model, job.model, output=args.output, split_delay=args.split_delay, axes=args.axes)
    if args.steps is None:  # whoever sets the budget expects its consequences
        _warn_of_a_poor_fit(model.fit_scores)
    written = HrtfModel(job.model)
    if job.report is not None:
        from hrtf_export.report.page import report_page  # matplotlib is slow to import

        write_atomically(job.report, report_page(written, measurements, holdout=holdout).encode())
    if not args.quiet:
        print_summary(job, as_read, model, written.info, holdout, time.monotonic() - began)


def _warn_of_a_poor_fit(scores: Scores) -> None:
    if scores.lsd_db > _POOR_LSD_DB and scores.e_db > _POOR_E_DB:
        warnings.warn(
            f"the model follows the measurements poorly ({score_line(scores)} {AT_TRAINED}); "
            "add --report report.html to see where, before you use it",
            HrtfWarning,
            stacklevel=1,
        )
