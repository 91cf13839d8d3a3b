"""Opening model files: the metadata, and every way in which a file can be wrong."""

from dataclasses import fields, replace

import numpy as np
import pytest

from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_runtime import ArgumentError, HrtfModel, ModelError, ModelInfo
from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation, nearest
from support.models import model_of, random_field, with_metadata


@pytest.fixture(scope="module")
def data():
    return onnx_bytes(model_of(random_field(compact=True)))


@pytest.fixture(scope="module")
def info(data):
    return HrtfModel(data).info


def test_paths_and_bytes_open_the_same_model(data, tmp_path):
    path = tmp_path / "tête 1.onnx"
    path.write_bytes(data)
    for source in (path, str(path), bytearray(data), memoryview(data)):
        np.testing.assert_array_equal(
            HrtfModel(source).hrir([1, 2, 3]), HrtfModel(data).hrir([1, 2, 3])
        )


def test_every_field_survives_the_file(data, info):
    full = replace(
        info,
        removed_delay_seconds=1.234567e-3,
        gain=0.1,
        distance_metres=1.47,
        source_name='tête "1"\n',
        prior_credit="CC BY",
        holdout_scores={"lsd_db": 2.5, "itd_microseconds": None},
    )
    back = HrtfModel(with_metadata(data, full.to_metadata() | {"hrtf.from_later": "1"})).info
    for name in (field.name for field in fields(ModelInfo)):
        np.testing.assert_equal(getattr(back, name), getattr(full, name), name)
    assert len(replace(full, distance_input=True).to_metadata()) == len(fields(ModelInfo))
    assert full.to_metadata()["hrtf.sample_rate"] == "48000"


def test_trained_directions_are_small_and_accurate(info):
    grid = from_azimuth_elevation(*np.mgrid[0:360:2, -88:90:2]).reshape(-1, 3)
    for directions, most_bytes in ((grid, 1000), (even_directions(2000), 4000)):
        metadata = replace(info, trained_directions=directions).to_metadata()
        back = ModelInfo.from_metadata(metadata).trained_directions
        assert len(metadata["hrtf.trained_directions"]) < most_bytes
        assert back.shape == directions.shape
        assert nearest(back, directions)[1].max() < 0.0075


def test_a_missing_key_is_named(info):
    metadata = info.to_metadata()
    for key in metadata.keys() - {"hrtf.format_version"}:
        with pytest.raises(ModelError, match=key):
            ModelInfo.from_metadata({name: metadata[name] for name in metadata.keys() - {key}})


@pytest.mark.parametrize(
    "text", ["", "nonsense", "nan", "-inf", "[[]]", "null", "[" * 10**5], ids=len
)
def test_a_damaged_value_is_named(info, text):
    for key in info.to_metadata():
        if not key.startswith("hrtf.source_"):
            with pytest.raises(ModelError, match=f"damaged.*{key}"):
                ModelInfo.from_metadata(info.to_metadata() | {key: text})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hrtf.format_version": "3", "hrtf.frequencies": "changed"}, "version 3.*upgrade"),
        ({"hrtf.sample_rate": "44100"}, "hrtf.frequencies does not match"),
        ({"hrtf.taps": "1000000000000"}, "hrtf.frequencies does not match"),
        ({"hrtf.output": "hrir"}, "graph does not match"),
        ({"hrtf.taps": "2", "hrtf.frequencies": "[0,24000]"}, "graph does not match"),
    ],
)
def test_metadata_that_does_not_fit_is_refused(data, info, changes, message):
    with pytest.raises(ModelError, match=message):
        HrtfModel(with_metadata(data, info.to_metadata() | changes))


def test_wrong_files_are_explained(data, tmp_path, capfd):
    path = tmp_path / "wrong.onnx"
    for content, message in (
        (with_metadata(data, {}), "not an HRTF model"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "SOFA file"),
        (b"\x89HRTF\r\n\x1a" + bytes(100), "packed model"),
        (data[: len(data) // 2], "cut short"),
        (b"", "not an ONNX file"),
        (b"some text", "not an ONNX file"),
    ):
        path.write_bytes(content)
        with pytest.raises(ModelError, match=f"wrong.onnx: .*{message}"):
            HrtfModel(path)
    for unreadable in (tmp_path / "missing.onnx", tmp_path):
        with pytest.raises(ModelError, match="cannot read"):
            HrtfModel(unreadable)
    assert capfd.readouterr() == ("", "")


def test_weights_that_are_not_finite_are_refused(data):
    weight = random_field(compact=True).bands[0].weights[1].tobytes()[:4]
    with pytest.raises(ModelError, match="weights are damaged"):
        HrtfModel(data.replace(weight, np.float32("nan").tobytes()))


def test_bad_arguments_are_explained(data):
    with pytest.raises(ArgumentError, match="path or bytes"):
        HrtfModel(None)
    with pytest.raises(ArgumentError, match="threads"):
        HrtfModel(data, threads=0)
