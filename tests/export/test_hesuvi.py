import re
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from hrtf_runtime import HrtfModel
from hrtf_trainer.measurements.responses import Source
from support.commands import files_in
from support.commands import hrtf as hrtf
from support.models import model_bytes, random_field
from support.paths import ROOT
from support.tools import need

FIELD = random_field(compact=True)  # no two ears or directions are alike


@pytest.mark.parametrize("metres", [None, 0.4])
def test_each_channel_is_its_loudspeaker_and_ear(hrtf, metres):
    Path("m.onnx").write_bytes(model_bytes(FIELD, axes="godot", split_delay=True))
    distance = ["--distance", str(metres)] if metres else []
    assert hrtf("upsample", "m.onnx", "-o", "m.WAV", "-q", *distance) == (0, "", "")
    samples, rate = soundfile.read("m.WAV")
    azimuths = [30, 30, 90, 90, 135, 135, 0, -30, -30, -90, -90, -135, -135, 0]
    ears = [0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1]
    wanted = HrtfModel("m.onnx").hrir(azimuth=azimuths, distance=metres)[range(14), ears]
    assert rate == 48000
    np.testing.assert_allclose(samples.T, wanted, atol=1e-6)


@pytest.mark.parametrize("licence", ["CC BY-SA ©", "Clause. " * 9000], ids=["short", "long"])
def test_the_licence_is_kept_and_another_rate_is_pointed_out(hrtf, licence):
    field = random_field(compact=True, sample_rate=44100)
    Path("m.onnx").write_bytes(model_bytes(field, Source(licence=licence, credit="TH Köln")))
    assert "--sample-rate 48000" in hrtf("upsample", "m.onnx", "-o", "m.wav").out
    with soundfile.SoundFile("m.wav") as file:
        assert (file.samplerate, file.frames, file.artist) == (44100, 32, "TH Köln")
        assert file.copyright.startswith(licence[:800])


@pytest.mark.parametrize(
    ("field", "arguments", "phrase"),
    [
        (FIELD, "--step 10", "--step is not allowed"),
        (FIELD, "--like m.sofa", "--like is not allowed"),
        (FIELD, "--stated-distance 1", "--stated-distance is not allowed"),
        (FIELD, "--distance 1 2", "one --distance only"),
        (FIELD, "--distance nan", "give metres"),
        (replace(FIELD, sample_rate=None, taps=None), "", "no impulse responses"),
        (random_field(compact=True, sample_rate=48828.125), "", "--sample-rate 48000"),
    ],
)
def test_refusals_leave_no_file(hrtf, tmp_path, field, arguments, phrase):
    Path("m.onnx").write_bytes(model_bytes(field))
    assert phrase in hrtf("upsample", "m.onnx", "-o", "m.wav", *arguments.split()).refusal()
    assert files_in(tmp_path) == ["m.onnx"]


@pytest.mark.toolchain
def test_the_manuals_ffmpeg_command_plays_each_loudspeaker_from_its_place(hrtf, compact_onnx):
    need("ffmpeg")
    assert hrtf("upsample", compact_onnx, "-o", "subject.wav").code == 0
    azimuths = {0: 30, 1: -30, 2: 0, 4: 135, 5: -135, 6: 90, 7: -90}  # by channel of 7.1
    clicks = np.zeros((8, 1000, 8))
    clicks[list(azimuths), 0, list(azimuths)] = 0.5
    soundfile.write("surround.wav", clicks.reshape(-1, 8), 48000, "FLOAT")
    (command,) = re.findall("^ffmpeg .*", (ROOT / "docs/surround.md").read_text("utf-8"), re.M)
    subprocess.run(shlex.split(command), check=True, capture_output=True, stdin=subprocess.DEVNULL)
    heard = soundfile.read("headphones.wav")[0][:8000].reshape(8, 1000, 2)[list(azimuths), :128]
    wanted = HrtfModel(compact_onnx).hrir(azimuth=list(azimuths.values())).swapaxes(1, 2)
    np.testing.assert_allclose(heard, 0.5 * wanted, atol=1e-5)
