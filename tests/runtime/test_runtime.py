"""Queries through `HrtfModel`."""

import json
import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import onnxruntime
import pytest

from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import ArgumentError, HrtfModel, ModelError
from hrtf_runtime.contract import AXES
from hrtf_runtime.model import graph_of
from hrtf_runtime.reference import reference_vectors
from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation
from support.models import model_of, random_field

FIELD = random_field()
DIRECTIONS = even_directions(50)


@pytest.fixture(scope="module")
def data():
    return onnx_bytes(model_of(FIELD))


@pytest.fixture(scope="module")
def model(data):
    return HrtfModel(data)


@pytest.mark.parametrize(
    ("output", "split", "taps"), list(product(("hrtf", "hrir"), (False, True), (32, 31)))
)
def test_results_do_not_depend_on_the_export_options(output, split, taps):
    field = random_field(taps=taps, compact=taps == 31)
    model = HrtfModel(onnx_bytes(model_of(field), output=output, split_delay=split))
    for asked in (False, True):
        spectra = field.spectra(DIRECTIONS, split_delay=asked)
        hrtf, hrir = (query(DIRECTIONS, split_delay=asked) for query in (model.hrtf, model.hrir))
        assert (hrtf.dtype, hrir.dtype) == (np.complex64, np.float32)
        np.testing.assert_allclose(hrtf[..., :-1], spectra[..., :-1], atol=3e-5)
        np.testing.assert_allclose(hrtf[..., -1], spectra[..., -1], atol=2e-3)
        np.testing.assert_allclose(hrir, np.fft.irfft(spectra, taps), atol=1e-4)
    np.testing.assert_allclose(model.delay(DIRECTIONS), field.delays_seconds(DIRECTIONS), atol=1e-9)


def test_a_delay_of_half_a_sample_does_not_blow_up_the_nyquist_bin():
    delay = replace(
        FIELD.delay,
        weights=tuple(0 * weight for weight in FIELD.delay.weights),
        biases=(FIELD.delay.biases[0], np.full((1, 2), 7.5 / 48000, np.float32)),
    )
    field = replace(FIELD, delay=delay)
    for output in ("hrtf", "hrir"):
        model = HrtfModel(onnx_bytes(model_of(field), output=output))
        ours = model.hrtf(DIRECTIONS, split_delay=True)[..., -1]
        assert np.abs(ours).max() <= np.abs(field.spectra(DIRECTIONS, split_delay=True)).max()


@pytest.mark.parametrize(
    ("axes", "front", "left", "up"),
    [
        ("sofa", [1, 0, 0], [0, 1, 0], [0, 0, 1]),
        ("unity", [0, 0, 1], [-1, 0, 0], [0, 1, 0]),
        ("unreal", [1, 0, 0], [0, -1, 0], [0, 0, 1]),
        ("godot", [0, 0, -1], [-1, 0, 0], [0, 1, 0]),
    ],
)
def test_vectors_are_in_the_models_frame_and_angles_in_sofas(axes, front, left, up):
    model = HrtfModel(onnx_bytes(model_of(FIELD), axes=axes))
    expected = FIELD.spectra(np.eye(3))
    np.testing.assert_array_equal([front, left, up] @ AXES[axes], np.eye(3))
    np.testing.assert_allclose(model.hrtf([front, left, up]), expected, atol=3e-5)
    angles = model.hrtf(azimuth=[0, 90, 0], elevation=[0, 0, 90])
    np.testing.assert_allclose(angles, expected, atol=3e-5)
    np.testing.assert_allclose(model.hrtf([0, 0, 0]), expected[0], atol=3e-5)


def test_angles_broadcast_and_wrap(model):
    expected = model.hrtf(from_azimuth_elevation([10, 250], 20))
    np.testing.assert_allclose(model.hrtf(azimuth=[370, -110], elevation=20), expected, atol=1e-5)
    np.testing.assert_array_equal(model.hrtf(elevation=30), model.hrtf(azimuth=0, elevation=30))


@pytest.mark.parametrize("length", [5e-324, 1e-200, 1e-30, 7, 1e30, 1e200, 1.7e308])
def test_length_does_not_matter(model, length):
    vector = np.array([1.0, -1.0, 1.0])
    np.testing.assert_allclose(model.hrtf(vector * length), model.hrtf(vector), atol=1e-5)
    mixed = model.hrtf([vector * length, vector, [0, 0, 0]])
    np.testing.assert_allclose(mixed, model.hrtf([vector, vector, [1, 0, 0]]), atol=1e-5)


@pytest.mark.parametrize(
    ("asked", "leading"),
    [
        ({"direction": (1, 0, 0)}, ()),
        ({"direction": [[1, 0, 0]]}, (1,)),
        ({"direction": np.ones((3, 5)).T}, (5,)),
        ({"direction": np.empty((0, 3))}, (0,)),
        ({"direction": []}, (0,)),
        ({"azimuth": 5}, ()),
        ({"azimuth": []}, (0,)),
    ],
)
def test_shapes(model, asked, leading):
    assert model.hrtf(**asked).shape == (*leading, 2, 17)
    assert model.hrir(**asked).shape == (*leading, 2, 32)
    assert model.delay(**asked).shape == (*leading, 2)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "either"),
        ({"direction": [1, 0, 0], "azimuth": 0}, "either"),
        ({"direction": [np.nan, 0, 0]}, "NaN"),
        ({"direction": [[1, 0, 0], [0, -np.inf, 0]]}, "infinite at index 1"),
        ({"direction": [30, 10]}, r"\[N, 3\], not \[2\]"),
        ({"direction": np.ones((2, 2, 3))}, "shape"),
        ({"direction": 30}, "azimuth="),
        ({"direction": "left"}, "real numbers"),
        ({"direction": [1j, 0, 0]}, "real numbers"),
        ({"direction": [[1, 0, 0], [1]]}, "real numbers"),
        ({"azimuth": np.inf}, "azimuth is NaN or infinite"),
        ({"azimuth": [[1]]}, "shape"),
        ({"azimuth": [1, 2], "elevation": [1, 2, 3]}, "2 values"),
        ({"azimuth": 0, "elevation": 120}, "swapped"),
    ],
)
def test_bad_directions_are_explained(model, asked, message):
    with pytest.raises(ArgumentError, match=message):
        model.hrtf(**asked)


def test_a_large_batch_is_right_and_needs_little_more_than_its_result(model):
    directions = even_directions(20001)
    tracemalloc.start()
    responses = model.hrir(directions)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.3 * responses.nbytes
    np.testing.assert_allclose(responses[::500], model.hrir(directions[::500]), atol=1e-5)


def test_separate_frequencies_give_spectra_but_no_impulse_responses():
    field = replace(FIELD, sample_rate=None, taps=None, frequencies_hz=FIELD.frequencies_hz + 50)
    model = HrtfModel(onnx_bytes(model_of(field)))
    expected = field.spectra(DIRECTIONS, split_delay=True)
    np.testing.assert_allclose(model.hrtf(DIRECTIONS, split_delay=True), expected, atol=3e-5)
    with pytest.raises(ModelError, match="17 separate frequencies"):
        model.hrir([1, 0, 0])


def test_threads_share_a_model(model):
    batches = [DIRECTIONS[start : 2 * start + 1] for start in range(25)] * 8
    with ThreadPoolExecutor(4) as pool:
        for batch, result in zip(batches, pool.map(model.hrir, batches), strict=True):
            np.testing.assert_array_equal(result, model.hrir(batch))


def test_worker_threads_do_not_spin(data):
    options = graph_of(HrtfModel(data, threads=2))._session.get_session_options()
    assert options.intra_op_num_threads == 2
    assert options.get_session_config_entry("session.intra_op.allow_spinning") == "0"


def test_only_numpy_and_onnxruntime_are_imported():
    script = (
        "import sys, numpy, onnxruntime; before = set(sys.modules)\n"
        "import hrtf_runtime, hrtf_runtime.reference\n"
        "new = {name.split('.')[0] for name in set(sys.modules) - before}\n"
        "print(*new - sys.stdlib_module_names - {'numpy'})"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"hrtf_runtime"]


@pytest.mark.parametrize(("output", "axes"), [("hrtf", "sofa"), ("hrir", "godot")])
def test_plain_onnx_runtime_reproduces_the_reference_vectors(output, axes):
    data = onnx_bytes(model_of(FIELD), output=output, axes=axes, split_delay=output == "hrir")
    reference = json.loads(json.dumps(reference_vectors(HrtfModel(data)), allow_nan=False))
    session = onnxruntime.InferenceSession(data)
    for case in reference["vectors"]:
        for name, tolerance in reference["tolerance"].items():
            (values,) = session.run([name], {"direction": np.float32([case["direction"]])})
            assert np.abs(values[0] - case[name]).max() <= tolerance < np.abs(values).max() / 1000
    left = next(case for case in reference["vectors"] if case["name"] == "left")
    np.testing.assert_array_equal(left["direction"] @ AXES[axes], [0, 1, 0])


def test_a_pickled_model_needs_no_file(data, tmp_path):
    (path := tmp_path / "model.onnx").write_bytes(data)
    model = HrtfModel(path, threads=2)
    path.unlink()
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(copy.hrir(DIRECTIONS), model.hrir(DIRECTIONS))
    assert copy.info.to_metadata() == model.info.to_metadata()
