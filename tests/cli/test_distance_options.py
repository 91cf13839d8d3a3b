"""Distance on the command line."""

import json
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import soundfile

from hrtf_export.graph.onnx_file import export_onnx
from hrtf_runtime import HrtfModel
from hrtf_trainer.sofa import read_sofa
from support.commands import BRIEF, files_in, write_head
from support.commands import hrtf as hrtf


@pytest.fixture
def model(compact_fit, tmp_path):
    """The built-in head, as if measured at 2 m."""
    measurements = replace(compact_fit.measurements, distance_metres=2.0)
    export_onnx(replace(compact_fit, measurements=measurements), tmp_path / "m.onnx")
    return HrtfModel(tmp_path / "m.onnx")


def test_render_plays_the_filters_of_that_distance(hrtf, model):
    soundfile.write("click.wav", 0.02 * np.eye(1, 300)[0], 48000, "FLOAT")
    words = "render m.onnx click.wav -o out.wav --azimuth 70 --distance 0.2 -q"
    assert hrtf(*words.split()) == (0, "", "")
    expected = 0.02 * model.hrir(azimuth=70, distance=0.2)
    np.testing.assert_allclose(soundfile.read("out.wav")[0][:128].T, expected, atol=1e-5)


@pytest.mark.parametrize("distances", ["--distance 0.25 1", "--distance=0.25 --distance 1"])
def test_upsample_writes_each_distance_and_the_reader_tells_them_apart(hrtf, model, distances):
    code, out, err = hrtf("upsample", *distances.split(), "m.onnx", "-o", "d.sofa", "--step", "30")
    assert (code, "warning" in err) == (0, False)
    assert "62 directions at each of 2 distances" in out
    with netCDF4.Dataset("d.sofa") as file:
        assert file["SourcePosition"][:, 2].tolist() == [0.25] * 62 + [1] * 62
        assert "Measured at 2 m" in file.Comment
    for metres in (0.25, 1):
        head = read_sofa("d.sofa", radius=metres)
        expected = model.hrir(head.directions, distance=metres)
        np.testing.assert_allclose(head.impulse_responses(), expected, atol=1e-4)


def test_evaluate_can_score_at_the_files_distance(hrtf, model):
    hrtf("upsample", "m.onnx", "-o", "near.sofa", "--step", "30", "--distance", "0.25")
    as_measured = hrtf("evaluate", "m.onnx", "near.sofa", "--json")
    assert "add --at-file-distance" in as_measured.err
    assert json.loads(as_measured.out)["overall"]["lsd_db"] > 2
    moved = hrtf(
        "evaluate", "m.onnx", "near.sofa", "--json", "--at-file-distance", "--report=p.html"
    )
    scores = json.loads(moved.out)
    assert (moved.err, scores["distance_metres"], scores["trained"]) == ("", 0.25, None)
    assert scores["overall"]["lsd_db"] < 0.01


def test_export_can_add_the_input_and_such_a_model_packs(hrtf, tmp_path):
    write_head(tmp_path / "head.sofa")
    assert "distance [N] in metres" in hrtf("export", "head.sofa", "--distance-input", *BRIEF).out
    assert "format version 2" in hrtf("info", "head.onnx").out
    hrtf("export", "head.sofa", "-o", "plain.onnx", *BRIEF)
    for name in ("head", "plain"):
        assert hrtf("pack", f"{name}.onnx", "-o", f"{name}.hrtf").code == 0
    assert (tmp_path / "head.hrtf").read_bytes() == (tmp_path / "plain.hrtf").read_bytes()


def test_a_model_of_unknown_distance_says_what_it_assumes(hrtf, compact_onnx):
    words = ("-o", "d.sofa", "--step", "45", "--distance", "0.3", "-q")
    code, _, err = hrtf("upsample", compact_onnx, *words)
    assert code == 0
    assert err.startswith("warning: the model does not say at what distance")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("render m.onnx --demo -o a.wav --distance -1", "0 or more metres"),
        ("render m.onnx --demo -o a.wav --distance nan", "not nan"),
        ("upsample m.onnx -o a.sofa --distance 1 -1", "--distance is -1"),
        ("upsample m.onnx -o a.sofa --distance nan", "--distance is nan"),
        ("upsample m.onnx -o a.sofa --distance 1 1.0", "twice"),
        ("upsample m.onnx -o a.sofa --distance 1 --stated-distance 2", "leave out"),
    ],
)
def test_refusals(hrtf, model, tmp_path, arguments, words):
    assert words in hrtf(*arguments.split()).refusal()
    assert files_in(tmp_path) == ["m.onnx"]
