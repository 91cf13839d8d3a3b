"""What ``hrtf-export`` says when a model is written."""

import os
import shlex
import subprocess
from pathlib import Path

from hrtf_export.cli.console import say, say_fields
from hrtf_export.evaluation.holdout import Holdout
from hrtf_export.pipeline.export import Exported
from hrtf_export.pipeline.jobs import Job
from hrtf_export.report import descriptions as describe
from hrtf_trainer.acoustics.coverage import coverage
from hrtf_trainer.measurements.playback import tone_faults

_SPARSE_COUNT = 50
_LARGE_HOLE_SHARE = 0.05
_LEGEND = (
    "lower is better, in tone colour, in level and time between the ears, and in the whole waveform"
)


def print_summary(job: Job, exported: Exported, seconds: float) -> None:
    as_read, model, info = exported.as_read, exported.fitted, exported.info
    covered = coverage(as_read.directions)
    filters = describe.bins(info.frequencies_hz, info.sample_rate, info.taps)
    fields = [
        ("Read", f"{job.source or as_read.source.name}: {describe.contents(as_read)}"),
        *(("Note", note) for note in model.measurements.notes),
        ("Coverage", covered.describe()),
        ("Fitted", f"{describe.layout(info)}, {filters}, in {seconds:.0f} s on {model.device}"),
        ("Fit error", f"{describe.score_line(model.fit_scores)} {describe.AT_TRAINED}"),
        *_unseen(exported.holdout),
        ("", _LEGEND),
        ("Wrote", f"{job.model}, {describe.file_size(job.model.stat().st_size)}"),
        (
            "",
            f"packed for the C renderer, in {info.axes} axes"
            if job.packed
            else describe.interface(info),
        ),
    ]
    if job.report is not None:
        fields.append(("Report", str(job.report)))
    sparse = len(as_read.directions) < _SPARSE_COUNT
    if model.prior_credit is None and (sparse or covered.hole_share > _LARGE_HOLE_SHARE):
        gain = "does much better from so few directions" if sparse else "can fill the holes"
        how = "make one with `hrtf prior FOLDER -o prior.npz`, and add --prior prior.npz"
        fields.append(("Tip", f"a prior from other heads {gain}: {how}"))
    if faults := tone_faults(model.measurements):
        fields.append(("Tip", f"on headphones it will sound {faults}; add --playback to mend that"))
    say_fields(fields)


def print_next_steps(job: Job) -> None:
    model = job.model
    if job.packed:
        steps = [
            ("Play it", "in a plugin, Unity, a web page or C: see docs/integration.md"),
            ("", "`hrtf render`, `hrtf info` and Python need a model that ends in .onnx"),
        ]
    else:
        steps = [
            ("Hear it", f"hrtf render {_for_shell(model)} --demo -o orbit.wav --orbit 8"),
            ("Inspect it", f"hrtf info {_for_shell(model)}"),
            ("Query it", f"hrtf_runtime.HrtfModel({str(model)!r}).hrtf(azimuth=30, elevation=0)"),
        ]
    say("Next:")
    say_fields(steps, wrap=False)


def _unseen(holdout: Holdout | None) -> describe.Fields:
    if holdout is None:
        return [("", "unseen directions come out worse; --holdout 0.1 measures by how much")]
    where = describe.counted(holdout.model.count, "held-out direction")
    return [
        ("Hold-out", f"{describe.score_line(holdout.model.scores)} at {where}"),
        ("", f"{describe.score_line(holdout.nearest.scores)} for the nearest measurement instead"),
        ("", describe.holdout_caveat(holdout.model.count)),
    ]


def _for_shell(path: Path) -> str:
    text = os.path.join(".", path) if str(path).startswith("-") else str(path)
    return subprocess.list2cmdline([text]) if os.name == "nt" else shlex.quote(text)
