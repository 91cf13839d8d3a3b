"""What the npm package plays and answers in Chromium, against the Python runtime."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from playwright.sync_api import Error
from scipy import signal
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.motion import splatter_db
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import HrtfModel, Renderer
from hrtf_runtime.contract import AXES, OUTPUTS
from support.models import model_of, random_field, with_sphere_delays
from support.paths import FIXTURES
from support.web import FIELD, KINDS, attempt, run

pytestmark = [
    pytest.mark.toolchain,
    pytest.mark.filterwarnings("ignore::hrtf_runtime.AssumptionWarning"),
]

BLOCK = 128


def listen(page, scene, **settings):
    """[frames, 2], without the latency."""
    result = run(page, scene, **settings)
    return np.array(result["ears"]).T[result["latency"] :]


def noise(frames, sources=1, rate=48000):
    """[sources, frames], in the band in which the two renderers agree."""
    white = np.random.default_rng(0).uniform(-0.3, 0.3, (sources, frames))
    return signal.sosfilt(signal.butter(12, min(14000, 0.3 * rate), fs=rate, output="sos"), white)


def in_python(data, rate, sounds, positions):
    """`positions` [blocks, sources, 3] are from the head, in Web Audio's frame."""
    model = HrtfModel(data)
    renderer = Renderer(model, sources=len(sounds), sample_rate=rate)
    directions = positions @ AXES["godot"] @ AXES[model.info.axes].T
    blocks = zip(sounds.T.reshape(-1, BLOCK, len(sounds)), directions, strict=True)
    stereo = [renderer.process(b, at, distance=np.linalg.norm(at, axis=1)) for b, at in blocks]
    return np.concatenate(stereo)[renderer.latency_samples :]


def error_db(heard, expected):
    frames = min(len(heard), len(expected))
    return 20 * np.log10(np.std(heard[:frames] - expected[:frames]) / np.std(expected))


def circle(turns, metres=1.0):
    """From the front to the left."""
    angles = 2 * np.pi * np.asarray(turns)
    return metres * np.stack([-np.sin(angles), 0 * angles, -np.cos(angles)], axis=-1)


def from_the_head(page, name, sound, frames, positions, ref_distance=0):
    """One source in three.js, put at each position in its frame; the camera stays at the origin."""
    still = {"rig": [0, 0, 0], "quaternion": [0, 0, 0, 1]}
    poses = [
        still | {"frame": f, "positions": [at]} for f, at in zip(frames, positions, strict=True)
    ]
    scene = {"sounds": [sound], "poses": poses, "groupPosition": [0, 0, 0]}
    return listen(page, "inThree", name=name, rate=48000, refDistance=ref_distance, **scene)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("layout", "axes", "rate"),
    [
        ("compact", "sofa", 48000),
        ("compact", "unity", 44100),
        ("bank", "unreal", 48000),
        ("compact", "godot", 96000),
    ],
)
def test_a_three_js_scene_sounds_as_in_python(
    page, serve, head, demo_fit, kind, layout, axes, rate
):
    """The camera walks, turns and rolls; one source circles, one is near, and one stands still."""
    data = onnx_bytes(head if layout == "compact" else model_of(demo_fit.field, 3), axes=axes)
    frames = np.arange(120) * BLOCK
    seconds = frames[:, None] / rate
    rig = [5, 1, -2] + seconds * [0.5, 0, -0.4]
    turn = Rotation.from_euler("YXZ", [0.7, 0.2, -0.3] + seconds * [1, -0.5, 0.5])
    near = rig + np.array([0.2, 0.05, 0.1]) + seconds * [0.2, 0, 0]
    world = np.stack([rig + circle(seconds[:, 0] / 4, 1.5), near, 0 * rig + [4, 2, -1]], axis=1)
    group, sounds = np.array([1.0, 2, 3]), noise(len(frames) * BLOCK, 3, rate)
    poses = [
        {"frame": frame, "rig": at, "quaternion": quaternion, "positions": positions - group}
        for frame, at, quaternion, positions in zip(frames, rig, turn.as_quat(), world, strict=True)
    ]
    scene = {"sounds": sounds, "poses": poses, "groupPosition": group, "refDistance": 0}
    heard = listen(page, "inThree", name=serve(data, kind), rate=rate, **scene)
    expected = in_python(data, rate, sounds, (world - rig[:, None]) @ turn.as_matrix())
    assert error_db(heard, expected) < -35


@pytest.mark.parametrize("kind", KINDS)
def test_automation_moves_a_source_in_an_offline_render(page, serve, head, kind):
    data, sound = onnx_bytes(head), noise(150 * BLOCK)
    path = circle(np.linspace(0.3, 0.6, 151), 0.8)
    heard = listen(page, "automated", name=serve(data, kind), sound=sound[0], path=path)
    assert error_db(heard, in_python(data, 48000, sound, path[:-1, None])) < -35


@pytest.mark.parametrize("kind", KINDS)
def test_the_level_falls_beyond_the_reference_distance(page, serve, head, kind):
    data, sound = onnx_bytes(head), noise(20 * BLOCK)
    name = serve(data, kind)
    for metres, reference, gain in ((2.5, 0.5, 0.2), (0.15, 1, 1), (2, 0, 1), (0, 1, 1)):
        position = circle(0.25, metres)
        heard = from_the_head(page, name, sound[0], [0], [position], reference)
        expected = gain * in_python(data, 48000, sound, np.tile(position, (20, 1, 1)))
        assert error_db(heard, expected) < -35


def splatter(stereo, hertz, guard_hz):
    """Of a tone, without the ends."""
    tone = np.exp(2j * np.pi * hertz * np.arange(len(stereo)) / 48000)[:, None]
    fade = signal.windows.tukey(len(stereo), 4000 / len(stereo))[:, None]
    gains = signal.hilbert(stereo * fade, axis=0) / tone
    return splatter_db(gains[4000:-4000], guard_hz, 48000)


@pytest.mark.parametrize("kind", KINDS)
def test_positions_set_once_a_frame_give_steady_motion_and_a_jump_no_click(page, serve, head, kind):
    name, tone = serve(onnx_bytes(head), kind), np.sin(2 * np.pi * np.arange(36000) / 12)
    frames = np.arange(0, len(tone), 6 * BLOCK)
    heard = from_the_head(page, name, tone, frames, circle(frames / 48000 / 4 - 0.1))
    assert splatter(heard, 4000, 35) < -40

    heard = from_the_head(page, name, tone, [0, 100 * BLOCK], circle([0.25, 0.75], 2))
    before, after = heard[4000:8000].std(axis=0), heard[-4000:].std(axis=0)
    assert before[0] / before[1] > 1.5 < after[1] / after[0]
    assert splatter(heard, 4000, 1000) < -50


@pytest.mark.parametrize("kind", KINDS)
def test_a_disposed_panner_fades_out_and_its_successor_starts_in_its_own_place(
    page, serve, head, kind
):
    data, frame = onnx_bytes(head), 20 * BLOCK
    tone, second = np.cos(2 * np.pi * np.arange(2 * frame) / 160), noise(frame)
    scene = {"name": serve(data, kind), "first": tone, "frame": frame}
    alone = listen(page, "replaced", second=None, **scene)
    steps = np.abs(np.diff(alone, axis=0))
    assert steps[frame - 100 :].max() < 1.5 * steps[1000 : frame - 100].max()
    assert not alone[frame + 1000 :].any()
    expected = in_python(data, 48000, second, np.tile([1.0, 0, 0], (20, 1, 1)))
    for unheard in (0, 1):
        both = listen(page, "replaced", second=second[0], unheard=unheard, **scene)
        assert error_db((both - alone)[frame:], expected) < -35


def assert_same_responses(page, name, data, limit):
    model = HrtfModel(data)
    at_seams = [[0.01, 2, 0.02], [0, -1, 0], [0.02, 0, 1], [-0.05, 0.3, -1]]
    positions = np.array([*at_seams, [30, 9, 5], [-0.2, 0, 0.1], [0.05, 0.02, 0], [0, 0, 0]])
    directions = positions @ AXES["godot"] @ AXES[model.info.axes].T
    distance = np.linalg.norm(positions, axis=1)
    ears = np.array(run(page, "spectra", name=name, positions=positions))
    spectra, expected = (
        ears[..., :-1].copy().view(complex),
        model.hrtf(directions, distance=distance),
    )
    assert np.abs(spectra - expected).max() < limit * np.abs(expected).max()
    assert np.abs(ears[..., -1] - model.delay(directions, distance=distance)).max() < 1e-7


def test_every_export_option_gives_the_python_runtimes_responses(page, serve):
    fields = (
        with_sphere_delays(FIELD, 0.07),
        random_field(compact=True, taps=31, sample_rate=44100),
    )
    choices = product(OUTPUTS, (False, True), fields)
    for (output, split, field), axes, metres in zip(
        choices, [*AXES] * 2, [0.5, None, 0.1, 1.2, None, 0.5, 2, 0.1], strict=True
    ):
        options = {
            "output": output,
            "split_delay": split,
            "distance_input": metres != 1.2 and split,
        }
        data = onnx_bytes(model_of(field, metres), axes=axes, **options)
        for kind in KINDS:
            assert_same_responses(page, serve(data, kind), data, 1e-3)


def test_released_files_give_their_responses(page, serve):
    for name in ("model_v1.onnx", "model_v2.onnx"):
        data = (FIXTURES / name).read_bytes()
        assert_same_responses(page, serve(data), data, 0.02)
    stored = json.loads((FIXTURES / "packed_v1.json").read_text())
    far = 1e6 * np.array(stored.pop("directions")) @ AXES["godot"].T
    for name in ("packed_v1_bank.hrtf", "packed_v1_compact.hrtf"):
        ears = np.array(
            run(page, "spectra", name=serve((FIXTURES / name).read_bytes()), positions=far)
        )
        responses = np.fft.irfft(ears[..., :-1].copy().view(complex))
        assert np.abs(responses - stored[name]["responses"]).max() < 1e-3


@pytest.mark.parametrize("kind", KINDS)
def test_separate_frequencies_are_queried_but_not_played(page, serve, kind):
    field = replace(FIELD, sample_rate=None, taps=None, frequencies_hz=FIELD.frequencies_hz + 500)
    data = onnx_bytes(model_of(field))
    assert_same_responses(page, name := serve(data, kind), data, 1e-3)
    with pytest.raises(Error, match="only separate frequencies"):
        attempt(page, f"await HrtfRenderer.create(context, '{name}', {{ onnxRuntime }})")
