"""--playback and its parts, through the commands."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from hrtf_export import evaluate
from hrtf_export.graph.corrections import corrections_of
from hrtf_export.packing.packed_file import credit_of
from hrtf_runtime import HrtfModel, ModelError
from hrtf_trainer import read_sofa
from hrtf_trainer.measurements.responses import Source
from support.commands import BRIEF, tiny_head, write_head
from support.commands import hrtf as hrtf


@pytest.fixture
def thin(tmp_path):
    head = tiny_head(taps=88)
    tilt = signal.butter(1, 1500, "highpass", fs=head.sample_rate)
    spectra = np.fft.rfft(signal.lfilter(*tilt, head.impulse_responses()))
    return write_head(tmp_path / "thin.sofa", replace(head, spectra=spectra)).name


def words(outcome):
    return " ".join(outcome.out.split())


def test_a_plain_model_records_nothing_and_playback_is_suggested(hrtf, thin):
    assert "thin and coloured; add --playback" in words(hrtf("export", thin, *BRIEF))
    assert "export with --playback" in words(hrtf("info", thin))
    options = HrtfModel("thin.onnx").info.options
    assert set(options) == {"quality", "method", "seed", "depth", "width", "steps"}


def test_the_model_is_flat_says_so_and_is_scored_against_the_file_corrected_alike(hrtf, thin):
    fit = ("--compact", "--steps", "200", "--threads", "1")
    exported = hrtf("export", thin, "--playback", "--report", "page.html", *fit)
    assert exported.code == 0
    assert "--playback" not in exported.out
    model = HrtfModel("thin.onnx")
    power = np.abs(np.fft.rfft(model.hrir(tiny_head().directions), 1600)) ** 2  # 10 Hz apart
    assert np.abs(10 * np.log10(power.mean(axis=(0, 1))[4:650])).max() < 2
    assert model.info.format_version == 1
    assert "diffuse-field equalised, bass replaced below" in words(hrtf("info", "thin.onnx"))
    assert "Tone on headphones" in Path("page.html").read_text("utf-8")

    scored = hrtf("evaluate", "thin.onnx", thin, "--json")
    assert scored.err == ""
    for name in ("lsd_db", "e_db"):
        found = json.loads(scored.out)["overall"][name]
        assert found == pytest.approx(model.info.fit_scores[name], abs=0.1)
    assert "corrected alike" in words(hrtf("evaluate", "thin.onnx", thin))


@pytest.mark.parametrize("flags", [("--extend-bass",), ("--equalize", "diffuse-field")])
def test_a_file_that_has_the_tone_already_is_not_corrected_again(hrtf, thin, flags):
    hrtf("export", thin, *flags, "--compact", "--steps", "100", "--threads", "1")
    assert hrtf("upsample", "thin.onnx", "-o", "dense.sofa").code == 0
    assert evaluate("thin.onnx", "dense.sofa").overall.scores.lsd_db < 0.01
    assert "left as it is" in words(hrtf("evaluate", "thin.onnx", "dense.sofa"))

    another_file = replace(read_sofa(thin), source=Source())
    assert evaluate("thin.onnx", another_file).corrected_alike


@pytest.mark.parametrize(
    ("flags", "said"),
    [(("--extend-bass",), "bass replaced"), (("--equalize", "diffuse-field"), "diffuse-field")],
)
@pytest.mark.parametrize("name", ["m.onnx", "m.hrtf"])
def test_skipping_a_model_with_another_tone_warns(hrtf, thin, flags, said, name):
    assert hrtf("export", thin, "-o", name, *flags, *BRIEF).code == 0
    if name == "m.hrtf":
        assert f"Corrected for headphones: {said}" in credit_of(Path(name).read_bytes())
    assert hrtf("export", thin, "-o", name, "--skip-existing", *flags).err == ""
    for others in ((), ("--playback",)):
        assert "another choice" in hrtf("export", thin, "-o", name, "--skip-existing", *others).err


@pytest.mark.parametrize("damage", [{"tone_filter": [[1, 2]]}, {"bass_crossover_hz": "low"}])
def test_a_damaged_record_is_refused(hrtf, thin, damage):
    hrtf("export", thin, *BRIEF)
    with pytest.raises(ModelError, match="tone corrections"):
        corrections_of(replace(HrtfModel("thin.onnx").info, options=damage))


def test_an_unknown_equalisation_is_refused(hrtf):
    assert "diffuse-field" in hrtf("export", "--demo", "--equalize", "flat").refusal()
