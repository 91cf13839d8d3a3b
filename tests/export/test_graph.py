"""The exported file in plain ONNX Runtime, against the contract and against PyTorch."""

import errno
import os
from dataclasses import replace
from itertools import product

import numpy as np
import onnx
import onnxruntime
import pytest
import torch

from hrtf_export import export_onnx
from hrtf_export.graph.onnx_file import onnx_bytes
from hrtf_export.graph.weights import read_field
from hrtf_trainer import FitError, OutputError
from hrtf_trainer.acoustics.directions import even_directions, from_azimuth_elevation
from hrtf_trainer.training.networks import forward, from_arrays
from support.models import model_of, random_field

# Front, left and up in each engine's own frame, from its manual.
FRAMES = {
    "sofa": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
    "unity": [[0, 0, 1], [-1, 0, 0], [0, 1, 0]],
    "unreal": [[1, 0, 0], [0, -1, 0], [0, 0, 1]],
    "godot": [[0, 0, -1], [-1, 0, 0], [0, 1, 0]],
}


def runner(model):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model, options)
    return lambda directions: session.run(None, {"direction": np.array(directions, np.float32)})


def as_complex(pairs):
    return pairs[..., 0] + 1j * pairs[..., 1]


def in_torch(field, directions, split_delay):
    """The field from its definition, with the trainer's own forward pass."""
    points = torch.tensor(directions, dtype=torch.float32)

    def run(networks):
        outputs = forward(from_arrays(networks), points.expand(networks.count, -1, -1))[-1]
        return outputs.permute(2, 0, 1).reshape(len(points), -1).double().numpy()

    count = len(directions)
    if field.compact:
        envelopes = as_complex(run(field.bands[0]).reshape(count, 2, -1, 2))
    else:
        halves = np.concatenate([run(b).reshape(count, 2, 2, -1, 2) for b in field.bands], axis=3)
        ramp = np.clip((directions[:, 1] + 0.1) / 0.2, 0, 1)[:, None, None, None]
        left = 3 * ramp**2 - 2 * ramp**3
        envelopes = as_complex(left * halves[:, 0] + (1 - left) * halves[:, 1])
    envelopes.imag[..., [0, -1]] = 0
    delays = run(field.delay)
    seconds = field.lead_seconds + (0 if split_delay else delays[..., None])
    responses = np.fft.irfft(envelopes * np.exp(-2j * np.pi * field.frequencies_hz * seconds))
    return responses, delays


@pytest.mark.parametrize(
    ("compact", "output", "split_delay", "axes"),
    list(product([False, True], ["hrtf", "hrir"], [False, True], FRAMES)),
)
def test_the_graph_equals_torch(compact, output, split_delay, axes):
    field, directions = random_field(compact=compact), even_directions(61)
    data = onnx_bytes(model_of(field), output=output, split_delay=split_delay, axes=axes)
    filters, delays = runner(data)(2.5 * directions @ FRAMES[axes])
    responses, expected_delays = in_torch(field, directions, split_delay)
    np.testing.assert_allclose(delays, expected_delays, atol=1e-9)
    if output == "hrtf":
        np.testing.assert_allclose(as_complex(filters), np.fft.rfft(responses), atol=2e-4)
    else:
        np.testing.assert_allclose(filters, responses, atol=1e-4)


@pytest.mark.parametrize(("widths", "depth", "taps"), [((1, 3, 21), 1, 31), ((40,), 4, 16)])
def test_any_shape_and_any_batch_of_one_side(widths, depth, taps):
    field = random_field(widths=widths, depth=depth, taps=taps)
    run = runner(onnx_bytes(model_of(field)))
    for directions in ([[0, 1.0, 0]], [[0, -1.0, 0], [0.6, -0.8, 0]], [[0, 0, 1.0]]):
        expected = field.spectra(np.array(directions))
        np.testing.assert_allclose(as_complex(run(directions)[0]), expected, atol=2e-4)


@pytest.mark.parametrize(("compact", "output"), list(product([False, True], ["hrtf", "hrir"])))
def test_the_file_uses_only_what_engines_load(compact, output):
    model = onnx.load_from_string(
        onnx_bytes(model_of(random_field(compact=compact)), output=output)
    )
    assert model.ir_version <= 8
    assert [(entry.domain, entry.version) for entry in model.opset_import] == [("", 15)]
    kinds = {node.op_type for node in model.graph.node}
    assert not kinds & {"If", "Loop", "Scan", "Einsum", "DFT", "QuantizeLinear", "DequantizeLinear"}
    assert [value.name for value in model.graph.output] == [output, "delay"]


@pytest.mark.parametrize("name", ["demo_onnx", "compact_onnx"])
def test_the_output_is_continuous_and_finite(name, request):
    run = runner(request.getfixturevalue(name))
    around, step = np.arange(0, 360, 15.0), 0.002
    in_plane = from_azimuth_elevation(0, around)
    left = np.array([0, 1, 0])
    seams = [[in_plane + (y + d) * left for d in (-3e-5, 3e-5)] for y in (-0.1, 0, 0.1)]
    seams.append([from_azimuth_elevation(turn, around / 2 - 89) for turn in (360 - step, step)])
    for pole in (90 - step, step - 90):
        seams.append([from_azimuth_elevation(around + turn, pole) for turn in (0, 180)])
    for sides in seams:
        before, after = (as_complex(run(side)[0]) for side in sides)
        jump = np.linalg.norm(after - before, axis=-1) / np.linalg.norm(before, axis=-1)
        assert 20 * np.log10(jump.max()) < -50
    assert all(np.isfinite(values).all() for values in run(even_directions(300)))


def test_length_does_not_matter_and_zero_is_the_front(demo_onnx):
    lengths = [0, 1e-40, 1e-20, 1e30, 1]
    filters, _ = runner(demo_onnx)(np.outer(lengths, [1, 0, 0]))
    np.testing.assert_allclose(filters, np.broadcast_to(filters[-1], filters.shape), atol=1e-6)


@pytest.mark.parametrize("compact", [False, True])
def test_the_weights_can_be_read_back(compact):
    field, directions = random_field(compact=compact), even_directions(30)
    again = read_field(onnx_bytes(model_of(field), output="hrir", axes="godot"))
    np.testing.assert_allclose(again.spectra(directions), field.spectra(directions), atol=1e-6)


@pytest.fixture
def old_file(tmp_path):
    path = tmp_path / "model.onnx"
    path.write_bytes(b"the last good model")
    yield path
    assert [(p.name, p.read_bytes()) for p in tmp_path.iterdir()] == [
        ("model.onnx", b"the last good model")
    ]


def test_diverged_weights_are_not_written(old_file):
    model = model_of(random_field())
    model.field.bands[1].biases[-1][5] = np.nan
    with pytest.raises(FitError, match="not finite"):
        export_onnx(model, old_file)


def test_a_graph_that_disagrees_is_not_written(old_file, monkeypatch):
    from hrtf_export.graph.assembly import build_graph

    def late(field, **options):
        return build_graph(replace(field, lead_seconds=field.lead_seconds + 1e-6), **options)

    monkeypatch.setattr("hrtf_export.graph.onnx_file.build_graph", late)
    with pytest.raises(FitError, match="differ"):
        export_onnx(model_of(random_field()), old_file)


def test_a_full_disk_spares_the_old_file(old_file, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OutputError, match="No space"):
        export_onnx(model_of(random_field()), old_file)
