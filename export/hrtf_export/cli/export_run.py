"""How ``hrtf-export`` goes through its files, and what it says of each."""

import time
import warnings
from dataclasses import dataclass
from functools import partial

from hrtf_export.cli.console import progress_display, say, tell
from hrtf_export.cli.export_summary import print_next_steps, print_summary
from hrtf_export.cli.failures import about, explain, only_our_warnings
from hrtf_export.options import ExportRequest
from hrtf_export.pipeline.export import export_head, has_other_tone, is_model_of
from hrtf_export.pipeline.jobs import Job, Plan, prepare_outputs
from hrtf_export.report.descriptions import counted
from hrtf_trainer.errors import HrtfWarning
from hrtf_trainer.prior import Prior, load_prior


@dataclass(frozen=True)
class _Run:
    """What is the same for every file."""

    request: ExportRequest
    prior: Prior | None
    skip_existing: bool
    quiet: bool

    def skips(self, job: Job) -> bool:
        return self.skip_existing and job.model.is_file()

    def say(self, text: str) -> None:
        if not self.quiet:
            say(text)


def export_all(plan: Plan, request: ExportRequest, *, skip_existing: bool, quiet: bool) -> int:
    """Fit and write each of the plan's heads, and return the exit code."""
    prior = None if request.prior is None else load_prior(request.prior)
    run = _Run(request, prior, skip_existing, quiet)
    prepare_outputs(plan, [job for job in plan.jobs if not run.skips(job)], request.prior)
    if len(plan.jobs) > 1:
        return _export_database(plan.jobs, run)
    (job,) = plan.jobs
    if failure := _attempt(job, run):
        tell(f"error: {failure}")
        return 1
    if not quiet:
        print_next_steps(job)
    return 0


def _export_database(jobs: list[Job], run: _Run) -> int:
    failures: list[str] = []
    skipped = 0
    try:
        for number, job in enumerate(jobs, 1):
            run.say(f"[{number}/{len(jobs)}] {job.source}")
            skipped += run.skips(job)
            if failure := _attempt_among_others(job, run):
                failures.append(failure)
                run.say("  failed; the reason is listed at the end")
        written = counted(len(jobs) - skipped - len(failures), "model")
        run.say(f"\n{written} written, {skipped} skipped, {len(failures)} failed.")
    finally:  # also after Ctrl-C, or a scheduler's time limit
        for failure in failures:
            tell(f"error: {failure}")
    return 1 if failures else 0


def _attempt_among_others(job: Job, run: _Run) -> str | None:
    """Not even a bug that one file meets may cost the rest."""
    try:
        return _attempt(job, run)
    except BrokenPipeError:
        raise
    except Exception as error:
        return f"{job.source}: {error!r}; run this file alone for the details"


def _attempt(job: Job, run: _Run) -> str | None:
    """Do one job. Returns the reason if it fails in an expected way."""
    subject = str(job.source or "")
    try:
        with only_our_warnings(subject):
            if run.skips(job):
                _skip(job, run)
            else:
                _export(job, run)
    except BrokenPipeError:
        raise
    except Exception as error:
        if (message := explain(error)) is None:
            raise
        return about(subject, message)
    return None


def _skip(job: Job, run: _Run) -> None:
    if job.source is not None and not is_model_of(job, job.source):
        message = f"{job.model} was kept, but is not a model of {job.source}; delete it to fit one"
        warnings.warn(message, HrtfWarning, stacklevel=1)
    elif job.source is not None and has_other_tone(job, run.request.model):
        message = (
            f"{job.model} was kept, but was made with another choice of --playback, --equalize or "
            "--extend-bass; delete it to fit it again"
        )
        warnings.warn(message, HrtfWarning, stacklevel=1)
    run.say(f"  skipped: {job.model} exists")


def _export(job: Job, run: _Run) -> None:
    began = time.monotonic()
    exported = export_head(job, run.request, run.prior, partial(progress_display, quiet=run.quiet))
    if not run.quiet:
        print_summary(job, exported, time.monotonic() - began)
