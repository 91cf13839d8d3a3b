"""The C renderer with filters and delays that the caller brings."""

import numpy as np
import pytest

from benchmarks.common.c_renderer import CRenderer, StatusError, packed
from hrtf_runtime import HrtfModel
from hrtf_trainer.acoustics.directions import from_azimuth_elevation
from support.native import error_db
from support.signals import RATE, clicks_db, noise, tone

pytestmark = pytest.mark.toolchain


def test_brought_responses_are_convolved_and_delayed(library):
    responses, sound = np.random.default_rng(0).normal(size=(2, 2, 100)), noise(900)
    renderer, delays = CRenderer(library, (100, RATE), RATE, 3), np.array([[0, 31], [140, 5]])
    expected = np.zeros((900 + renderer.tail, 2))
    for source in (0, 1):
        renderer.call("set_responses", source, responses[source], delays[source] / RATE)
        for ear, start in enumerate(renderer.latency + delays[source]):
            expected[start : start + 999, ear] += np.convolve(sound, responses[source, ear])
    heard = [renderer.process([sound] * 3), renderer.process([None] * 3, renderer.tail)]
    assert error_db(np.concatenate(heard), expected) < -90


@pytest.mark.parametrize("rate", [RATE, 44100])
def test_brought_spectra_sound_as_the_model_does(library, compact_onnx, rate):
    model, data = HrtfModel(compact_onnx), packed(compact_onnx)
    own, brought = (CRenderer(library, m, rate) for m in (data, (model.info.taps, RATE)))
    heard, expected = [], []
    late = np.pad(noise(5120), (own.latency - brought.latency, 0))[:5120].reshape(-1, 256)
    for at, piece in enumerate(noise(5120).reshape(-1, 256)):
        direction = from_azimuth_elevation(2 * at, 10)
        own.call("set_direction", 0, direction)
        spectra = model.hrtf(direction, split_delay=True)
        brought.call("set_spectra", 0, spectra, model.delay(direction))
        expected.append(own.process([piece]))
        heard.append(brought.process([late[at]]))
    assert error_db(np.concatenate(heard), np.concatenate(expected)) < -50


def test_a_brought_delay_that_jumps_glides_and_arrives(library):
    renderer, sound, unit = CRenderer(library, (8, RATE), RATE), tone(8192), np.eye(1, 8)[[0, 0]]
    pieces = []
    for at, piece in enumerate(sound.reshape(-1, 256)):
        if at in (0, 4):
            renderer.call("set_responses", 0, unit, [0, at * 12 / RATE])
        pieces.append(renderer.process([piece]))
    heard = np.concatenate(pieces)
    assert clicks_db(heard) < -70
    assert np.abs(np.diff(heard[200:, 1])).max() < 1.05 * np.abs(np.diff(sound)).max()
    assert error_db(heard[-1000:, 1], heard[-1048:-48, 0]) < -90


@pytest.mark.parametrize("slope", [0.0003, 0.0019, 0.0021, 0.02])
@pytest.mark.parametrize(("rate", "frames"), [(RATE, 256), (RATE, 201), (192000, 1023)])
def test_a_drifting_delay_is_exact_on_either_side_of_the_slow_limit(library, slope, rate, frames):
    renderer, unit = CRenderer(library, (8, rate), rate), np.eye(1, 8)[[0, 0]]
    times, radians_a_frame = np.arange(16 * frames), 1.6
    delays = 20 + slope * np.stack([times, times[::-1]], axis=1)
    pieces = []
    for at, piece in enumerate(np.cos(radians_a_frame * times).reshape(-1, frames), 1):
        renderer.call("set_responses", 0, unit, delays[at * frames - 1] / rate)
        pieces.append(renderer.process([piece]))
    expected = np.cos(radians_a_frame * (times[:, None] - delays - renderer.latency))
    assert error_db(np.concatenate(pieces)[4 * frames :], expected[4 * frames :]) < -65


def test_what_cannot_work_is_explained(library):
    renderer, spectra = CRenderer(library, (8, 44100), RATE), np.ones((2, 5), complex)
    for call, complaint in [
        (("set_direction", 0, [0.2, 1, 0.1]), "need a renderer with a model"),
        (("set_responses", 0, np.ones((2, 8)), [0, 0]), "filter_rate is its sample_rate"),
        (("set_spectra", 0, spectra * np.nan, [0, 0]), "NaN"),
        (("set_spectra", 0, spectra, [0, -1e-4]), "out of range"),
        (("set_spectra", 0, spectra, [0, 20]), "out of range"),
        (("set_spectra", 1, spectra, [0, 0]), "no such source"),
    ]:
        with pytest.raises(StatusError, match=complaint):
            renderer.call(*call)
