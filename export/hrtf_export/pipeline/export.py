"""One head from its SOFA file to its model: read, condition, fit, write, report."""

import hashlib
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

from hrtf_export.atomic import write_atomically
from hrtf_export.evaluation.holdout import Holdout, check_share, run_trial
from hrtf_export.graph.corrections import CORRECTED, notice
from hrtf_export.graph.onnx_file import check_export_options, onnx_bytes
from hrtf_export.options import ExportRequest, ModelOptions
from hrtf_export.packing.pack import pack_bytes
from hrtf_export.packing.packed_file import credit_of
from hrtf_export.pipeline.jobs import Job
from hrtf_export.pipeline.reading import read_head
from hrtf_export.report.descriptions import AT_TRAINED, score_line
from hrtf_runtime import HrtfModel, ModelError, ModelInfo
from hrtf_trainer.errors import HrtfWarning, InputError
from hrtf_trainer.fitting import fit
from hrtf_trainer.measurements.conditioning import check_conditions, condition
from hrtf_trainer.measurements.demo_head import demo_head
from hrtf_trainer.measurements.metrics import Scores
from hrtf_trainer.measurements.responses import Measurements
from hrtf_trainer.model.fitted import FittedModel
from hrtf_trainer.prior import Prior
from hrtf_trainer.progress import Progress

Stage = Callable[[str], AbstractContextManager[Progress]]
"""Called with the name of a long stage; the stage runs in the context and reports to its value."""

# Measured heads fit to about 2 dB and −15 dB. Silence has an E of 0 dB.
_POOR_LSD_DB, _POOR_E_DB = 5.0, -3.0


@dataclass(frozen=True, kw_only=True)
class Exported:
    """What a job read, fitted and wrote."""

    as_read: Measurements
    fitted: FittedModel
    info: ModelInfo
    holdout: Holdout | None


def check_request(request: ExportRequest) -> None:
    """Raise `InputError` now for what would fail with every file."""
    if request.prior is not None and request.fit.method == "paper":
        raise InputError("--method paper has no guide for --prior to act on; leave one out")
    if request.holdout_share is not None:
        check_share(request.holdout_share)
    check_conditions(sample_rate=request.model.sample_rate, taps=request.model.taps)
    if request.fit.device != "auto":
        from hrtf_trainer.training.devices import choose_device  # PyTorch is slow to import

        choose_device(request.fit.device)


def export_head(job: Job, request: ExportRequest, prior: Prior | None, stage: Stage) -> Exported:
    """Fit the job's head, and write its model and its report. `prior` is the request's, loaded."""
    wanted = request.model
    as_read = demo_head() if job.source is None else read_head(job.source, request.reading)
    measurements = condition(
        as_read,
        sample_rate=wanted.sample_rate,
        taps=wanted.taps,
        normalize=wanted.normalize,
        equalize=wanted.equalize,
        extend_bass=wanted.extend_bass,
        playback=wanted.playback,
    )
    check_export_options(measurements, output=wanted.output, axes=wanted.axes)

    def fit_as(name: str, known: Measurements) -> FittedModel:
        with stage(name) as progress:
            return fit(known, request.fit, prior=prior, progress=progress)

    holdout = None
    if (share := request.holdout_share) is not None:
        holdout = run_trial(
            measurements, share, request.fit.seed, lambda kept: fit_as("Trial fit", kept)
        )
    fitted = replace(
        fit_as("Fitting", measurements),
        holdout_scores=None if holdout is None else holdout.model.scores,
    )
    graph = onnx_bytes(
        fitted,
        output=wanted.output,
        split_delay=wanted.split_delay,
        axes=wanted.axes,
        distance_input=wanted.distance_input,
    )
    write_atomically(job.model, pack_bytes(graph) if job.packed else graph)
    if request.fit.steps is None:  # whoever sets the budget expects its consequences
        _warn_of_a_poor_fit(fitted.fit_scores)
    written = HrtfModel(graph)
    if job.report is not None:
        from hrtf_export.report.page import report_page  # matplotlib is slow to import

        page = report_page(written, measurements, holdout=holdout, as_read=as_read)
        write_atomically(job.report, page.encode())
    return Exported(as_read=as_read, fitted=fitted, info=written.info, holdout=holdout)


def is_model_of(job: Job, source: Path) -> bool:
    """Whether the job's model was fitted to a file with the bytes of `source`.

    A packed file records only its source's name.
    """
    try:
        if job.packed:
            return f"{credit_of(job.model.read_bytes())}\n".startswith(f"{source.name}\n")
        recorded = HrtfModel(job.model).info.source_sha256
        with source.open("rb") as file:
            return recorded == hashlib.file_digest(file, "sha256").hexdigest()
    except (ModelError, OSError):
        return False


def has_other_tone(job: Job, wanted: ModelOptions) -> bool:
    """Whether the job's model, which must be readable, has other corrections than `wanted`."""
    if job.packed:
        last_line = (credit_of(job.model.read_bytes()) or "").rpartition("\n")[2]
        words = last_line if last_line.startswith(CORRECTED) else ""
    else:
        words = notice(HrtfModel(job.model).info)
    asked = (bool(wanted.playback or wanted.equalize), wanted.playback or wanted.extend_bass)
    return ("equalised" in words, "bass" in words) != asked


def _warn_of_a_poor_fit(scores: Scores) -> None:
    if scores.lsd_db > _POOR_LSD_DB and scores.e_db > _POOR_E_DB:
        warnings.warn(
            f"the model follows the measurements poorly ({score_line(scores)} {AT_TRAINED}); "
            "add --report report.html to see where, before you use it",
            HrtfWarning,
            stacklevel=1,
        )
