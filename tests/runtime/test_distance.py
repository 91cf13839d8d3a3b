"""Queries at a distance, against the exact near field of a sphere."""

import json
import warnings
from dataclasses import replace
from itertools import product

import numpy as np
import onnx
import onnxruntime
import pytest

from benchmarks.rivals.near_sphere import extra_path, sphere_at, sphere_ratio
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import ArgumentError, AssumptionWarning, HrtfModel, Renderer
from hrtf_runtime.contract import AXES, OUTPUTS
from hrtf_trainer.acoustics.directions import SPEED_OF_SOUND, even_directions
from hrtf_trainer.acoustics.rigid_sphere import sphere_path, sphere_response
from hrtf_trainer.delay.network import no_delay
from support.models import model_of, random_field, with_sphere_delays
from support.paths import FIXTURES

DIRECTIONS = np.vstack([even_directions(150), np.eye(3), -np.eye(3)])
RADIUS = 0.0875
FIELD = with_sphere_delays(random_field(compact=True, taps=256), RADIUS)
HERTZ = FIELD.frequencies_hz
AUDIBLE = HERTZ <= 16000


def opened(field=FIELD, own=100.0, **options):
    return HrtfModel(onnx_bytes(model_of(field, distance_metres=own), **options))


def change(model, metres, directions=DIRECTIONS):
    return model.hrtf(directions, distance=metres) / model.hrtf(directions)


def test_the_reference_sphere_has_the_known_limits():
    cosines = np.linspace(-1, 1, 9)
    far = sphere_at(cosines, HERTZ[1:], RADIUS, np.inf)
    np.testing.assert_allclose(far, sphere_response(cosines, HERTZ[1:], RADIUS), atol=1e-4)
    # With no wave left, it is the potential of a point source beside a sphere.
    t = 0.5
    direct = np.sqrt(1 - 2 * t * cosines + t * t)
    still = 2 / direct - np.log((1 + t + direct) / (1 - t + direct)) / t
    np.testing.assert_allclose(
        sphere_at(cosines, np.zeros(1), RADIUS, RADIUS / t)[:, 0], still, 1e-4
    )


@pytest.mark.parametrize("radius", [0.07, RADIUS, 0.1])
@pytest.mark.parametrize(
    ("own", "metres", "most_db"),
    [
        (100, 0.15, 0.85),
        (1, 0.15, 0.9),
        (0.25, np.inf, 1.2),
        (1.2, 0.2, 0.6),
        (3, 0.5, 0.25),
        (1, np.inf, 0.15),
        (0.25, 2, 1.1),
    ],
)
def test_the_change_is_that_of_a_sphere_of_the_heads_size(radius, own, metres, most_db):
    model = opened(with_sphere_delays(FIELD, radius), own)
    exact = sphere_ratio(DIRECTIONS, HERTZ, radius, metres, own)
    error = np.log(change(model, metres) / exact)[..., AUDIBLE]
    error_db = np.abs(error.real) * 20 / np.log(10)
    assert error_db.max() < most_db
    assert np.sqrt(np.mean(error_db**2)) < most_db / 2
    assert np.abs(error.imag[..., HERTZ[AUDIBLE] < 1500]).max() < 0.11


@pytest.mark.parametrize("metres", [0.15, 0.3, 1])
def test_the_delay_follows_the_path_around_the_sphere(metres):
    model, cosines = opened(own=1e6), np.outer(DIRECTIONS[:, 1], [1, -1])
    path = extra_path(cosines, np.array(RADIUS / metres)) - sphere_path(cosines)
    later = model.delay(DIRECTIONS, distance=metres) - model.delay(DIRECTIONS)
    np.testing.assert_allclose(later, path * RADIUS / SPEED_OF_SOUND, atol=5e-6)


def test_a_model_without_delays_is_taken_to_have_a_typical_head():
    model = opened(replace(FIELD, delay=no_delay().network))
    np.testing.assert_allclose(
        np.abs(change(model, 0.2))[..., AUDIBLE], np.abs(change(opened(), 0.2))[..., AUDIBLE], 0.01
    )


def test_its_own_distance_and_a_directions_length_change_nothing():
    model = opened(own=0.5)
    np.testing.assert_allclose(change(model, 0.5)[..., :-1], 1, atol=1e-5)
    np.testing.assert_allclose(
        model.hrir([0, 0.2, 0], distance=0.3), model.hrir([0, 9, 0], distance=0.3), atol=1e-7
    )


@pytest.mark.parametrize("axis", [[0, 1, 0], [1, 0, 0], [1, -2, 3]])
@pytest.mark.parametrize("distance_input", [False, True])
def test_a_path_through_the_head_is_bounded_and_continuous(axis, distance_input):
    model = opened(distance_input=distance_input)

    def largest_step(count):
        places = np.outer(np.linspace(-0.3, 0.3, count), axis) / np.linalg.norm(axis)
        spectra = model.hrtf(places, distance=np.linalg.norm(places, axis=1))[..., AUDIBLE]
        assert np.abs(spectra).max() < 7 * np.abs(model.hrtf(DIRECTIONS)).max()
        return np.abs(np.diff(spectra, axis=0)).max()

    assert largest_step(2401) < 0.3 * largest_step(601)  # a jump would not shrink
    at_centre = model.hrir(DIRECTIONS, distance=0)
    assert np.abs(at_centre - model.hrir(azimuth=0)).max() < 1e-4


@pytest.mark.parametrize("compact", [False, True])
def test_every_export_option_gives_the_same(compact):
    field = with_sphere_delays(random_field(compact=compact, taps=31 + compact), 0.08)
    metres = np.resize([0, 0.05, 0.15, 0.4, 3, np.inf], len(DIRECTIONS))
    plain = opened(field, 1.5)
    for output, split, given in product(OUTPUTS, (False, True), (False, True)):
        axes = "godot" if split else "unity"
        model = opened(
            field, 1.5, output=output, split_delay=split, axes=axes, distance_input=given
        )
        asked = DIRECTIONS @ AXES[axes].T
        for distance in (metres, None):
            for query in ("hrir", "hrtf", "delay"):
                expected = getattr(plain, query)(DIRECTIONS, distance=distance)
                found = getattr(model, query)(asked, distance=distance)
                assert found.dtype == expected.dtype
                assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


def test_separate_frequencies_have_a_near_field_too():
    hertz = np.array([500.0, 2000, 6000])
    field = replace(random_field(compact=True, taps=4), sample_rate=None, taps=None)
    field = with_sphere_delays(replace(field, frequencies_hz=hertz), RADIUS)
    exact = sphere_ratio(DIRECTIONS, hertz, RADIUS, 0.25, 100)
    for given in (False, True):
        found = change(opened(field, distance_input=given), 0.25)
        np.testing.assert_allclose(np.abs(found), np.abs(exact), rtol=0.07)


def test_one_distance_for_all_or_one_each():
    model = opened()
    each = model.hrir(azimuth=np.arange(300), distance=np.linspace(0.2, 1, 300))
    np.testing.assert_allclose(each[-1], model.hrir(azimuth=299, distance=1), atol=1e-5)
    approach = model.hrir(azimuth=0, distance=[1, 0.2])
    np.testing.assert_allclose(approach[1], each[0], atol=1e-5)
    assert model.delay(np.empty((0, 3)), distance=1).shape == (0, 2)


@pytest.mark.parametrize(
    ("distance", "words"),
    [
        (-0.1, "0 or more metres, not -0.1"),
        ([1, np.nan], "not nan at index 1"),
        ([1, 2, 3], "3 distances for 2 directions"),
        ([[1], [2]], "shape"),
        ("near", "real numbers"),
    ],
)
def test_a_bad_distance_is_named(distance, words):
    with pytest.raises(ArgumentError, match=words):
        opened().hrtf(azimuth=[0, 90], distance=distance)


@pytest.mark.parametrize(("own", "words"), [(None, "does not say"), (0.09, "0.09 m")])
def test_a_model_that_does_not_know_its_distance_says_once_what_it_assumes(own, words):
    model = opened(own=own)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.hrtf(azimuth=0)
        assert not caught
        np.testing.assert_allclose(change(model, np.inf)[..., :-1], 1, atol=1e-5)
        model.delay(azimuth=0, distance=1)
    (warning,) = caught
    assert (warning.category, warning.filename) == (AssumptionWarning, __file__)
    assert words in str(warning.message)
    assert "far away" in str(warning.message)


@pytest.mark.filterwarnings("ignore::hrtf_runtime.AssumptionWarning")
def test_a_released_model_has_a_near_field():
    model = HrtfModel(FIXTURES / "model_v1.onnx")
    left, right = 20 * np.log10(
        np.abs(change(model, 0.25, np.eye(3)[1] @ AXES[model.info.axes].T)[:, 0])
    )
    assert 8 < left - right < 11


def test_only_a_graph_that_takes_a_distance_has_a_new_version():
    assert opened().info.format_version == 1
    data = onnx_bytes(model_of(FIELD, distance_metres=2), distance_input=True)
    graph = onnx.load_from_string(data)
    assert HrtfModel(data).info.format_version == 2
    assert [(entry.domain, entry.version) for entry in graph.opset_import] == [("", 15)]
    assert not {node.op_type for node in graph.graph.node} & {"If", "Loop", "Scan", "Einsum", "DFT"}
    inputs = {"direction": np.eye(3, dtype="f4"), "distance": np.array([0.2, 0, np.inf], "f4")}
    spectra, _ = onnxruntime.InferenceSession(data).run(["hrtf", "delay"], inputs)
    expected = opened(own=2).hrtf(inputs["direction"], distance=inputs["distance"])
    np.testing.assert_allclose(spectra @ [1, 1j], expected, atol=1e-3)


@pytest.mark.filterwarnings("ignore::hrtf_runtime.AssumptionWarning")
def test_version_2_still_gives_its_numbers():
    model = HrtfModel(FIXTURES / "model_v2.onnx")
    stored = json.loads((FIXTURES / "model_v2_vectors.json").read_text())
    assert model.info.format_version == stored["format_version"] == 2
    for case in stored["vectors"]:
        found = model.hrtf(case["direction"], distance=case["distance"])
        expected = np.array(case["hrtf"]) @ [1, 1j]
        np.testing.assert_allclose(found, expected, atol=stored["tolerance"]["hrtf"])


@pytest.mark.parametrize("distance_input", [False, True])
def test_the_renderer_gives_each_source_its_distance_and_keeps_it(distance_input):
    model = opened(distance_input=distance_input)
    renderer, clicks = Renderer(model, sources=2), np.eye(256, 1) * [1, 2]
    expected = np.tensordot([1, 2], model.hrir(azimuth=[70, -20], distance=[0.2, 0.05]), 1).T
    first = renderer.process(clicks, azimuth=[70, -20], distance=[0.2, 0.05])
    for refused in (-1, [1, 2, 3]):
        with pytest.raises(ArgumentError, match="distance"):
            renderer.process(clicks, azimuth=0, distance=refused)
    for found in (first, renderer.process(clicks)):
        np.testing.assert_allclose(found, expected, atol=1e-4)


def test_the_renderer_follows_a_jump_in_distance_without_a_click(compact_fit):
    measurements = replace(compact_fit.measurements, distance_metres=2)
    model = HrtfModel(onnx_bytes(replace(compact_fit, measurements=measurements)))
    renderer, tone = Renderer(model), np.sin(2 * np.pi * 375 / 48000 * np.arange(256))
    path = np.repeat([np.inf, 0, 0.15], 20)
    heard = np.concatenate([renderer.process(tone, azimuth=90, distance=r) for r in path])
    assert np.abs(np.diff(heard[500:], 4, axis=0)).max() < 1e-3
    expected = np.abs(model.hrtf(azimuth=90, distance=0.15)[:, 1])
    np.testing.assert_allclose(np.abs(heard[-256:]).max(axis=0), expected, rtol=0.01)
