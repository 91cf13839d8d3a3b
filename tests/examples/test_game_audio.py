import os
import warnings
from dataclasses import replace

import numpy as np
import onnx
import pytest
import soundfile
from scipy import signal

from hrtf_export.graph.onnx_file import export_onnx
from hrtf_runtime import AssumptionWarning, HrtfModel, Renderer
from hrtf_runtime.contract import AXES
from hrtf_trainer.acoustics.directions import from_azimuth_elevation
from support.models import model_of, random_field
from support.native import build, error_db, run
from support.onnx_runtime import onnxruntime_root as onnxruntime_root
from support.paths import ROOT
from support.tools import need

pytestmark = pytest.mark.toolchain

PROGRAMS = ROOT / "tests" / "examples" / "game_audio"
BLOCK = 256
# The two renderers agree at the model's bins, and differ a little between them.
AS_PYTHON_DB = -30


@pytest.fixture(scope="module")
def built(tmp_path_factory, onnxruntime_root):
    need("sdl2-config")
    folder = tmp_path_factory.mktemp("game_audio")
    settings = {
        "ONNXRUNTIME_ROOT": onnxruntime_root,
        "CMAKE_BUILD_TYPE": "Release",
        "HRTF_DISPATCH": "OFF",
    }
    return build(PROGRAMS, folder, "host", "offline", **settings)


def noise(*shape):
    """Below 16 kHz, where the C renderer's delay lines are exact."""
    white = np.random.default_rng(0).uniform(-0.1, 0.1, shape)
    rows = np.moveaxis(white, 0, -2) if white.ndim == 3 else white[None]
    smooth = signal.sosfilt(signal.butter(12, 0.2, output="sos"), rows.reshape(len(rows), -1))
    smooth = smooth.reshape(rows.shape)
    return (np.moveaxis(smooth, -2, 0) if white.ndim == 3 else smooth[0]).astype(np.float32)


def offline(built, model, positions, signals, axes="sofa", rate=48000, options=()):
    """Stereo and the latency, for positions [blocks, S, 3] and signals [blocks, S, frames]."""
    np.concatenate([positions, signals], axis=2).astype(np.float32).tofile(built / "script")
    done = run(
        "./offline", model, axes, rate, *signals.shape[1:], "script", "out", *options, cwd=built
    )
    return np.fromfile(built / "out", np.float32).reshape(-1, 2), int(done.stdout)


def hosted(built, folder, model, sound, *options):
    """What SDL's disk driver was given, from the first block with sound, and the warnings."""
    soundfile.write(folder / "in.wav", sound, 48000, "FLOAT")
    driver = {"SDL_AUDIODRIVER": "disk", "SDL_DISKAUDIOFILE": str(folder / "out")}
    done = run(
        built / "example" / "host",
        model,
        "--wav",
        folder / "in.wav",
        *options,
        env=os.environ | driver,
    )
    blocks = np.fromfile(folder / "out", np.float32).reshape(-1, BLOCK, 2)
    return blocks[blocks.any(axis=(1, 2)).argmax() :].reshape(-1, 2)[: len(sound)], done.stderr


def test_the_host_plays_a_still_source_as_the_python_renderer_does(built, tmp_path, demo_onnx):
    sound = noise(12000)
    heard, said = hosted(built, tmp_path, demo_onnx, sound, "--azimuth", 60, "--gain", -6)
    _, latency = offline(built, demo_onnx, np.ones((1, 1, 3)), np.ones((1, 1, 1)))
    expected = Renderer(HrtfModel(demo_onnx)).process(sound * 10 ** (-6 / 20), azimuth=60)
    assert error_db(heard[latency:], expected[:-latency]) < AS_PYTHON_DB
    assert "clipped" not in said


def test_the_host_circles_the_head_as_the_python_renderer_does(built, tmp_path, compact_onnx):
    blocks = noise(360, BLOCK)
    heard, _ = hosted(built, tmp_path, compact_onnx, blocks.ravel(), "--orbit", blocks.size / 48000)
    renderer = Renderer(HrtfModel(compact_onnx))
    expected = np.array([renderer.process(block, azimuth=at) for at, block in enumerate(blocks)])
    # Threads decide when a filter arrives, so only the levels can be compared: 12 steps of 30°.
    ours, theirs = (20 * np.log10(s.reshape(12, -1, 2).std(axis=1)) for s in (heard, expected))
    assert np.ptp(theirs) > 8
    assert np.median(np.abs(ours - theirs)) < 1.5


def test_the_host_says_when_it_clips(built, tmp_path, compact_onnx):
    heard, said = hosted(built, tmp_path, compact_onnx, 30 * noise(2000), "--azimuth", 90)
    assert np.abs(heard).max() == 1
    assert "clipped" in said


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--orbit", "fast"], "takes a number"),
        (["--wav", "no.wav"], "no.wav"),
        (["--gain", "500"], "-100 to 100"),
        (["-x"], "usage"),
    ],
)
def test_the_host_explains_a_wrong_option(built, compact_onnx, options, complaint):
    assert complaint in run(built / "example" / "host", compact_onnx, *options, code=1).stderr


def test_the_host_has_help(built):
    assert "--gain DB  " in run(built / "example" / "host", "--help").stdout


@pytest.mark.parametrize("unit", [[], ["metres"]])
def test_a_click_right_after_a_move_comes_from_the_new_place(built, compact_onnx, unit):
    positions = np.repeat(np.random.default_rng(0).normal(0, 0.15, (100, 1, 3)), 4, axis=0)
    clicks = np.zeros((400, 1, BLOCK))
    clicks[::4, 0, :9] = np.hanning(9)
    hurried, waited = (
        offline(built, compact_onnx, positions, clicks, options=options)[0].reshape(100, -1)
        for options in (["hurry", *unit], unit)
    )
    assert max(map(error_db, hurried, waited)) < -20
    assert np.median(list(map(error_db, waited[:-1], waited[1:]))) > -3


def test_a_moving_source_is_near_the_python_renderer(built, demo_onnx):
    model, blocks, azimuths = HrtfModel(demo_onnx), noise(100, BLOCK), 0.5 * np.arange(100)
    positions = from_azimuth_elevation(azimuths, 0)
    heard, latency = offline(built, demo_onnx, positions[:, None], blocks[:, None])
    renderer = Renderer(model)
    expected = np.concatenate(list(map(renderer.process, blocks, positions)))
    assert error_db(heard[latency:], expected[:-latency]) < AS_PYTHON_DB


@pytest.mark.parametrize(
    ("output", "split_delay", "model_axes", "engine_axes", "rate", "frames"),
    [
        ("hrtf", False, "sofa", "unity", 48000, 3000),
        ("hrir", True, "godot", "unreal", 48000, 37),
        ("hrtf", True, "unity", "godot", 44100, 256),
        ("hrir", False, "unreal", "sofa", 96000, 512),
    ],
)
def test_still_sources_match_in_any_frame_rate_and_block(
    built, tmp_path, compact_fit, output, split_delay, model_axes, engine_axes, rate, frames
):
    export_onnx(
        compact_fit,
        tmp_path / "m.onnx",
        output=output,
        split_delay=split_delay,
        distance_input=split_delay,
        axes=model_axes,
    )
    places, signals = np.array([[3, 2, 1], [-1, -2, 0.5], [0, 0, 0]]), noise(12, 3, frames)
    positions = np.tile(places @ AXES[engine_axes].T, (12, 1, 1))
    heard, latency = offline(built, tmp_path / "m.onnx", positions, signals, engine_axes, rate)
    renderer = Renderer(HrtfModel(tmp_path / "m.onnx"), sources=3, sample_rate=rate)
    columns = signals.transpose(0, 2, 1).reshape(-1, 3)
    expected = renderer.process(columns, places @ AXES[model_axes].T)[renderer.latency_samples :]
    assert (
        error_db(heard[latency:][: len(heard) - 100], expected[: len(heard) - 100]) < AS_PYTHON_DB
    )
    assert latency <= rate / 1000


@pytest.mark.parametrize(
    ("own_metres", "distance_input", "axes"),
    [(None, False, "sofa"), (0.5, False, "unity"), (0.5, True, "godot")],
)
def test_distances_match_the_python_renderer(
    built, tmp_path, compact_fit, own_metres, distance_input, axes
):
    path, signals = tmp_path / "m.onnx", noise(8, 1, BLOCK)
    export_onnx(model_of(compact_fit.field, own_metres), path, distance_input=distance_input)
    toward = from_azimuth_elevation(70, 20).reshape(3)
    for metres in (0, 0.06, 0.15, 0.3, 30):
        positions = np.tile(metres * toward @ AXES[axes].T, (8, 1, 1))
        heard, latency = offline(built, path, positions, signals, axes, options=["metres"])
        with warnings.catch_warnings(action="ignore", category=AssumptionWarning):
            expected = Renderer(HrtfModel(path)).process(signals.ravel(), toward, distance=metres)
        assert error_db(heard[latency:], expected[:-latency]) < AS_PYTHON_DB, metres


def test_a_model_or_a_setting_that_cannot_work_is_explained(built, tmp_path):
    path, model = tmp_path / "m.onnx", model_of(random_field())

    def refusal(axes="sofa", rate=48000, sources=1):
        return run(built / "offline", path, axes, rate, sources, BLOCK, "in", "out", code=2).stderr

    export_onnx(model, path)
    assert "axes must be" in refusal(axes="opengl")
    assert "sample rate" in refusal(rate="nan")
    assert "sources" in refusal(sources=0)
    graph = onnx.load(path)
    metadata = {entry.key: entry.value for entry in graph.metadata_props}
    for changed, complaint in [
        ({}, "not an HRTF model"),
        (metadata | {"hrtf.format_version": "3"}, "newer format"),
        (metadata | {"hrtf.taps": "64"}, "does not match"),
    ]:
        onnx.helper.set_model_props(graph, changed)
        onnx.save(graph, path)
        assert complaint in refusal()
    export_onnx(model_of(replace(model.field, taps=None, sample_rate=None)), path)
    assert "no impulse responses" in refusal()
    path.write_bytes(path.read_bytes()[:500])
    assert "not an ONNX file" in refusal()


def test_the_hand_over_under_thread_sanitizer(tmp_path, onnxruntime_root, compact_onnx):
    need("clang", "clang++")
    settings = {
        "ONNXRUNTIME_ROOT": onnxruntime_root,
        "SPATIALISER_HOST": "OFF",
        "HRTF_DISPATCH": "OFF",
    }
    for language, compiler in (("C", "clang"), ("CXX", "clang++")):
        settings[f"CMAKE_{language}_COMPILER"] = compiler
        settings[f"CMAKE_{language}_FLAGS"] = "-g -fsanitize=thread"
    build(PROGRAMS, tmp_path, **settings)
    run(tmp_path / "hand_over")
    positions = from_azimuth_elevation(np.arange(20).reshape(10, 2) * 30, 0)
    assert offline(tmp_path, compact_onnx, positions, noise(10, 2, 64))[0].any()
