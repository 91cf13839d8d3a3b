"""`hrtf render --speakers`. Each channel carries its own tone, which must come from its place."""

from pathlib import Path

import av
import numpy as np
import pytest
import soundfile
from scipy import signal

from hrtf_runtime import HrtfModel
from support.commands import hrtf as hrtf

RATE = 48000
FIVE_ONE = {"FL": 30, "FR": -30, "FC": 0, "LFE": 0, "BL": 110, "BR": -110}
SEVEN_ONE = {**FIVE_ONE, "BL": 135, "BR": -135, "SL": 90, "SR": -90}
HERTZ = dict(zip(SEVEN_ONE, [700, 900, 1100, 60, 1300, 1500, 1700, 1900], strict=True))


@pytest.fixture
def render(hrtf, compact_onnx):
    return lambda source, *options: hrtf(
        "render", str(compact_onnx), source, "-o", "out.wav", "--speakers", *options
    )


def tones(names, rate=RATE):
    return 0.03 * np.sin(2 * np.pi * np.outer(np.arange(rate) / rate, [HERTZ[n] for n in names]))


def check_places(model_path, azimuths, start_seconds=0.25):
    """By the ratio of the ears, which no codec's delay changes, and by the level."""
    part = soundfile.read("out.wav")[0][round(start_seconds * RATE) :][: RATE // 2]
    heard = np.fft.rfft(part, axis=0) / (0.03 * len(part) / 2)
    for name, azimuth in azimuths.items():
        true = np.fft.rfft(HrtfModel(model_path).hrir(azimuth=azimuth), RATE)[:, HERTZ[name]]
        found = heard[HERTZ[name] // 2]
        assert found[0] / found[1] == pytest.approx(true[0] / true[1], rel=0.03), name
        assert abs(found[0]) == pytest.approx(abs(true[0]), rel=0.3), name


def write_with_mask(path, samples, mask):
    soundfile.write(path, samples, RATE, "FLOAT", format="WAVEX")
    data = bytearray(Path(path).read_bytes())
    data[40:44] = mask.to_bytes(4, "little")
    Path(path).write_bytes(data)


def encode(path, codec, layout, samples):
    with av.open(path, "w") as file:
        stream = file.add_stream(codec, rate=RATE, layout=layout)
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "dbl", layout)
        frame.sample_rate, frame.pts = RATE, 0
        file.mux([*stream.encode(frame), *stream.encode(None)])


@pytest.mark.parametrize("turn", [0, 40])
def test_stereo_is_two_loudspeakers(render, compact_onnx, turn):
    noise = np.random.default_rng(0).uniform(-0.1, 0.1, (20000, 2))
    soundfile.write("in.wav", noise, RATE, "FLOAT")
    assert "FL 30°, FR -30°" in render("in.wav", "--azimuth", str(turn)).out
    filters = HrtfModel(compact_onnx).hrir(azimuth=[turn + 30, turn - 30])
    expected = signal.fftconvolve(noise.T[:, None], filters, axes=-1).sum(axis=0).T
    np.testing.assert_allclose(soundfile.read("out.wav")[0], expected, atol=1e-5)


@pytest.mark.parametrize(
    ("name", "subtype", "order"),
    [
        ("in.flac", None, "FL FR FC LFE BL BR"),
        ("in.flac", None, "FL FR FC LFE BL BR SL SR"),
        ("in.ogg", "VORBIS", "FL FC FR BL BR LFE"),
        ("in.ogg", "VORBIS", "FL FC FR SL SR BL BR LFE"),
        ("in.ogg", "OPUS", "FL FC FR SL SR BL BR LFE"),
    ],
)
def test_a_format_has_its_own_order(render, compact_onnx, name, subtype, order):
    soundfile.write(name, tones(order.split()), RATE, subtype)
    assert "warning" not in render(name).err
    check_places(compact_onnx, SEVEN_ONE if "SL" in order else FIVE_ONE)


@pytest.mark.parametrize(
    ("mask", "azimuths"),
    [
        (0x3F, FIVE_ONE),
        (0x60F, FIVE_ONE),  # its surrounds are called side channels
        (0x63F, SEVEN_ONE),
        (0x633, {"FL": 30, "FR": -30, "BL": 135, "BR": -135, "SL": 90, "SR": -90}),
    ],
)
def test_a_wav_file_is_played_by_its_mask(render, compact_onnx, mask, azimuths):
    write_with_mask("in.wav", tones(azimuths), mask)
    assert "warning" not in render("in.wav").err
    check_places(compact_onnx, azimuths)


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("in.m4a", "aac", "5.1"),
        ("in.m4a", "aac", "7.1"),
        ("in.ac3", "ac3", "5.1(side)"),
        ("in.caf", "alac", "5.1"),
        ("in.aiff", "pcm_s16be", "5.1(side)"),
        ("in.webm", "libopus", "5.1"),
        ("in.oga", "flac", "7.1"),
    ],
)
def test_what_ffmpeg_writes(render, compact_onnx, name, codec, layout):
    azimuths = SEVEN_ONE if layout == "7.1" else FIVE_ONE
    encode(name, codec, layout, tones(azimuths))
    assert "warning" not in render(name).err
    check_places(compact_onnx, azimuths)


def test_the_layout_and_the_rate_may_change_on_the_way(render, compact_onnx):
    soundfile.write("a.flac", tones(["FL", "FR"]), RATE)
    soundfile.write("b.ogg", tones(["FL", "FC", "FR", "BL", "BR", "LFE"], 44100), 44100)
    Path("in.flac").write_bytes(Path("a.flac").read_bytes() + Path("b.ogg").read_bytes())
    assert render("in.flac").code == 0
    check_places(compact_onnx, {"FL": 30, "FR": -30})
    check_places(compact_onnx, FIVE_ONE, start_seconds=1.25)


def test_without_a_layout_the_usual_order_is_taken_with_a_warning(render, compact_onnx):
    soundfile.write("in.wav", tones(FIVE_ONE), RATE)
    assert render("in.wav").err.count("taken as FL FR FC LFE BL BR") == 1
    check_places(compact_onnx, FIVE_ONE)


def test_four_unnamed_channels_may_be_ambisonics_and_are_refused(render):
    soundfile.write("in.wav", np.zeros((100, 4)), RATE)
    assert "does not say where its 4 channels belong" in render("in.wav").refusal()
    assert not Path("out.wav").exists()


def test_a_height_channel_is_raised(render, compact_onnx):
    write_with_mask("in.wav", np.eye(3)[:, ::-1] / 8, 0x1003)
    assert "TFL 45° and 45° up" in render("in.wav").out
    first = soundfile.read("out.wav")[0]
    model = HrtfModel(compact_onnx)
    filters = model.hrir(azimuth=[45, -30, 30], elevation=[45, 0, 0])
    expected = sum(np.pad(f.T, ((at, 2 - at), (0, 0))) for at, f in enumerate(filters)) / 8
    np.testing.assert_allclose(first, expected, atol=1e-6)


def test_a_raised_height_channel_stops_overhead(render, compact_onnx):
    write_with_mask("in.wav", np.array([[0, 0, 1 / 8]]), 0x1003)
    assert render("in.wav", "--elevation", "60").code == 0
    overhead = HrtfModel(compact_onnx).hrir(elevation=90)
    np.testing.assert_allclose(soundfile.read("out.wav")[0], overhead.T / 8, atol=1e-5)
    assert "not 100" in render("in.wav", "--elevation", "100").refusal()


def test_averaging_points_to_the_option(hrtf, compact_onnx):
    soundfile.write("in.flac", tones(FIVE_ONE), RATE)
    assert "--speakers" in hrtf("render", str(compact_onnx), "in.flac", "-o", "out.wav").out
