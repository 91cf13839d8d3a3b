import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from hrtf_export import evaluate
from hrtf_export.cli import export_main
from hrtf_export.pipeline import export as pipeline
from hrtf_runtime import HrtfModel
from hrtf_trainer.errors import FitError
from hrtf_trainer.measurements.metrics import Scores
from support.commands import BRIEF, files_in, tiny_head, write_head
from support.commands import hrtf as hrtf
from support.models import model_of, random_field

PROGRAM = [sys.executable, "-c", "import sys, hrtf_export.cli as c; sys.exit(c.export_main())"]


@pytest.fixture
def head(tmp_path):
    return write_head(tmp_path / "head.sofa")


@pytest.fixture
def no_training(monkeypatch):
    monkeypatch.setattr(pipeline, "fit", lambda *_, **__: pytest.fail("training began"))


def test_a_file_becomes_a_model_and_a_summary(hrtf, head, tmp_path):
    code, out, err = hrtf("export", "head.sofa", "--steps", "20", "--threads", "1")
    assert code == 0
    assert files_in(tmp_path) == ["head.onnx", "head.sofa"]
    assert "60 directions at 1 m, 48 taps at 16 kHz" in out
    assert "a bank of 200 networks" in out
    scores = evaluate("head.onnx", head).trained.scores
    (line,) = (line for line in out.splitlines() if "LSD" in line)
    assert f"LSD {scores.lsd_db:.2f} dB" in line
    assert line.endswith("at trained directions")
    assert "--prior" not in out
    assert "\r" not in err
    assert all(line.startswith("Fitting: ") for line in err.splitlines())
    assert err.splitlines()[-1].startswith("Fitting: 100%")


def test_every_option_reaches_the_model(hrtf, head):
    options = "--sample-rate 24000 --taps 64 --normalize --output hrir --split-delay --axes unity"
    options += " --quality quick --seed 7 --depth 2 --device cpu --radius 1 --quiet"
    assert hrtf("export", head, "-o", "m.onnx", *BRIEF, *options.split()) == (0, "", "")
    info = HrtfModel("m.onnx").info
    assert (info.sample_rate, info.taps, info.layout) == (24000, 64, "compact")
    assert (info.output, info.split_delay, info.axes) == ("hrir", True, "unity")
    assert info.gain != 1
    wanted = {"quality": "quick", "seed": 7, "depth": 2, "width": 16, "steps": 20}
    assert wanted.items() <= info.options.items()


@pytest.mark.parametrize("flag", ["--swap-ears", "--mirror-azimuth"])
def test_reading_flags_mend_a_reversed_file(hrtf, tmp_path, flag):
    head = tiny_head()
    write_head(tmp_path / "bad.sofa", replace(head, spectra=head.spectra[:, ::-1]))
    assert hrtf("export", "bad.sofa", "-q", flag, *BRIEF) == (0, "", "")
    left, right = HrtfModel("bad.onnx").delay(azimuth=90)
    assert right - left > 400e-6


def test_the_demo_needs_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert export_main(["--demo", *BRIEF]) == 0
    assert HrtfModel("demo.onnx").info.source_name == "built-in head"


def test_a_holdout_is_stored_and_leaves_the_model_as_it_would_be(hrtf, head):
    hrtf("export", head, "-o", "plain.onnx", *BRIEF)
    out = hrtf("export", head, "-o", "held.onnx", "--holdout", "0.2", *BRIEF).out
    plain, held = HrtfModel("plain.onnx"), HrtfModel("held.onnx")
    assert np.array_equal(plain.hrtf(azimuth=33), held.hrtf(azimuth=33))
    assert plain.info.holdout_scores is None
    assert held.info.holdout_scores != held.info.fit_scores
    (line,) = (line for line in out.splitlines() if "at 12 held-out directions" in line)
    assert f"LSD {held.info.holdout_scores['lsd_db']:.2f} dB" in line
    assert "nearest measurement" in out
    assert "fitted on all directions" in out


@pytest.mark.parametrize("rows", [np.arange(0, 120, 6), np.arange(90)], ids=["sparse", "hole"])
def test_a_prior_is_suggested_where_it_would_help(hrtf, tmp_path, rows):
    write_head(tmp_path / "few.sofa", tiny_head(120).select(rows))
    assert "--prior" in hrtf("export", "few.sofa", *BRIEF).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-q", "--demo"),
        ("missing.sofa", "missing.sofa"),
        ("--demo head.sofa", "takes no input"),
        ("--demo --swap-ears", "need a SOFA file"),
        ("head.sofa out.onnx", "use -o out.onnx"),
        ("head.sofa --output out.onnx", "use -o out.onnx"),
        ("head.sofa --qual quick", "No such option: --qual"),
        ("head.sofa -o head.sofa", "end it in .onnx"),
        ("head.sofa -o out.h", "hrtf pack"),
        ("head.sofa out.hrtf", "use -o out.hrtf"),
        ("head.sofa -o nowhere/out.onnx", "folder does not exist"),
        ("head.sofa -o head.sofa/", "cannot make the folder"),
        ("head.sofa --report head.sofa", ".html"),
        ("head.sofa --report nowhere/page.html", "folder does not exist"),
        ("head.sofa --holdout 10", "0.1 holds out a tenth"),
        ("head.sofa --holdout nan", "0.1 holds out a tenth"),
        ("head.sofa --steps 0", "steps must be"),
        ("head.sofa --sample-rate 48", "48"),
        ("head.sofa --taps 0", "taps"),
        ("head.sofa --method paper --compact", "no compact layout"),
        ("head.sofa --method paper --prior p.npz", "no guide for --prior"),
        ("head.sofa --prior=", "--prior is empty"),
        ("head.sofa --prior none.npz", "none.npz"),
        ("head.sofa --prior head.sofa", "prior"),
    ],
)
def test_mistakes_are_refused_before_training(hrtf, head, tmp_path, no_training, arguments, words):
    before = head.read_bytes()
    assert words in hrtf("export", *arguments.split()).refusal()
    assert files_in(tmp_path) == ["head.sofa"]
    assert head.read_bytes() == before


def test_an_input_is_not_overwritten_under_another_name(hrtf, head, tmp_path, no_training):
    os.link(head, tmp_path / "same.onnx")
    assert "is also an input" in hrtf("export", head, "-o", "same.onnx").refusal()


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (FitError("it diverged"), "it diverged"),
        (MemoryError(), "out of memory"),
        (RuntimeError("DefaultCPUAllocator: can't allocate memory: you tried"), "out of memory"),
    ],
)
def test_a_failed_fit_names_the_file_and_spares_the_old_model(
    hrtf, head, tmp_path, monkeypatch, error, words
):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(pipeline, "fit", fail)
    (tmp_path / "head.onnx").write_text("old")
    assert f"head.sofa: {words}" in hrtf("export", "head.sofa").refusal()
    assert (tmp_path / "head.onnx").read_text() == "old"


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing_leaves_nothing(hrtf, head, tmp_path, monkeypatch, number):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(number))
    outcome = hrtf("export", head, "-q", *BRIEF)
    assert outcome == (128 + number, "", "interrupted; no partial file was left\n")
    assert files_in(tmp_path) == ["head.sofa"]


def test_a_whole_quiet_process_prints_nothing(head, tmp_path):
    command = [*PROGRAM, head, "-q", *BRIEF]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert files_in(tmp_path) == ["head.onnx", "head.sofa"]


def test_a_packed_file_is_written_as_if_packed_from_the_model(hrtf, head, tmp_path):
    options = ("--axes", "unity", *BRIEF)
    code, out, _ = hrtf("export", head, "-o", "direct.HRTF", "--report", "page.html", *options)
    assert code == 0
    assert "packed for the C renderer, in unity axes" in out
    assert "hrtf render direct" not in out
    assert files_in(tmp_path) == ["direct.HRTF", "head.sofa", "page.html"]
    hrtf("export", head, "-o", "m.onnx", *options)
    hrtf("pack", "m.onnx", "-o", "m.hrtf")
    assert (tmp_path / "direct.HRTF").read_bytes() == (tmp_path / "m.hrtf").read_bytes()

    assert hrtf("export", head, "-o", "m.hrtf", "--skip-existing", "-q") == (0, "", "")
    (tmp_path / "cut.hrtf").write_bytes((tmp_path / "m.hrtf").read_bytes()[:-1])
    other = write_head(tmp_path / "other.sofa")
    for source, model in [(other, "m.hrtf"), (head, "cut.hrtf")]:
        assert "is not a model of" in hrtf("export", source, "-o", model, "--skip-existing").err
    assert "names one file" in hrtf("export", head, other, "-o", "both.hrtf").refusal()


def test_a_database_goes_on_past_a_bad_file_and_resumes(hrtf, tmp_path):
    write_head(tmp_path / "set" / "a.sofa")
    write_head(tmp_path / "set" / "c.SOFA", tiny_head(size=1.1))
    (tmp_path / "set" / "b.sofa").write_text("<html>")
    code, out, err = hrtf("export", "set", "-o", "models", *BRIEF)
    assert code == 1
    assert out.endswith("2 models written, 0 skipped, 1 failed.\n")
    assert err.splitlines()[-1].startswith("error: ")
    assert "b.sofa" in err.splitlines()[-1]
    assert files_in(tmp_path / "models") == ["a.onnx", "c.onnx"]
    assert HrtfModel("models/c.onnx").info.source_name == "c.SOFA"

    first = (tmp_path / "models" / "a.onnx").read_bytes()
    write_head(tmp_path / "set" / "b.sofa")
    write_head(tmp_path / "set" / "c.SOFA", tiny_head(size=0.9))
    code, out, err = hrtf("export", "set", "-o", "models", "--skip-existing", "--seed", "1", *BRIEF)
    assert code == 0
    assert out.endswith("1 model written, 2 skipped, 0 failed.\n")
    assert (tmp_path / "models" / "a.onnx").read_bytes() == first
    (warning,) = (line for line in err.splitlines() if line.startswith("warning"))
    assert "c.onnx was kept, but is not a model of" in warning


def test_a_bug_met_in_one_file_does_not_end_the_database(hrtf, tmp_path, monkeypatch):
    real_fit = pipeline.fit

    def fit(known, *arguments, **settings):
        if known.source.name == "a.sofa":
            raise ZeroDivisionError
        return real_fit(known, *arguments, **settings)

    monkeypatch.setattr(pipeline, "fit", fit)
    paths = [write_head(tmp_path / name) for name in ("a.sofa", "b.sofa")]
    assert "a.sofa: ZeroDivisionError" in hrtf("export", *paths, "-o", "m", "-q", *BRIEF).refusal()
    assert files_in(tmp_path / "m") == ["b.onnx"]


@pytest.mark.parametrize("option", ["--taps 0", "--sample-rate 48", "--device mps"])
def test_a_bad_option_is_refused_once_for_a_whole_database(hrtf, tmp_path, monkeypatch, option):
    monkeypatch.setattr("torch.backends.mps.is_available", lambda: False)
    for name in ("a.sofa", "b.sofa", "c.sofa"):
        (tmp_path / name).touch()
    assert option.split()[0] in hrtf("export", ".", "-o", "m", *option.split()).refusal()


def test_an_interrupted_database_still_lists_its_failures(hrtf, head, tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(pipeline, "fit", interrupt)
    (tmp_path / "bad.sofa").touch()
    code, _, err = hrtf("export", "bad.sofa", head, "-o", "m")
    assert code == 130
    assert err.startswith("error: bad.sofa")


@pytest.mark.parametrize(
    ("lsd_db", "e_db", "warned"), [(9, -1, True), (2, -1, False), (9, -20, False)]
)
def test_a_useless_model_is_not_written_silently(hrtf, head, monkeypatch, lsd_db, e_db, warned):
    fitted = replace(model_of(random_field(compact=True)), fit_scores=Scores(lsd_db, 1, 10, e_db))
    monkeypatch.setattr(pipeline, "fit", lambda *_, **__: fitted)
    code, _, err = hrtf("export", "head.sofa", "-q")
    assert code == 0
    assert err.startswith("warning: head.sofa: the model follows the measurements poorly") == warned
