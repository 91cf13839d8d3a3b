"""Files made with a release give the numbers that they gave then."""

import ctypes
import hashlib
import io
import json
import shutil
import subprocess

import numpy as np
import pytest

from hrtf_export import evaluate, export_onnx
from hrtf_runtime import HrtfModel, Renderer
from hrtf_trainer import FitOptions, demo_head, fit, load_prior, prior_bytes

SHA256_STARTS = {
    "model_v1.onnx": "1688205197a51b9c",
    "model_v1_vectors.json": "14511aa01a3caf3f",
    "packed_v1.json": "3f8113d0e5fd7faf",
    "packed_v1_bank.hrtf": "c0a984efe8c400c5",
    "packed_v1_compact.hrtf": "b7feb0e4488e26d6",
    "prior_v1.npz": "941ed9ffff13e319",
}


@pytest.fixture(scope="module")
def model(fixtures):
    return HrtfModel(fixtures / "model_v1.onnx")


@pytest.mark.parametrize("name", SHA256_STARTS)
def test_no_fixture_was_made_again(fixtures, name):
    content = (fixtures / name).read_bytes()
    if name.endswith(".json"):  # Git may have changed the line ends
        content = content.replace(b"\r\n", b"\n")
    assert hashlib.sha256(content).hexdigest().startswith(SHA256_STARTS[name])


def test_queries_of_a_version_1_model(fixtures, model):
    stored = json.loads((fixtures / "model_v1_vectors.json").read_text())
    tolerance = stored["tolerance"]
    for case in stored["vectors"]:
        direction, spectra = case["direction"], np.dot(case["hrtf"], [1, 1j])
        for found, expected, kind in (
            (model.hrtf(direction), spectra, "hrtf"),
            (model.hrir(direction), np.fft.irfft(spectra), "hrtf"),
            (model.delay(direction), case["delay"], "delay"),
        ):
            np.testing.assert_allclose(found, expected, atol=tolerance[kind])


def test_rendering_of_a_version_1_model(model):
    renderer = Renderer(model)
    assert (renderer.sample_rate, renderer.latency_samples, renderer.tail_samples) == (16000, 0, 31)
    heard = renderer.process(np.eye(1, 32)[0], azimuth=60, elevation=20)
    np.testing.assert_allclose(heard.T, model.hrir(azimuth=60, elevation=20), atol=1e-4)


def test_scores_of_a_version_1_model(model):
    truth = demo_head(np.vstack([np.eye(3), -np.eye(3)]), sample_rate=16000, taps=32)
    scores = evaluate(model, truth).overall.scores
    assert [scores.lsd_db, scores.ild_db, scores.e_db] == pytest.approx(
        [4.390, 0.682, -19.608], abs=0.002
    )


def test_a_version_1_prior_opens_whole(fixtures):
    stored = np.load(fixtures / "prior_v1.npz")
    again = np.load(io.BytesIO(prior_bytes(load_prior(fixtures / "prior_v1.npz"))))
    for name in set(stored) - {"hrtf_prior_version"}:
        np.testing.assert_array_equal(again[name], stored[name])


def test_a_version_1_prior_gives_the_same_cues(fixtures, tmp_path):
    known = demo_head(np.eye(3), sample_rate=16000, taps=48, size=1.05)
    options = FitOptions(compact=True, steps=600, device="cpu", threads=1)
    export_onnx(fit(known, options, prior=load_prior(fixtures / "prior_v1.npz")), tmp_path / "m")
    fitted, azimuths = HrtfModel(tmp_path / "m"), [40, 130, 250, 320]
    itd_microseconds = 1e6 * np.diff(fitted.delay(azimuth=azimuths))[:, 0]
    levels_db = 10 * np.log10((fitted.hrir(azimuth=azimuths) ** 2).sum(-1)).ravel()
    assert itd_microseconds.tolist() == pytest.approx([372, 395, -546, -353], abs=10)
    assert levels_db.tolist() == pytest.approx(
        [5.31, -2.47, 5.83, -1.65, -3.2, 6.28, -2.76, 4.95], abs=0.25
    )


@pytest.fixture(scope="module")
def c_library(fixtures, tmp_path_factory):
    if not (shutil.which("cmake") and shutil.which("cc")):
        pytest.skip("needs cmake and cc")
    folder, source = tmp_path_factory.mktemp("c"), fixtures.parents[1] / "runtime" / "c"
    subprocess.run(["cmake", "-S", source, "-B", folder, "-DBUILD_SHARED_LIBS=ON"], check=True)
    subprocess.run(["cmake", "--build", folder], check=True)
    (path,) = (*folder.glob("libhrtf.so"), *folder.glob("libhrtf.dylib"))
    return ctypes.CDLL(path)


@pytest.mark.toolchain
@pytest.mark.parametrize("name", ["packed_v1_bank.hrtf", "packed_v1_compact.hrtf"])
def test_version_1_packed_models(c_library, fixtures, name):
    stored = json.loads((fixtures / "packed_v1.json").read_text())
    data, model, size = (fixtures / name).read_bytes(), ctypes.c_void_p(), ctypes.c_size_t
    assert c_library.hrtf_open(data, size(len(data)), ctypes.byref(model)) == 0
    directions, scratch = np.float32(stored["directions"]), np.empty(2**20, np.uint8)
    expected = [np.float32(stored[name][key]) for key in ("responses", "delays_seconds")]
    found = [np.zeros_like(values) for values in expected]
    query = model, directions.ctypes, size(len(directions)), 0, found[0].ctypes, found[1].ctypes
    assert c_library.hrtf_impulse_responses(*query, scratch.ctypes, size(scratch.size)) == 0
    c_library.hrtf_close(model)
    for values, truth in zip(found, expected, strict=True):
        np.testing.assert_allclose(values, truth, atol=1e-4 * np.abs(truth).max())
