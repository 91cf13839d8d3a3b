"""Distance in the C library's queries and renderer, against the Python runtime's."""

import ctypes
from ctypes import byref, c_size_t, c_void_p
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from benchmarks.common.c_renderer import CRenderer, StatusError, packed
from hrtf_export.graph.onnx_file import export_onnx
from hrtf_runtime import HrtfModel, Renderer
from hrtf_runtime.contract import AXES
from hrtf_trainer.acoustics.directions import even_directions
from support.models import model_of, random_field, with_sphere_delays
from support.native import PACKED_FIXTURES, error_db

pytestmark = [pytest.mark.toolchain, pytest.mark.filterwarnings("ignore:the model does not say")]

RATE, BLOCK = 48000, 256
AHEAD_LEFT = np.array([0.6, 0.8, 0])
ERROR_DISTANCE = 18


@pytest.fixture
def files(tmp_path):
    def write(fitted, own, axes="sofa"):
        fitted = replace(fitted, measurements=replace(fitted.measurements, distance_metres=own))
        export_onnx(fitted, tmp_path / "m.onnx", axes=axes)
        return HrtfModel(tmp_path / "m.onnx"), packed(tmp_path / "m.onnx")

    return write


@pytest.fixture(params=[("compact_fit", 1), ("compact_fit", 9), ("demo_fit", 9)], ids=str)
def opened(request, library, files):
    """Opens the built-in head, with a filter for each source or with buses."""
    name, sources = request.param

    def open_one(own=1.5, rate=RATE):
        model, data = files(request.getfixturevalue(name), own)
        renderer = CRenderer(library, data, rate, sources, 8192)
        renderer.play = lambda sound, frames=None: renderer.process(
            [sound, *[None] * (sources - 1)], frames
        )
        return model, renderer

    return open_one


def query(library, data, name, directions, metres, shape, flags=0):
    """The status, the filters and the delays."""
    c, model = ctypes.CDLL(str(library)), c_void_p()
    assert c.hrtf_open(data, c_size_t(len(data)), byref(model)) == 0
    count = c_size_t(len(directions))
    scratch = np.full(c.hrtf_scratch_bytes(model, count), 255, np.uint8)
    filters, delays = np.full(shape, 7, "f4"), np.full((len(directions), 2), 7, "f4")
    given = [np.ascontiguousarray(values, "f4") for values in (directions, metres)]
    inputs, outputs = (
        [c_void_p(a.ctypes.data) for a in s] for s in (given, (filters, delays, scratch))
    )
    status = getattr(c, name)(model, *inputs, count, flags, *outputs, c_size_t(len(scratch)))
    c.hrtf_close(model)
    return status, filters, delays


@pytest.mark.parametrize(("compact", "taps", "own"), [(True, 64, 0.3), (False, 31, None)])
@pytest.mark.parametrize("axes", AXES)
def test_queries_give_pythons_numbers(library, files, compact, taps, own, axes):
    field = with_sphere_delays(random_field(compact=compact, taps=taps), 0.08)
    model, data = files(model_of(field), own, axes)
    for count, split in ((1, 0), (110, 0), (110, 1)):
        directions = 3 * even_directions(110)[:count]
        metres = np.resize([0.05, 0, 0.15, 0.4, 3, np.inf, 1e30], count)
        for name, expected in (
            ("hrtf_spectra_at", model.hrtf(directions, distance=metres, split_delay=split)),
            (
                "hrtf_impulse_responses_at",
                model.hrir(directions, distance=metres, split_delay=split),
            ),
        ):
            values = expected.view("f4")
            status, found, delays = query(
                library, data, name, directions, metres, values.shape, split
            )
            assert status == 0
            assert error_db(found, values) < -60
            np.testing.assert_allclose(delays, model.delay(directions, distance=metres), atol=1e-8)


@pytest.mark.parametrize("path", PACKED_FIXTURES, ids=lambda path: path.stem)
def test_a_released_file_counts_as_measured_far_away(library, path):
    def delays_at(metres):
        directions = np.vstack([np.eye(3), -np.eye(3)])
        data, name = path.read_bytes(), "hrtf_spectra_at"
        return query(library, data, name, directions, [metres] * 6, 10**4)[2]

    assert np.abs(delays_at(1e4) - delays_at(np.inf)).max() < 1e-8
    assert 30e-6 < (delays_at(0.15) - delays_at(np.inf)).max() < 130e-6


@pytest.mark.parametrize("bad", [-1e-3, np.nan, -np.inf])
def test_a_bad_distance_is_refused_and_nothing_is_written(library, opened, bad):
    data = PACKED_FIXTURES[0].read_bytes()
    status, filters, delays = query(library, data, "hrtf_spectra_at", np.eye(3), [1, 1, bad], 10**4)
    assert (status, set(filters), set(delays.ravel())) == (ERROR_DISTANCE, {7}, {7})
    renderer = opened()[1]
    with pytest.raises(StatusError, match="negative or NaN"):
        renderer.call("set_reference_distance", 0, float(bad))
    with pytest.raises(StatusError, match="position or direction is NaN"):
        renderer.call("set_position", 0, [np.nan, 0, 0])


def transfer(renderer, hertz, rate=RATE):
    taps = np.concatenate([renderer.play([1.0]), renderer.play(None, renderer.tail)])
    seconds = (np.arange(len(taps)) - renderer.latency) / rate
    return taps.T @ np.exp(-2j * np.pi * np.outer(seconds, hertz))


@pytest.mark.parametrize(("rate", "limit"), [(RATE, -50), (44100, -40), (96000, -33)])
@pytest.mark.parametrize("own", [1.5, 0.3])
def test_a_still_source_has_the_transfer_function_of_its_distance(opened, own, rate, limit):
    model, renderer = opened(own, rate)
    hertz = np.array(model.info.frequencies_hz)
    bins = (hertz >= 100) & (hertz <= 16e3)
    for metres in (0.15, 0, 1.4, 0.06, 0.4, *([9] if own < 1 else [])):
        renderer.call("set_position", 0, metres * AHEAD_LEFT)
        expected = model.hrtf(AHEAD_LEFT, distance=metres)[:, bins]
        assert error_db(transfer(renderer, hertz[bins], rate), expected) < limit, metres


def test_a_far_source_and_one_without_a_position_are_played_as_measured(opened):
    renderer, hertz = opened()[1], np.arange(1, 17) * 1e3
    renderer.call("set_direction", 0, 0.2 * AHEAD_LEFT)
    as_measured = transfer(renderer, hertz)
    for call, metres in (("set_position", 1.51), ("set_position", 1e30), ("set_direction", 0.2)):
        renderer.call("set_position", 0, [0, 0.2, 0])
        transfer(renderer, hertz)
        renderer.call(call, 0, metres * AHEAD_LEFT)
        assert error_db(transfer(renderer, hertz), as_measured) < -100


def test_the_loss_begins_at_the_reference_distance(opened):
    renderer, hertz = opened()[1], np.array([1e3])
    for metres, factor in ((0.25, 1), (0.5, 1), (2, 1 / 4), (50, 1 / 100)):
        renderer.call("set_position", 0, metres * AHEAD_LEFT)
        levels = []
        for reference in (0.0, 0.5):
            renderer.call("set_reference_distance", 0, reference)
            levels.append(transfer(renderer, hertz))
        np.testing.assert_allclose(levels[1], factor * levels[0], rtol=1e-4)


@pytest.mark.parametrize("own", [1.0, None])
def test_a_receding_source_never_sounds_nearer(opened, own):
    renderer, differences = opened(own)[1], []
    for metres in (0.5, 1, 2, 3, 4, 50):
        renderer.call("set_position", 0, [0, metres, 0])
        left, right = np.abs(transfer(renderer, np.array([375.0]))[:, 0])
        differences.append(left / right)
    assert differences[0] > 1.1 * differences[1]
    assert (np.diff(differences) < 1e-4).all()


def test_a_gain_is_as_prompt_with_a_loss_as_without(opened):
    renderer = opened()[1]
    renderer.call("set_reference_distance", 0, 1.0)
    renderer.call("set_position", 0, [5, 0, 0])
    before = renderer.play(np.ones(4096))[-1, 0]
    renderer.call("set_gain", 0, 0.01)
    assert renderer.play(np.ones(4096))[800, 0] == pytest.approx(0.01 * before, rel=0.01)


def along(renderer, sound, places, block=BLOCK):
    blocks = []
    for place, piece in zip(places, sound.reshape(len(places), block), strict=True):
        renderer.call("set_position", 0, place)
        blocks.append(renderer.play(piece))
    return np.concatenate(blocks)


def beside_the_tone_db(stereo, hertz, guard_hz):
    """The strongest component away from the tone, against the tone."""
    window = signal.windows.kaiser(len(stereo), 14)[:, None]
    spectrum = np.abs(np.fft.rfft(stereo * window, axis=0))
    away = np.abs(np.fft.rfftfreq(len(stereo), 1 / RATE) - hertz) > guard_hz
    return 20 * np.log10(spectrum[away].max() / spectrum.max())


@pytest.mark.parametrize("block", [50, BLOCK, 1024])
@pytest.mark.parametrize("hertz", [300, 5000])
def test_coming_and_going_makes_no_zipper_noise(opened, block, hertz):
    renderer, count = opened()[1], RATE // block
    renderer.call("set_reference_distance", 0, 0.15)
    metres = 0.6 + 0.4 * np.cos(2 * np.pi * np.arange(count) / count)
    tone = np.sin(2 * np.pi * hertz / RATE * np.arange(count * block))
    heard = along(renderer, tone, np.outer(metres, AHEAD_LEFT), block)
    assert beside_the_tone_db(heard, hertz, guard_hz=35) < -60


@pytest.mark.parametrize(
    "places",
    [
        np.linspace([0.01, 0.5, 0], [0.01, -0.5, 0], 90),
        np.linspace([0, 6, 0], [0, 0, 0], 90),
        np.repeat([[0, 9, 0], [0, 0.15, 0], [0, 9, 0], [0, 0, 0], [-0.2, 0, 0]], 18, axis=0),
    ],
    ids=["through the head", "from afar", "jumps"],
)
def test_no_path_clicks(opened, places):
    tone = np.sin(2 * np.pi * 500 / RATE * np.arange(90 * BLOCK))
    heard = along(opened()[1], tone, places)
    high = signal.sosfilt(signal.butter(8, 3000, "high", fs=RATE, output="sos"), heard, axis=0)
    assert np.abs(heard).max() < 9
    assert np.abs(high[700:]).max() < 10 ** (-55 / 20) * np.abs(heard).max()


def test_the_two_renderers_agree_in_motion(opened):
    model, renderer = opened()
    noise = np.random.default_rng(0).normal(0, 0.1, 120 * BLOCK)
    sound = signal.sosfilt(signal.butter(8, 8000, fs=RATE, output="sos"), noise)
    places = np.linspace([0.8, 0.6, 0], [-0.2, -0.15, 0.1], 120)
    reference = Renderer(model)
    expected = np.concatenate(
        [
            reference.process(piece, place, distance=np.linalg.norm(place))
            for place, piece in zip(places, sound.reshape(-1, BLOCK), strict=True)
        ]
    )
    found = along(renderer, sound, places)[renderer.latency :]
    error = np.linalg.norm(found - expected[: len(found)]) / np.linalg.norm(found)
    assert 20 * np.log10(error) < -30
