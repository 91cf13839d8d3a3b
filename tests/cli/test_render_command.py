"""`hrtf render`, and the live example."""

import runpy
import sys
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from scipy import signal

from hrtf_export.audio import audio_files
from hrtf_export.cli import main
from hrtf_export.graph.onnx_file import export_onnx
from hrtf_runtime import HrtfModel
from support.models import model_of, random_field
from support.paths import ROOT

NOISE = np.random.default_rng(0).uniform(-0.1, 0.1, (20000, 6))
LIVE = ROOT / "examples" / "live" / "play.py"


@pytest.fixture(scope="module")
def model_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("render") / "model.onnx"
    export_onnx(model_of(random_field(compact=True)), path)
    return path


@pytest.fixture
def run(model_path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("in.wav", NOISE[:, 0], 48000, "FLOAT")
    return lambda *options, source="in.wav", target="out.wav": main(
        ["render", str(model_path), source, "-o", target, *options]
    )


def convolved(model_path, mono, **where):
    return signal.fftconvolve(mono[:, None], HrtfModel(model_path).hrir(**where).T, axes=0)


def test_a_still_source_is_the_mean_of_the_channels_convolved(run, model_path, capsys):
    soundfile.write("in.wav", NOISE, 48000, "FLOAT")
    assert run("--azimuth", "-70", "--elevation", "25", "--gain", "-20") == 0
    expected = convolved(model_path, NOISE.mean(axis=1) / 10, azimuth=-70, elevation=25)
    np.testing.assert_allclose(soundfile.read("out.wav")[0], expected, atol=1e-7)
    said = capsys.readouterr()
    assert "Mixed 6 channels" in said.out
    assert "warning" not in said.err


@pytest.mark.parametrize(
    ("source", "subtype", "rate", "target", "written"),
    [
        ("in.wav", "PCM_U8", 8000, "out.wav", "PCM_16"),
        ("in.flac", "PCM_24", 44100, "out.WAV", "PCM_24"),
        ("in.aiff", "FLOAT", 96000, "out.flac", "PCM_24"),
        ("in.ogg", "VORBIS", 22050, "out.aif", "PCM_16"),
        ("in.wav", "PCM_16", 44100, "out.ogg", "VORBIS"),
    ],
)
def test_other_rates_and_formats_keep_level_and_timing(
    run, model_path, source, subtype, rate, target, written
):
    phasor = np.exp(2j * np.pi * 1000 / rate * np.arange(8000))
    soundfile.write(source, 0.2 * phasor.imag, rate, subtype)
    assert run("--azimuth", "40", source=source, target=target) == 0
    assert (soundfile.info(target).samplerate, soundfile.info(target).subtype) == (rate, written)

    def tone_in(path):
        return (np.hanning(4000) / phasor[2000:6000]) @ soundfile.read(path)[0][2000:6000]

    gains = np.fft.rfft(HrtfModel(model_path).hrir(azimuth=40), 48)[:, 1]
    coding_error = 0.03 if written == "VORBIS" else 0.003
    np.testing.assert_allclose(tone_in(target) / tone_in(source), gains, rtol=coding_error)


@pytest.mark.parametrize("seconds", [4, -4])
def test_an_orbit_passes_each_direction_on_time(run, model_path, seconds):
    clicks = np.zeros((5, 48000))
    clicks[:, 0] = 0.5
    soundfile.write("in.wav", clicks.ravel(), 48000, "FLOAT")
    assert run("--orbit", str(seconds), "--azimuth", "10", "--elevation", "40") == 0
    heard = soundfile.read("out.wav")[0][: clicks.size].reshape(5, -1, 2)[:, :32]
    expected = HrtfModel(model_path).hrir(azimuth=10 + 360 / seconds * np.arange(5), elevation=40)
    np.testing.assert_allclose(heard, expected.transpose(0, 2, 1) / 2, atol=2e-3)


def test_a_loud_result_is_turned_down_not_clipped(run, model_path, capsys):
    soundfile.write("in.wav", NOISE[:, 0], 48000, "PCM_16")
    assert run("--gain", "60", "--quiet") == 0
    expected = convolved(model_path, NOISE[:, 0], azimuth=0)
    expected *= 10 ** (-1 / 20) / np.abs(expected).max()
    np.testing.assert_allclose(soundfile.read("out.wav")[0], expected, atol=1e-3)
    said = capsys.readouterr()
    assert (said.out, said.err.startswith("warning: the result was turned down")) == ("", True)


def test_lost_sound_is_warned_of(run, tmp_path, capsys):
    soundfile.write("in.wav", NOISE[:, :1] * [1, -1], 48000, "FLOAT")
    export_onnx(model_of(random_field(compact=True, sample_rate=16000)), "narrow.onnx")
    assert main(["render", "narrow.onnx", "in.wav", "-o", "out.wav"]) == 0
    said = capsys.readouterr().err
    assert "cancel" in said
    assert "ends at 8 kHz" in said


def test_an_mp3_has_no_click_between_blocks(run, model_path):
    soundfile.write("in.mp3", 0.1 * np.sin(np.arange(100000) / 20), 48000)
    assert run(source="in.mp3") == 0
    expected = convolved(model_path, soundfile.read("in.mp3")[0], azimuth=0)
    np.testing.assert_allclose(soundfile.read("out.wav")[0], expected, atol=1e-4)


@pytest.mark.parametrize("source", ["in.wav", "in.aiff", "in.mp3"])
def test_a_file_that_was_cut_short_is_warned_of(run, capsys, source):
    soundfile.write(source, NOISE[:, :2], 48000)
    assert (run("--quiet", source=source), capsys.readouterr().err) == (0, "")
    data = Path(source).read_bytes()
    Path(source).write_bytes(data[: len(data) // 2])
    assert run(source=source) == 0
    assert "cut short" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "at", "unknown"), [("in.flac", 22, bytes(4)), ("in.wav", 40, b"\xff" * 4)]
)
def test_a_file_that_does_not_state_its_length_is_read_whole(run, capsys, source, at, unknown):
    soundfile.write(source, NOISE[:, 0], 48000)
    data = Path(source).read_bytes()
    Path(source).write_bytes(data[:at] + unknown + data[at + 4 :])
    assert (run("--quiet", source=source), capsys.readouterr().err) == (0, "")
    assert (soundfile.info("out.wav").format, soundfile.info("out.wav").frames) == ("WAV", 20031)


def test_silence_is_called_silent(run, capsys):
    soundfile.write("in.wav", np.zeros(1000), 48000)
    assert run() == 0
    assert capsys.readouterr().out.endswith("PCM_16, silent.\n")


def test_joined_recordings_are_rendered_whole(run, capsys):
    soundfile.write("in.ogg", NOISE[:, 0], 48000)
    Path("in.ogg").write_bytes(3 * Path("in.ogg").read_bytes())
    assert (run("--quiet", source="in.ogg"), capsys.readouterr().err) == (0, "")
    assert soundfile.info("out.wav").frames == 60031


def test_a_long_file_is_streamed(run):
    soundfile.write("in.wav", np.tile(NOISE[:, 0], 50), 48000, "PCM_16")
    tracemalloc.start()
    assert run() == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert soundfile.info("out.wav").frames == 10**6 + 31
    assert peak < 2e6


def test_a_result_too_long_for_wav_becomes_rf64(run, monkeypatch):
    monkeypatch.setattr(audio_files, "_MOST_RIFF_BYTES", 1000)
    assert run() == 0
    assert soundfile.info("out.wav").format == "RF64"


@pytest.mark.parametrize(
    ("options", "files", "message"),
    [
        ([], {"source": "missing.wav"}, "no such file"),
        ([], {"source": "text.wav"}, "as audio"),
        ([], {"source": "empty.wav"}, "no sound"),
        ([], {"source": "nan.wav"}, "NaN"),
        ([], {"source": "cut.flac"}, "damaged"),
        ([], {"source": "fast.wav", "target": "out.ogg"}, "Vorbis stops at 200000"),
        ([], {"source": "fast.wav", "target": "out.mp3"}, "384000 Hz"),
        ([], {"source": "fast.wav", "target": "out.mpc2k"}, "384000 Hz"),
        ([], {"target": "in.wav"}, "also an input"),
        ([], {"target": "out.txt"}, "audio format"),
        ([], {"target": "nowhere/out.wav"}, "folder"),
        (["--orbit", "0"], {}, "at least 0.1"),
        (["--gain", "nan"], {}, "gain"),
        (["--azimuth", "inf"], {}, "finite"),
        (["--elevation", "100"], {}, "-90 to 90"),
    ],
)
def test_a_failure_is_explained_and_loses_nothing(run, tmp_path, capsys, options, files, message):
    Path("out.wav").write_text("earlier work")
    Path("text.wav").write_text("not audio")
    soundfile.write("empty.wav", np.zeros(0), 48000)
    soundfile.write("nan.wav", np.append(NOISE[:, 0], np.nan), 48000, "FLOAT")
    soundfile.write("fast.wav", NOISE[:, 0], 384000)
    soundfile.write("cut.flac", NOISE, 48000)
    Path("cut.flac").write_bytes(Path("cut.flac").read_bytes()[:100000])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert run(*options, **files) == 1
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_live_example_circles_a_stand_in_device(demo_onnx, monkeypatch):
    played = []

    class Stream:
        def __init__(self, *, samplerate, channels, dtype, **_):
            assert (samplerate, channels, dtype) == (44100, 2, "float32")

        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

        def write(self, block):
            assert (block.dtype, block.flags.c_contiguous) == (np.float32, True)
            played.append(block)

    device = SimpleNamespace(
        OutputStream=Stream,
        PortAudioError=OSError,
        query_devices=lambda *_: {"default_samplerate": 44100.0},
    )
    monkeypatch.setitem(sys.modules, "sounddevice", device)
    monkeypatch.setattr(sys, "argv", ["play.py", str(demo_onnx), "--orbit", "2", "--seconds", "2"])
    runpy.run_path(str(LIVE), run_name="__main__")
    stereo = np.concatenate(played)
    first, second = (half.std(axis=0) for half in np.array_split(stereo, 2))
    assert len(stereo) == pytest.approx(88200, abs=512)
    assert first[0] > 1.5 * first[1]
    assert second[1] > 1.5 * second[0]
    assert 0.02 < np.abs(stereo).max() < 0.5
