"""The streaming renderer."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pytest
import soundfile
from scipy import signal
from scipy.spatial.transform import Rotation

from benchmarks.accuracy import motion as motion_quality
from benchmarks.accuracy.motion import JUMP, crossfaded, measure, orbit, tone_gains
from benchmarks.speed import python_runtime
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import ArgumentError, HrtfModel, ModelError, Renderer
from hrtf_runtime.contract import AXES
from hrtf_runtime.filters import Filters
from hrtf_runtime.model import graph_of
from support.models import model_of, random_field
from support.native import pure_delay_field

FIELD = random_field(taps=64)
NOISE = np.random.default_rng(0).normal(size=(3000, 3))
PLACES = np.array([[1, 2, 0.5], [-1, -0.02, 0], [0.3, -4, -1]])


@pytest.fixture(scope="module")
def model():
    return HrtfModel(onnx_bytes(model_of(FIELD)))


@pytest.fixture(scope="module")
def pure_delay():
    return HrtfModel(onnx_bytes(model_of(pure_delay_field())))


def convolved(model, signals, directions):
    responses = model.hrir(directions).T.astype(float)
    return signal.fftconvolve(signals[:, None], responses, axes=0).sum(axis=-1)


def in_blocks(renderer, signals, sizes, **where):
    signals = np.pad(signals, ((0, renderer.tail_samples), (0, 0)))
    pieces, sizes = [], cycle(sizes)
    while len(signals):
        block, signals = np.split(signals, [next(sizes)])
        pieces.append(renderer.process(block, **where))
    return np.concatenate(pieces)


@pytest.mark.parametrize(
    "sizes", [[1], [7], [256], [289], [10**6], [0, 500, 3, 64, 1, 1111]], ids=str
)
def test_still_sources_equal_direct_convolution(model, sizes):
    renderer = Renderer(model, sources=3)
    stereo = in_blocks(renderer, NOISE, sizes, direction=PLACES)
    assert (stereo.dtype, renderer.latency_samples) == (np.float32, 0)
    np.testing.assert_allclose(stereo, convolved(model, NOISE, PLACES), atol=1e-5)


@pytest.mark.parametrize("options", [{"output": "hrir"}, {"split_delay": True, "axes": "unity"}])
def test_moving_sound_does_not_depend_on_the_export_options(model, options):
    other = HrtfModel(onnx_bytes(model_of(FIELD), **options))
    azimuths = np.array([0, 20, 50, 50, 230, 230, 0])
    ours, theirs = (motion_quality.streamed(m, NOISE[:, 0], 500, azimuths) for m in (other, model))
    np.testing.assert_allclose(ours, theirs, atol=2e-3)


@pytest.mark.parametrize("block", [1, 100, 1000])
def test_after_a_jump_the_sound_is_exact_again_within_60_ms_and_a_block(model, block):
    renderer, noise, settled = (
        Renderer(model, sources=3),
        np.tile(NOISE, (2, 1))[:4000],
        2880 + block,
    )
    renderer.process(NOISE[:10], PLACES * [[-1], [1], [-1]])
    stereo = in_blocks(renderer, noise, [block], direction=PLACES)
    np.testing.assert_allclose(
        stereo[settled:], convolved(model, noise, PLACES)[settled:], atol=1e-5
    )


@pytest.mark.parametrize("sizes", [[64, 128, 256], [100, 200], [1, 200], [441, 71]])
def test_blocks_may_change_their_size_while_a_source_moves(model, sizes):
    renderer, blocks = Renderer(model), [np.ones(size) for size in sizes * 6]
    for azimuth, block in enumerate(blocks):
        assert renderer.process(block, azimuth=azimuth).shape == (len(block), 2)
    settled = renderer.process(np.ones(2000))[-1]
    np.testing.assert_allclose(settled, model.hrir(azimuth=azimuth).sum(axis=1), atol=1e-4)


def test_moving_sources_add_up(model):
    together, alone = Renderer(model, sources=3), [Renderer(model) for _ in range(3)]
    for step, block in enumerate(np.split(NOISE, 12)):
        azimuths = np.array([9, 0, -2]) * step
        parts = [each.process(block[:, i], azimuth=azimuths[i]) for i, each in enumerate(alone)]
        np.testing.assert_allclose(together.process(block, azimuth=azimuths), sum(parts), atol=5e-3)


def test_a_block_makes_one_query_and_none_when_still(model, monkeypatch):
    renderer, queries, run = Renderer(model, sources=3), [], graph_of(model).run
    renderer.process(NOISE, PLACES)
    monkeypatch.setattr(
        graph_of(model), "run", lambda rows, _: queries.append(len(rows)) or run(rows)
    )
    renderer.process(NOISE, PLACES)
    renderer.process(NOISE[:256], PLACES + 0.01)
    renderer.process(NOISE[:1024], PLACES)
    assert queries == [3, 12]


@pytest.mark.parametrize("fixture", ["demo_onnx", "compact_onnx"])
def test_a_tone_circling_a_fitted_head_has_its_artefacts_50_db_down(fixture, request):
    splatter, comb = measure(HrtfModel(request.getfixturevalue(fixture)), orbit(1), 256)
    assert splatter < -50
    assert abs(comb) < 0.1


@pytest.mark.parametrize("block", [1, 100, 256, 1500])
@pytest.mark.parametrize("motion", [orbit(8), JUMP], ids=lambda motion: motion.name)
def test_fast_motion_makes_no_comb_and_no_click(pure_delay, motion, block):
    gains = tone_gains(pure_delay, replace(motion, seconds=0.11), block, 11900)
    assert np.abs(20 * np.log10(np.abs(gains))).max() < 0.05
    assert motion_quality.splatter_db(gains, 1000, 48000) < -50


def test_the_measures_catch_a_plain_crossfade(pure_delay):
    assert measure(pure_delay, orbit(8), 256, crossfaded)[1] < -1
    assert measure(pure_delay, JUMP, 16, crossfaded)[0] > -20


def test_a_long_block_follows_the_path_within_it(pure_delay):
    renderer, clicks = Renderer(pure_delay), np.zeros(48000)
    clicks[::8000] = 1
    renderer.process([], azimuth=0)
    arrivals = renderer.process(clicks, azimuth=90).reshape(6, 8000, 2).argmax(axis=1)
    expected = pure_delay.hrir(azimuth=np.arange(0, 90, 15)).argmax(axis=-1)
    np.testing.assert_allclose(arrivals, expected, atol=1)


@pytest.mark.parametrize("start", [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 1e-8, -1]])
def test_a_jump_to_the_opposite_direction_arrives(model, start):
    renderer, goal = Renderer(model), -np.array([start])
    renderer.process([], start)
    stereo = in_blocks(renderer, NOISE[:, :1], [256], direction=goal)
    assert np.isfinite(stereo).all()
    np.testing.assert_allclose(
        stereo[2880:], convolved(model, NOISE[:, :1], goal)[2880:], atol=1e-5
    )


@pytest.mark.parametrize(
    ("axes", "facing_right"),
    [
        ("sofa", [0, 0, -1, 1]),
        ("unity", [0, 1, 0, 1]),
        ("unreal", [0, 0, 1, 1]),
        ("godot", [0, -1, 0, 1]),
    ],
)
def test_a_head_turned_right_hears_the_front_on_its_left(axes, facing_right):
    model = HrtfModel(onnx_bytes(model_of(FIELD), axes=axes))
    front, left, up = AXES[axes].T
    expected = convolved(model, NOISE, [left, up, front])
    for orientation in (facing_right, Rotation.from_quat(facing_right).as_matrix()):
        renderer = Renderer(model, sources=3)
        renderer.process(NOISE[:0], [front, up, [0, 0, 0]], orientation=orientation)
        np.testing.assert_allclose(in_blocks(renderer, NOISE, [500]), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("calls", "azimuth", "elevation"),
    [
        ([{"elevation": 60}, {"azimuth": 40}], 40, 60),
        ([{"azimuth": [40, 5, 6]}, {"elevation": 60}], [40, 5, 6], 60),
        ([{"azimuth": 40, "elevation": 90}, {"elevation": -10}], 40, -10),
        ([{"azimuth": 7}, {"direction": [-1, 1, 0]}, {"azimuth": [1, 2, 3]}], [1, 2, 3], 45),
        ([{"orientation": [0, 1, 0, 1]}], 90, 0),
    ],
)
def test_what_a_call_leaves_out_stays(calls, azimuth, elevation):
    model = HrtfModel(onnx_bytes(model_of(FIELD), axes="unity"))
    renderer = Renderer(model, sources=3)
    for call in calls:
        renderer.process(np.zeros((4800, 3)), **call)
    expected = Renderer(model, sources=3).process(NOISE, azimuth=azimuth, elevation=elevation)
    renderer.process(np.zeros((600, 3)))
    np.testing.assert_allclose(renderer.process(NOISE), expected, atol=1e-4)


def test_the_sample_rate_suits_soundfile(model, tmp_path):
    for renderer in (Renderer(model), Renderer(model, sample_rate=np.float32(44100))):
        soundfile.write(tmp_path / "a.wav", renderer.process(NOISE[:, 0]), renderer.sample_rate)
        assert soundfile.info(tmp_path / "a.wav").samplerate == renderer.sample_rate
    assert Renderer(model, sample_rate=47999.5).sample_rate == 47999.5


def test_a_fast_source_adds_no_work_for_the_others(pure_delay, monkeypatch):
    def filters_made(first_degrees_a_block):
        renderer, rows, padded = Renderer(pure_delay, sources=20), [], Filters._padded
        speeds = np.array([first_degrees_a_block] + [0.5] * 9 + [0] * 10)
        renderer.process([[0] * 20])
        with monkeypatch.context() as patch:
            patch.setattr(Filters, "_padded", lambda f, s: rows.append(len(s)) or padded(f, s))
            renderer.process(np.zeros((256, 20)), azimuth=speeds)
        return sum(rows)

    assert filters_made(0.5) == 2 * 10
    assert 3 < filters_made(19) - filters_made(0.5) < 20


def test_a_reset_source_starts_afresh_and_spares_the_others(model):
    renderer, other = Renderer(model, sources=2), Renderer(model)
    for azimuth in (0, 5):
        renderer.process(NOISE[:50, :2], azimuth=[-azimuth, azimuth])
        other.process(NOISE[:50, 1], azimuth=azimuth)
    renderer.reset(0)
    both = renderer.process(NOISE[:, :2], azimuth=[90, 5])
    fresh = convolved(model, NOISE[:, :1], [[0, 1, 0]])[:3000]
    np.testing.assert_allclose(both - other.process(NOISE[:, 1]), fresh, atol=1e-3)
    renderer.reset()
    stereo = in_blocks(renderer, NOISE[:, :2], [64], direction=PLACES[:2])
    np.testing.assert_allclose(stereo, convolved(model, NOISE[:, :2], PLACES[:2]), atol=1e-5)


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 47999.5, 96000, 192000])
def test_another_sample_rate_keeps_the_response_and_states_its_latency(model, rate):
    renderer = Renderer(model, sample_rate=rate)
    ours = in_blocks(renderer, np.ones((1, 1)), [100], direction=PLACES[0]).T
    frequencies = np.linspace(0, 0.44 * min(rate, 48000), 200)

    def response(taps, rate, latency):
        seconds = (np.arange(taps.shape[-1]) - latency) / rate
        return taps @ np.exp(-2j * np.pi * np.outer(seconds, frequencies))

    expected = response(model.hrir(PLACES[0]), 48000, 0)
    np.testing.assert_allclose(response(ours, rate, renderer.latency_samples), expected, atol=3e-3)


def test_motion_at_another_sample_rate_keeps_a_tones_level(pure_delay):
    renderer = Renderer(pure_delay, sample_rate=44100)
    tone = np.sin(2 * np.pi * np.arange(8192) / 4)
    blocks = enumerate(tone.reshape(-1, 256))
    stereo = np.concatenate([renderer.process(block, azimuth=12 * i) for i, block in blocks])
    np.testing.assert_allclose(np.abs(signal.hilbert(stereo, axis=0))[1000:-1000], 1, atol=0.01)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"block": NOISE[:100].T}, r"\[frames, 3\].*not \[3, 100\]"),
        ({"block": NOISE[:, 0]}, "a column for each source"),
        ({"block": np.float32([[0, np.nan, 0]])}, "NaN"),
        ({"block": [[0, 1e300, 0]]}, "large"),
        ({"direction": PLACES[:2]}, "2 directions for 3"),
        ({"direction": None, "azimuth": [1, 2]}, "2 directions for 3"),
        ({"direction": [np.nan, 0, 0]}, "NaN"),
        ({"orientation": [0, 0, 0, 0]}, "not zero"),
        ({"orientation": [30, 0, 0]}, "quaternion"),
        ({"orientation": -np.eye(3)}, "mirrors"),
    ],
)
def test_a_bad_call_is_explained_and_changes_nothing(model, wrong, message):
    renderer = Renderer(model, sources=3)
    first = renderer.process(NOISE[:1000], PLACES)
    with pytest.raises(ArgumentError, match=message):
        renderer.process(
            **{"block": NOISE, "direction": -PLACES, "orientation": [1, 0, 0, 0]} | wrong
        )
    stereo = np.concatenate([first, in_blocks(renderer, NOISE[1000:], [999])])
    np.testing.assert_allclose(stereo, convolved(model, NOISE, PLACES), atol=1e-5)


def test_bad_settings_are_explained(model):
    for settings in (
        {"sources": 0},
        {"sources": 1.5},
        {"sample_rate": 48},
        {"sample_rate": np.nan},
    ):
        with pytest.raises(ArgumentError, match="must be"):
            Renderer(model, **settings)
    with pytest.raises(ArgumentError, match="HrtfModel"):
        Renderer("subject.onnx")
    with pytest.raises(ArgumentError, match="from 0 to 0"):
        Renderer(model).reset(1)
    separate = HrtfModel(onnx_bytes(model_of(replace(FIELD, taps=None, sample_rate=None))))
    with pytest.raises(ModelError, match="no impulse responses"):
        Renderer(separate)


def test_the_speed_benchmark_runs(tmp_path, capsys):
    (path := tmp_path / "small.onnx").write_bytes(onnx_bytes(model_of(random_field(compact=True))))
    python_runtime.main([str(path), "--blocks", "2"])
    assert capsys.readouterr().out.count("| small.onnx |") == 3
