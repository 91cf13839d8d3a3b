import re
import struct
import zlib
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import onnx
import pytest

from hrtf_export.graph.onnx_file import export_onnx
from hrtf_export.packing import pack
from hrtf_export.packing.packed_file import in_half_precision
from hrtf_trainer.acoustics.directions import even_directions
from hrtf_trainer.measurements.metrics import lsd_db
from hrtf_trainer.model.field import Networks
from support.commands import files_in
from support.commands import hrtf as hrtf
from support.models import model_of, random_field

DIRECTION = np.array([0.48, 0.6, 0.64])


def write_model(field=None):
    export_onnx(model_of(field or random_field()), "m.onnx")


def left_envelope(data):
    """[2, L] at DIRECTION, read as docs/packed-file.md says, with no code of the packer's."""
    magic, version, checksum, size, compact, width, _, bins, _, bands, credit = struct.unpack_from(
        "<8s10I", data
    )
    assert (magic, version, size) == (b"\x89HRTF\r\n\x1a", 1, len(data))
    assert checksum == zlib.crc32(data[16:])
    shapes = np.frombuffer(data, "<u4", 10 * (1 + bands), 68).reshape(-1, 10).tolist()
    at = 68 + 40 * (1 + bands)
    gains = np.frombuffer(data, "<f4", bins, at + 4 * bins)
    at = -(-(at + 8 * bins + credit) // 64) * 64

    def network(shape, outputs, kind, grouped):
        nonlocal at
        values = DIRECTION[:, None, None]
        for layer, (inputs, size) in enumerate(pairwise([3, *shape[2 : 2 + shape[1]], outputs])):
            vectors, panels = size if grouped else -(-size // 16), []
            for first in range(0, vectors, 4):
                panel = np.frombuffer(data, kind, (1 + inputs) * min(4, vectors - first) * 16, at)
                panels.append(panel.reshape(1 + inputs, -1, 16))
                at += panel.nbytes
            rows = np.concatenate(panels, axis=1)
            sums = rows[0] + (rows[1:] * (np.tanh(values) if layer else values)).sum(axis=0)
            values = sums[:, None] if grouped else sums.reshape(-1, 1, 1)[:size]
        return values.ravel()

    network(shapes[0], 2, "<f4", grouped=False)
    planes = []
    for shape in shapes[1:]:
        count = 4 * shape[0]
        copies = 1 if compact else 2 * -(-count // 16)
        outputs = [
            network(shape, count if compact else 1, f"<f{width}", not compact)
            for _ in range(copies)
        ]
        planes.append(np.concatenate(outputs)[:count].reshape(2, 2, -1))
    assert at == len(data)
    parts = np.concatenate(planes, axis=2) * gains
    return parts[:, 0] + 1j * parts[:, 1]


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize("half", [False, True])
def test_the_file_is_as_specified(hrtf, compact, half):
    field = replace(random_field(compact=compact, widths=(5, 18), taps=34), lead_seconds=0.0)
    write_model(field)
    outcome = hrtf("pack", "m.onnx", "-o", "m.hrtf", *["--half"] * half)
    data = Path("m.hrtf").read_bytes()
    assert (outcome.code, outcome.err) == (0, "")
    assert f"{len(data):,} bytes" in outcome.out
    assert ("dB LSD" in outcome.out) == half
    held = in_half_precision(field) if half else field
    expected = held.spectra(DIRECTION[None], split_delay=True)[0]
    np.testing.assert_allclose(left_envelope(data), expected, atol=2e-5)


@pytest.mark.parametrize(
    ("stem", "name"),
    [("subject", "subject"), ("3 * #x;\n", "3_x"), ("int", "int"), ("für", "f_r")],
)
def test_a_header_holds_the_same_bytes_under_a_safe_name(hrtf, stem, name):
    write_model()
    assert hrtf("pack", "m.onnx", "-o", "m.hrtf", "-q") == (0, "", "")
    assert f"hrtf_data_{name}." in hrtf("pack", "m.onnx", "-o", f"{stem}.h").out
    text = Path(f"{stem}.h").read_text()
    size, numbers = re.search(rf"char hrtf_data_{name}\[(\d+)\] = {{([^}}]*),\n}};", text).groups()
    assert bytes(map(int, numbers.split(","))) == Path("m.hrtf").read_bytes()
    assert int(size) == Path("m.hrtf").stat().st_size
    assert text.count("*/") == 1


def test_half_precision_costs_little_even_in_very_quiet_or_loud_bins(compact_fit):
    (trunk,) = compact_fit.field.bands
    bins = len(compact_fit.field.frequencies_hz)
    levels = np.tile(np.repeat(np.geomspace(1e-9, 1e7, bins, dtype=np.float32), 2), 2)
    *weights, weight = trunk.weights
    *biases, bias = trunk.biases
    uneven = Networks((*weights, weight * levels), (*biases, bias * levels))
    field = replace(compact_fit.field, bands=(uneven,))
    directions = even_directions(333)
    rounded, exact = in_half_precision(field).spectra(directions), field.spectra(directions)
    assert 0 < lsd_db(rounded, exact, field.frequencies_hz) < 0.01


def test_half_precision_is_refused_where_it_would_cost_too_much(hrtf, monkeypatch):
    write_model()
    monkeypatch.setattr(pack, "MOST_HALF_PRECISION_LSD_DB", 1e-5)
    assert "without --half" in hrtf("pack", "m.onnx", "-o", "m.hrtf", "--half").refusal()
    assert not Path("m.hrtf").exists()


def test_a_weight_beyond_half_precision_is_refused(hrtf):
    field = random_field(compact=True)
    field.bands[0].biases[0][0, 0] = 1e6
    write_model(field)
    assert "too large" in hrtf("pack", "m.onnx", "-o", "m.hrtf", "--half").refusal()
    assert hrtf("pack", "m.onnx", "-o", "m.hrtf").code == 0


def test_an_edited_graph_is_refused(hrtf):
    write_model(random_field(compact=True))
    model = onnx.load("m.onnx")
    [node for node in model.graph.node if node.op_type == "Tanh"][-1].op_type = "Sigmoid"
    onnx.save(model, "m.onnx")
    assert "edited" in hrtf("pack", "m.onnx", "-o", "m.hrtf").refusal()


@pytest.mark.parametrize(
    ("source", "target", "complaint"),
    [
        ("m.onnx", "m.bin", ".hrtf for a packed file or .h"),
        ("m.onnx", "nowhere/m.hrtf", "folder does not exist"),
        ("missing.onnx", "old.hrtf", "missing.onnx"),
        ("short.onnx", "old.hrtf", "cut short"),
        ("head.sofa", "old.hrtf", "SOFA file"),
        ("old.hrtf", "m.h", "packed already"),
        ("old.hrtf", "old.hrtf", "also an input"),
    ],
)
def test_bad_input_is_explained_and_loses_nothing(hrtf, source, target, complaint):
    write_model()
    hrtf("pack", "m.onnx", "-o", "old.hrtf")
    Path("short.onnx").write_bytes(Path("m.onnx").read_bytes()[:999])
    Path("head.sofa").write_bytes(b"\x89HDF\r\n")
    before = {name: Path(name).read_bytes() for name in files_in(Path())}
    assert complaint in hrtf("pack", source, "-o", target).refusal()
    assert {name: Path(name).read_bytes() for name in files_in(Path())} == before
